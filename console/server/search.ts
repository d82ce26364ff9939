import { feedTallies } from '../../src/ledger/tallies.ts';
import type { Session } from '../../src/model/context.ts';
import { displayName, quote } from '../../src/model/object-names.ts';
import type { Warehouse } from '../../src/model/ports/warehouse.ts';
import type { Load } from '../../src/model/records.ts';
import { nameKey } from '../../src/schema/names.ts';
import { stringLiteral } from '../../src/sql/literals.ts';
import { loadList } from './loads.ts';
import { type Paged, pageOf } from './paging.ts';
import { type DatabaseObject, databaseObjects, inNaturalOrder } from './project.ts';

const FOUND = 20;

export interface Found {
  feeds: Paged<string>;
  tables: Paged<{ name: string; kind: DatabaseObject['kind'] }>;
  columns: Paged<{ table: string; name: string }>;
  files: Paged<Load>;
}

/** So that `order id` and `orderId` find ORDER_ID. */
const squeezed = (name: string): string => nameKey(name).replaceAll('_', '');

async function columnsLike(warehouse: Warehouse, objects: DatabaseObject[], key: string): Promise<Found['columns']> {
  const schemas = [...new Set(objects.map(({ name }) => stringLiteral(name.schema)))];
  if (schemas.length === 0 || key === '') return pageOf([], 1, FOUND);
  const { rows } = await warehouse.run(`SELECT TABLE_SCHEMA, TABLE_NAME, COLUMN_NAME, COUNT(*) OVER () AS TOTAL
FROM ${quote(warehouse.catalog().database)}.INFORMATION_SCHEMA.COLUMNS
WHERE TABLE_SCHEMA IN (${schemas.join(', ')})
  AND CONTAINS(REPLACE(REPLACE(UPPER(COLUMN_NAME), '_', ''), ' ', ''), ${stringLiteral(key)})
ORDER BY LENGTH(COLUMN_NAME), 3, 1, 2 LIMIT ${FOUND}`);
  const items = rows.map(([schema, table, column]) => ({
    table: displayName({ schema: String(schema), name: String(table) }),
    name: String(column),
  }));
  return { items, total: Number(rows[0]?.[3] ?? 0), page: 1, size: FOUND };
}

/** The first few of each kind whose name has the text. The shortest names, which are the closest, come first. */
export async function search(session: Session, { text }: { text: string }): Promise<Found> {
  const { warehouse, config } = session;
  const key = squeezed(text);
  const best = (names: string[]): string[] =>
    names
      .filter((name) => name.toLowerCase().includes(text.toLowerCase()) || (key !== '' && squeezed(name).includes(key)))
      .sort((a, b) => a.length - b.length || inNaturalOrder(a, b));
  const [tallies, objects, files] = await Promise.all([
    feedTallies(warehouse),
    databaseObjects(warehouse),
    loadList(session, { page: 1, size: FOUND, file: text }),
  ]);
  const feeds = new Set([...tallies.map(({ feed }) => feed), ...Object.keys(config.feeds)]);
  const kinds = new Map(objects.map(({ name, kind }) => [displayName(name), kind]));
  const tables = best([...kinds.keys()]).map((name) => ({ name, kind: kinds.get(name) ?? 'table' }));
  return {
    feeds: pageOf(best([...feeds]), 1, FOUND),
    tables: pageOf(tables, 1, FOUND),
    columns: await columnsLike(warehouse, objects, key),
    files,
  };
}
