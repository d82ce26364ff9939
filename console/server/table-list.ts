import { changeTallies, loadedTallies } from '../../src/ledger/tallies.ts';
import type { Session } from '../../src/model/context.ts';
import { SqlError } from '../../src/model/errors.ts';
import { displayName, locate, type ObjectName, parseName, quote } from '../../src/model/object-names.ts';
import type { Warehouse } from '../../src/model/ports/warehouse.ts';
import { stringLiteral } from '../../src/sql/literals.ts';
import { type Paged, pageOf } from './paging.ts';
import { type DatabaseObject, databaseObjects, inNaturalOrder } from './project.ts';

export interface TableSummary extends Omit<DatabaseObject, 'name'> {
  name: string;
  rows?: number;
  feeds: string[];
  loads: number;
  lastLoadedAt?: string;
  changes: number;
  pending: number;
}

/** From the warehouse's own statistics, by display name. A view has none, since counting it would run its query. */
export async function rowCounts(warehouse: Warehouse, tables: ObjectName[]): Promise<Map<string, number>> {
  const own = warehouse.catalog().database;
  const counts = new Map<string, number>();
  for (const database of new Set(tables.map((table) => table.database ?? own))) {
    const names = tables.map(({ name }) => stringLiteral(name));
    const sql = `SELECT TABLE_SCHEMA, TABLE_NAME, ROW_COUNT FROM ${quote(database)}.INFORMATION_SCHEMA.TABLES
WHERE TABLE_NAME IN (${names.join(', ')}) AND ROW_COUNT IS NOT NULL`;
    const found = await warehouse
      .run(sql)
      .catch((error) => (error instanceof SqlError ? undefined : Promise.reject(error)));
    for (const [schema, name, count] of found?.rows ?? []) {
      const object = locate([String(name)], { database, schema: String(schema), name: '' }, own);
      counts.set(displayName(object), Number(count));
    }
  }
  return counts;
}

/** The database's tables and views: first those that are loaded or have changed, then the other tables, then views. */
export async function tableList(
  { warehouse }: Session,
  { page, kind }: { page: number; kind?: 'table' | 'view' },
): Promise<Paged<TableSummary>> {
  const [loads, changes, existing] = await Promise.all([
    loadedTallies(warehouse),
    changeTallies(warehouse),
    databaseObjects(warehouse),
  ]);
  const known = new Set([...loads.map(({ table }) => table), ...changes.keys()]);
  const abroad = [...known].map(parseName).filter(({ database }) => database !== undefined);
  const rank = (object: DatabaseObject & { key: string }): number =>
    known.has(object.key) ? 0 : object.kind === 'table' ? 1 : 2;
  const objects = [...existing, ...abroad.map((name): DatabaseObject => ({ name, kind: 'table' }))]
    .filter((object) => kind === undefined || (object.kind === 'table') === (kind === 'table'))
    .map((object) => ({ ...object, key: displayName(object.name) }))
    .sort((a, b) => rank(a) - rank(b) || inNaturalOrder(a.key, b.key));
  const shown = pageOf(objects, page);
  const counts = await rowCounts(
    warehouse,
    shown.items.filter((object) => object.kind !== 'view').map(({ name }) => name),
  );
  const items = shown.items.map((object) => {
    const feeds = loads.filter(({ table }) => table === object.key);
    return {
      name: object.key,
      kind: object.kind,
      text: object.text,
      rows: counts.get(object.key),
      feeds: feeds.map(({ feed }) => feed),
      loads: feeds.reduce((sum, tally) => sum + tally.loads, 0),
      lastLoadedAt: feeds[0]?.lastAt,
      ...(changes.get(object.key) ?? { changes: 0, pending: 0 }),
    };
  });
  return { ...shown, items };
}
