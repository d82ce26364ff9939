// What a project consists of now: its feeds, tables and views.
import { feedNamed } from '../../src/feeds/feed-of.ts';
import { isoOf } from '../../src/ledger/rows.ts';
import { ledger } from '../../src/ledger/tables.ts';
import type { Session } from '../../src/model/context.ts';
import { displayName, HOME_SCHEMA, type ObjectName } from '../../src/model/object-names.ts';
import type { Derived } from '../../src/model/ports/catalog.ts';
import type { Warehouse } from '../../src/model/ports/warehouse.ts';
import { inProduction } from '../../src/model/previews.ts';
import { keyOf } from '../../src/sql/lineage.ts';

export const inNaturalOrder = new Intl.Collator('en', { numeric: true }).compare;

export interface FeedTally {
  feed: string;
  /** When its newest loaded file arrived. */
  lastLoadedAt?: string;
  waiting?: { files: number; oldestAt: string };
}

/** Every feed that has ever sent a file. */
export async function feedTallies(warehouse: Warehouse): Promise<FeedTally[]> {
  const arrival = (status: string): string => `CASE WHEN "STATUS" = '${status}' THEN "ARRIVED_AT" END`;
  const rows = await warehouse.query(`SELECT "FEED", MAX(${arrival('loaded')}) AS "LOADED",
  COUNT(${arrival('waiting')}) AS "WAITING", MIN(${arrival('waiting')}) AS "OLDEST" FROM ${ledger('LOADS')} GROUP BY 1`);
  return rows.map(({ FEED, LOADED, WAITING, OLDEST }) => ({
    feed: String(FEED),
    lastLoadedAt: LOADED ? isoOf(LOADED) : undefined,
    waiting: OLDEST ? { files: Number(WAITING), oldestAt: isoOf(OLDEST) } : undefined,
  }));
}

/** The feeds that have settings or a table, in order, each with its table's name. */
export function currentFeeds(
  { warehouse, config }: Session,
  tallies: FeedTally[],
  tables: ObjectName[],
): Map<string, string> {
  const catalog = warehouse.catalog();
  const existing = new Set(tables.map(displayName));
  const names = new Set([...tallies.map(({ feed }) => feed), ...Object.keys(config.feeds)]);
  return new Map(
    [...names].sort(inNaturalOrder).flatMap((name): [string, string][] => {
      const { configured, target } = feedNamed(config, name);
      const table = keyOf(target, catalog);
      return configured || existing.has(table) ? [[name, table]] : [];
    }),
  );
}

export interface DatabaseObject {
  name: ObjectName;
  kind: 'table' | Derived['kind'];
  /** A view's or dynamic table's CREATE statement. Empty if the role may not see it. */
  text?: string;
}

/** The database's tables and views, without Driftline's own and those of previews. It wakes no warehouse. */
export async function databaseObjects(warehouse: Warehouse, database?: string): Promise<DatabaseObject[]> {
  const catalog = warehouse.catalog();
  const [tables, derived] = await Promise.all([
    catalog.tables(database),
    catalog.around({ database, schema: HOME_SCHEMA, name: '_' }),
  ]);
  return productionOf([...tables.map((name): DatabaseObject => ({ name, kind: 'table' })), ...derived]);
}

export function productionOf<Item extends { name: ObjectName }>(objects: Item[]): Item[] {
  const kept = new Set(inProduction(objects.map(({ name }) => name)));
  return objects.filter(({ name }) => kept.has(name));
}
