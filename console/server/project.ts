// What a project consists of now: its feeds, tables and views.

import { feedNamed } from '../../src/feeds/feed-of.ts';
import { type FeedTally, feedTallies } from '../../src/ledger/tallies.ts';
import type { Session } from '../../src/model/context.ts';
import { displayName, HOME_SCHEMA, type ObjectName } from '../../src/model/object-names.ts';
import type { Derived } from '../../src/model/ports/catalog.ts';
import type { Warehouse } from '../../src/model/ports/warehouse.ts';
import { inProduction } from '../../src/model/previews.ts';
import { keyOf } from '../../src/sql/lineage.ts';

export const inNaturalOrder = new Intl.Collator('en', { numeric: true }).compare;

/** Every feed that has settings or has sent a file. */
export async function feedNames({ warehouse, config }: Session): Promise<string[]> {
  const sent = (await feedTallies(warehouse)).map(({ feed }) => feed);
  return [...new Set([...sent, ...Object.keys(config.feeds)])].sort(inNaturalOrder);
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
