import { feedNamed } from '../../src/feeds/feed-of.ts';
import { listChanges } from '../../src/ledger/changes.ts';
import { rememberedFeeds } from '../../src/ledger/feed-memories.ts';
import type { Session } from '../../src/model/context.ts';
import { displayName, quote } from '../../src/model/object-names.ts';
import type { Warehouse } from '../../src/model/ports/warehouse.ts';
import { settingsByName } from '../../src/schema/match.ts';
import { nameKey } from '../../src/schema/names.ts';
import { stringLiteral } from '../../src/sql/literals.ts';
import { type ChangeSummary, summaryOf } from './changes.ts';
import { type ListedLoad, loadList } from './loads.ts';
import { type Paged, pageOf } from './paging.ts';
import { type DatabaseObject, databaseObjects, feedNames, inNaturalOrder } from './project.ts';

const FOUND = 20;

export interface Found {
  feeds: Paged<string>;
  tables: Paged<{ name: string; kind: DatabaseObject['kind'] }>;
  columns: Paged<{ table: string; name: string }>;
  /** Other headers that load into a column. */
  aliases: Paged<{ table: string; name: string; alias: string }>;
  files: Paged<ListedLoad>;
  changes: Paged<ChangeSummary>;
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

/** Those that were approved, and those in the settings. */
async function allAliases({ warehouse, config }: Session): Promise<Found['aliases']['items']> {
  const found = (await rememberedFeeds(warehouse, {})).flatMap(({ feed, table, memory: { columns = [] } = {} }) => {
    const declared = settingsByName(
      feedNamed(config, feed).columns,
      columns.map(({ name }) => name),
    );
    return columns.flatMap(({ name, aliases }) =>
      [...aliases, ...(declared.get(name)?.aliases ?? [])].map((alias) => ({ table, name, alias })),
    );
  });
  const others = found.filter(({ name, alias }) => squeezed(alias) !== squeezed(name));
  return [...new Map(others.map((one) => [JSON.stringify([one.table, one.name, squeezed(one.alias)]), one])).values()];
}

/** The first few of each kind whose name has the text. The shortest names, which are the closest, come first. */
export async function search(session: Session, { text }: { text: string }): Promise<Found> {
  const { warehouse } = session;
  const key = squeezed(text);
  const has = (name: string): boolean =>
    name.toLowerCase().includes(text.toLowerCase()) || (key !== '' && squeezed(name).includes(key));
  const best = (names: string[]): string[] =>
    names.filter(has).sort((a, b) => a.length - b.length || inNaturalOrder(a, b));
  const [feeds, objects, files, aliases, changes] = await Promise.all([
    feedNames(session),
    databaseObjects(warehouse),
    loadList(session, { page: 1, size: FOUND, file: text }),
    allAliases(session),
    listChanges(warehouse, { id: text }),
  ]);
  const kinds = new Map(objects.map(({ name, kind }) => [displayName(name), kind]));
  const tables = best([...kinds.keys()]).map((name) => ({ name, kind: kinds.get(name) ?? 'table' }));
  return {
    feeds: pageOf(best(feeds), 1, FOUND),
    tables: pageOf(tables, 1, FOUND),
    columns: await columnsLike(warehouse, objects, key),
    aliases: pageOf(
      aliases.filter(({ alias }) => has(alias)),
      1,
      FOUND,
    ),
    files,
    changes: pageOf(
      changes.map((change) => summaryOf(change)),
      1,
      FOUND,
    ),
  };
}
