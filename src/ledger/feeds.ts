import { isBefore, type Place } from '../model/order.ts';
import type { Dialect, Warehouse } from '../model/ports/warehouse.ts';
import type { Feed } from '../model/settings.ts';
import type { FeedMemory } from '../schema/memory.ts';
import { NEWEST_FIRST } from './loads.ts';
import { isoOf, jsonOf, matching, upsertSql } from './rows.ts';
import { ledger } from './tables.ts';

export interface StoredFeed {
  memory: FeedMemory;
  /** Each version of its settings that a file has loaded under, by its digest. */
  settings: Record<string, Feed>;
}

/** A load that shows nothing new leaves its feed's row alone, so the place of the last file is taken from its record. */
export function withLastFile(memory: FeedMemory, newest: Place | undefined): FeedMemory {
  const { last } = memory;
  if (!last || !newest || !isBefore(last, newest)) return memory;
  return { ...memory, last: { ...last, file: newest.file, arrivedAt: newest.arrivedAt } };
}

/** What the ledger remembers of each feed that has loaded into a table. */
export async function feedsOf(warehouse: Warehouse, table: string): Promise<Map<string, StoredFeed>> {
  const where = matching(warehouse.dialect, 'FEEDS', { TARGET: table });
  const rows =
    await warehouse.query(`SELECT F.*, L."FILE", L."ARRIVED_AT" FROM (SELECT * FROM ${ledger('FEEDS')} WHERE ${where}) AS F
LEFT JOIN (SELECT "FEED", "FILE", "ARRIVED_AT" FROM ${ledger('LOADS')} WHERE ${where} AND "STANDS"
QUALIFY ROW_NUMBER() OVER (PARTITION BY "FEED" ORDER BY ${NEWEST_FIRST}) = 1) AS L ON L."FEED" = F."FEED" ORDER BY F."FEED"`);
  return new Map(
    rows.map((row) => {
      const newest = row.FILE === null ? undefined : { file: String(row.FILE), arrivedAt: isoOf(row.ARRIVED_AT) };
      const memory = withLastFile(jsonOf(row.MEMORY) ?? { columns: [] }, newest);
      return [String(row.FEED), { memory, settings: jsonOf(row.SETTINGS) ?? {} }];
    }),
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
