// Format 3 keeps what each load replaces, which earlier loads did not, so undoing one of those reads all the kept files.
import type { Warehouse } from '../model/ports/warehouse.ts';
import type { FailedTest } from '../model/records.ts';
import type { ReplayJob } from '../model/replay.ts';
import type { FeedMemory, TargetMemory } from '../schema/memory.ts';
import { saveFeedSql } from './feeds.ts';
import { changesToFormat3 } from './format-3-changes.ts';
import type { Recipe } from './loads.ts';
import { jsonOf, matching, updateSql } from './rows.ts';
import { ledger } from './tables.ts';

const LOADS = [
  // Format 1 had no natural order, and its rows keep the one that they loaded in.
  `UPDATE ${ledger('LOADS')} SET "NAME_ORDER" = "FILE" WHERE "NAME_ORDER" IS NULL`,
  // An erasure recorded only the size of what it left.
  `UPDATE ${ledger('LOADS')} SET "KEPT_CHECKSUM" = '' WHERE "KEPT" LIKE '%.erased' AND "KEPT_CHECKSUM" IS NULL`,
];

/** Format 2 committed a late file or a conversion first, and marked the table for a replay of all of it. */
function owedOf(stale: ReplayJob): ReplayJob {
  return stale.cause === 'late' || stale.cause === 'text' ? { feed: stale.feed, cause: 'upgrade' } : stale;
}

export async function toFormat3(warehouse: Warehouse): Promise<string[]> {
  const { dialect } = warehouse;
  const newest =
    await warehouse.query(`SELECT "FEED", "TARGET", "RECIPE", "FAILED_TESTS" FROM ${ledger('LOADS')} WHERE "STANDS"
QUALIFY ROW_NUMBER() OVER (PARTITION BY "FEED", "TARGET" ORDER BY "FINISHED_AT" DESC, "ARRIVED_AT" DESC) = 1`);
  const feeds = (await warehouse.query(`SELECT * FROM ${ledger('FEEDS')}`)).flatMap(({ FEED, TARGET, MEMORY }) => {
    const settings = jsonOf<Recipe>(newest.find((row) => row.FEED === FEED && row.TARGET === TARGET)?.RECIPE)?.settings;
    const memory = jsonOf<FeedMemory>(MEMORY);
    return memory
      ? saveFeedSql(dialect, String(FEED), String(TARGET), { memory: { settings, ...memory, plainFolders: true } })
      : [];
  });
  const targets = (await warehouse.query(`SELECT * FROM ${ledger('TARGETS')}`)).flatMap(({ TARGET, MEMORY }) => {
    const { stale, ...memory } = jsonOf<TargetMemory & { stale?: ReplayJob }>(MEMORY) ?? {};
    const approved = newest
      .flatMap((row) => (row.TARGET === TARGET && jsonOf<FailedTest[]>(row.FAILED_TESTS)) || [])
      .filter(({ severity }) => severity === 'error');
    const mixed = newest.filter((row) => row.TARGET === TARGET).length > 1 || undefined;
    if (!stale && approved.length === 0 && !mixed) return [];
    const excused = Object.fromEntries(approved.map(({ name, failures }) => [name, failures]));
    const values = {
      MEMORY: { ...memory, mixed, ...(approved.length > 0 && { excused }), ...(stale && { owed: owedOf(stale) }) },
    };
    return updateSql(dialect, 'TARGETS', values, matching(dialect, 'TARGETS', { TARGET: String(TARGET) }));
  });
  // Each fence now has a table of its own, and a commit from behind the old one must not pass.
  const fences = updateSql(dialect, 'TARGETS', { TOKEN: undefined }, 'TRUE');
  return [...LOADS, ...(await changesToFormat3(warehouse)), ...feeds, ...targets, fences];
}
