import type { Dialect, Warehouse } from '../model/ports/warehouse.ts';
import type { Feed } from '../model/settings.ts';
import type { FeedMemory } from '../schema/memory.ts';
import { jsonOf, matching, upsertSql } from './rows.ts';
import { ledger } from './tables.ts';

export interface StoredFeed {
  memory: FeedMemory;
  /** Each version of its settings that a file has loaded under, by its digest. */
  settings: Record<string, Feed>;
}

/** What the ledger remembers of each feed that has loaded into a table. */
export async function feedsOf(warehouse: Warehouse, table: string): Promise<Map<string, StoredFeed>> {
  const where = matching(warehouse.dialect, 'FEEDS', { TARGET: table });
  const rows = await warehouse.query(`SELECT * FROM ${ledger('FEEDS')} WHERE ${where}`);
  return new Map(
    rows.map((row) => [
      String(row.FEED),
      { memory: jsonOf(row.MEMORY) ?? { columns: [] }, settings: jsonOf(row.SETTINGS) ?? {} },
    ]),
  );
}

/** Without `settings`, the stored ones stay. */
export function saveFeedSql(
  dialect: Dialect,
  FEED: string,
  TARGET: string,
  { memory, settings }: Pick<StoredFeed, 'memory'> & Partial<StoredFeed>,
): string {
  const values = { MEMORY: memory, ...(settings && { SETTINGS: settings }) };
  return upsertSql(dialect, 'FEEDS', { key: { FEED, TARGET }, values });
}
