import type { Warehouse } from '../model/ports/warehouse.ts';
import type { FeedMemory, TargetMemory } from '../schema/memory.ts';
import { insertSql, jsonOf, matching, textOf } from './rows.ts';
import { ledger } from './tables.ts';

export interface RememberedFeed {
  feed: string;
  table: string;
  memory?: FeedMemory;
}

/** What each feed's files have shown, by the feed's name. */
export async function rememberedFeeds(
  warehouse: Warehouse,
  { feed, table }: { feed?: string; table?: string },
): Promise<RememberedFeed[]> {
  const where = matching(warehouse.dialect, 'FEEDS', { FEED: feed, TARGET: table });
  const rows = await warehouse.query(
    `SELECT "FEED", "TARGET", "MEMORY" FROM ${ledger('FEEDS')} WHERE ${where} ORDER BY "FEED"`,
  );
  return rows.map((row) => ({ feed: String(row.FEED), table: String(row.TARGET), memory: jsonOf(row.MEMORY) }));
}

/** What is known of each table, by its name. */
export async function rememberedTables(warehouse: Warehouse): Promise<Map<string, TargetMemory | undefined>> {
  const rows = await warehouse.query(`SELECT "TARGET", "MEMORY" FROM ${ledger('TARGETS')} WHERE "MEMORY" IS NOT NULL`);
  return new Map(rows.map((row) => [String(row.TARGET), jsonOf<TargetMemory>(row.MEMORY)]));
}

/** Copies what is known of each table and its feeds to another ledger, if `nameThere` gives the table a name in it. */
export async function copyMemories(
  from: Warehouse,
  to: Warehouse,
  nameThere: (table: string) => string | undefined,
): Promise<void> {
  for (const table of ['FEEDS', 'TARGETS'] as const) {
    for (const row of await from.query(`SELECT * FROM ${ledger(table)} WHERE "MEMORY" IS NOT NULL`)) {
      const values = { TARGET: nameThere(String(row.TARGET)), MEMORY: textOf(row.MEMORY) };
      if (values.TARGET === undefined) continue;
      await to.query(
        table === 'FEEDS'
          ? insertSql(to.dialect, table, [{ ...values, FEED: textOf(row.FEED) }])
          : insertSql(to.dialect, table, [values]),
      );
    }
  }
}
