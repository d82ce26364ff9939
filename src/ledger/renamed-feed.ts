import { byPlace } from '../model/order.ts';
import { groupBy } from '../model/parallel.ts';
import type { Warehouse } from '../model/ports/warehouse.ts';
import type { FeedMemory } from '../schema/memory.ts';
import { type StoredFeed, saveFeedSql } from './feeds.ts';
import { among, jsonOf, updateSql } from './rows.ts';
import { ledger } from './tables.ts';

const NEVER = { file: '', arrivedAt: '' };

/** Files may have loaded under both names. The later ones say how the feed is written now, and no decision is lost. */
function joined(older: StoredFeed, newer: StoredFeed): StoredFeed {
  const [then, now] = [older.memory, newer.memory];
  const columns = [...groupBy([...then.columns, ...now.columns], ({ name }) => name).values()].map(([first, last]) => ({
    ...(last ?? first),
    since: first.since ?? last?.since,
    aliases: [...new Set([...first.aliases, ...(last?.aliases ?? [])])],
  }));
  const both = <Item>(one?: Item[], other?: Item[]): Item[] | undefined =>
    one && other ? [...new Set([...one, ...other])] : (one ?? other);
  const memory: FeedMemory = {
    ...then,
    ...now,
    columns,
    repairs: both(then.repairs, now.repairs),
    answers: both(then.answers, now.answers),
    protected: both(then.protected, now.protected),
  };
  return { memory, settings: { ...older.settings, ...newer.settings } };
}

/** Files all that is known under a feed's former names under its name. There is nothing to do once that has been done. */
export async function renamedFeedSql(
  warehouse: Warehouse,
  name: string,
  isFormer: (name: string) => boolean,
): Promise<string[]> {
  const { dialect } = warehouse;
  const names = await warehouse.query(
    `SELECT "FEED" FROM ${ledger('LOADS')} UNION SELECT "FEED" FROM ${ledger('FEEDS')}`,
  );
  const former = names.map(({ FEED }) => String(FEED)).filter(isFormer);
  if (former.length === 0) return [];
  const old = among(dialect, 'FEED', former);
  const rows = await warehouse.query(
    `SELECT * FROM ${ledger('FEEDS')} WHERE ${among(dialect, 'FEED', [name, ...former])}`,
  );
  const memories = [...groupBy(rows, ({ TARGET }) => String(TARGET))].map(([table, theirs]) => {
    const stored = theirs
      .map(
        (row): StoredFeed => ({ memory: jsonOf(row.MEMORY) ?? { columns: [] }, settings: jsonOf(row.SETTINGS) ?? {} }),
      )
      .sort((a, b) => byPlace(a.memory.last ?? NEVER, b.memory.last ?? NEVER))
      .reduce(joined);
    const settings = Object.entries(stored.settings).map(([digest, feed]) => [digest, { ...feed, name }]);
    return saveFeedSql(dialect, name, table, { ...stored, settings: Object.fromEntries(settings) });
  });
  return [
    ...(['CHANGES', 'LOADS'] as const).map((table) => updateSql(dialect, table, { FEED: name }, old)),
    ...memories,
    `DELETE FROM ${ledger('FEEDS')} WHERE ${old}`,
  ];
}
