import type { ObjectName } from '../../model/object-names.ts';
import type { Audience } from '../../model/ports/catalog.ts';
import type { Warehouse } from '../../model/ports/warehouse.ts';
import { OBJECTS, type Stored, type StoredView } from './objects.ts';

export interface Definition {
  name: ObjectName;
  kind: 'view' | 'dynamic table';
  /** The CREATE statement as it was written, but for SECURE, which ALTER VIEW may have changed. */
  text: string;
  audience?: Audience;
  /** As at creation, but for a dynamic table that follows its star. */
  columns: string[];
}

function restated({ text, secure = false }: StoredView): string {
  return text.replace(/^(create\s+(?:or\s+\w+\s+)?)(secure\s+)?/i, (written, verb: string, word?: string) =>
    secure === (word !== undefined) ? written : `${verb}${secure ? 'SECURE ' : ''}`,
  );
}

/** Every view and dynamic table, in name order. */
export async function definitions(warehouse: Pick<Warehouse, 'query'>): Promise<Definition[]> {
  const rows = await warehouse.query(`SELECT BODY FROM ${OBJECTS} WHERE KIND <> 'table' ORDER BY KEY`);
  return rows.flatMap((row) => {
    const { name, kind, view, columns }: Stored = JSON.parse(String(row.BODY));
    if (kind === 'table' || !view) return [];
    const audience = view.openTo?.length ? (view.openTo.includes('PUBLIC') ? 'public' : 'share') : undefined;
    return { name, kind, text: restated(view), audience, columns: columns.map(({ name }) => name) };
  });
}
