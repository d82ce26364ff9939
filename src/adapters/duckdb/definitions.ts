import type { ObjectName } from '../../model/object-names.ts';
import type { Warehouse } from '../../model/ports/warehouse.ts';
import { OBJECTS, type Stored } from './objects.ts';

export interface Definition {
  name: ObjectName;
  kind: 'view' | 'dynamic table';
  /** The CREATE statement as it was written. */
  text: string;
  /** As at creation, but for a dynamic table that follows its star. */
  columns: string[];
}

/** Every view and dynamic table, in name order. */
export async function definitions(warehouse: Pick<Warehouse, 'query'>): Promise<Definition[]> {
  const rows = await warehouse.query(`SELECT BODY FROM ${OBJECTS} WHERE KIND <> 'table' ORDER BY KEY`);
  return rows.flatMap((row) => {
    const { name, kind, view, columns }: Stored = JSON.parse(String(row.BODY));
    return kind === 'table' || !view ? [] : { name, kind, text: view.text, columns: columns.map(({ name }) => name) };
  });
}
