import { feedNamed } from '../feeds/feed-of.ts';
import { isoOf, upsertSql } from '../ledger/rows.ts';
import { ledger } from '../ledger/tables.ts';
import type { Context } from '../model/context.ts';
import { displayName } from '../model/object-names.ts';
import type { Cell } from '../model/ports/warehouse.ts';
import type { FeedFreshness } from '../model/records.ts';
import { counted } from '../model/text.ts';

/** An alert that a webhook missed is sent again by this many later checks, and then no more. */
const RETRIES = 2;

function spanOf(seconds: number): string {
  const units = [
    ['day', 86_400],
    ['hour', 3600],
    ['minute', 60],
  ] as const;
  const [unit, size] = units.find(([, length]) => seconds >= 2 * length || seconds === length) ?? ['second', 1];
  return counted(Math.floor(seconds / size), unit);
}

function timeOf(cell: Cell | undefined): string | undefined {
  return cell ? isoOf(cell) : undefined;
}

/** Held, failed and duplicate files do not count: they bring the table nothing new. */
export async function checkFreshness({ config, warehouse, now }: Context): Promise<FeedFreshness[]> {
  const feeds = Object.keys(config.feeds).map((name) => feedNamed(config, name));
  if (!feeds.some(({ freshness }) => freshness)) return [];
  const rows = await warehouse.query(
    `SELECT "FEED", MAX("ARRIVED_AT") AS "LATEST" FROM ${ledger('LOADS')} WHERE "STATUS" = 'loaded' GROUP BY "FEED"`,
  );
  return feeds.flatMap(({ name, target, freshness }): FeedFreshness[] => {
    if (!freshness) return [];
    const lastFileAt = timeOf(rows.find((row) => row.FEED === name)?.LATEST);
    const age = lastFileAt ? Math.max(0, now().getTime() - Date.parse(lastFileAt)) / 1000 : Number.POSITIVE_INFINITY;
    const status = (['error', 'warn'] as const).find((level) => age > (freshness[`${level}After`] ?? Number.NaN));
    const fact = lastFileAt ? `The last file that loaded arrived ${spanOf(age)} ago` : 'No file has loaded yet';
    const limit = status ? `, and ${status}After is ${spanOf(freshness[`${status}After`] ?? 0)}` : '';
    return [
      { feed: name, table: displayName(target), status: status ?? 'passed', lastFileAt, message: `${fact}${limit}.` },
    ];
  });
}

/** Alerts once when a feed passes `warnAfter`, and once when it passes `errorAfter`. Returns any webhook's warnings. */
export async function alertQuietFeeds({ warehouse, notifier }: Context, feeds: FeedFreshness[]): Promise<string[]> {
  const quiet = feeds.filter(({ status }) => status !== 'passed');
  const told = quiet.length > 0 ? await warehouse.query(`SELECT * FROM ${ledger('SILENCES')}`) : [];
  const warnings: string[] = [];
  for (const freshness of quiet) {
    const { feed, table, status, lastFileAt } = freshness;
    const same = told.find(
      (row) =>
        row.FEED === feed && timeOf(row.LAST_FILE_AT) === lastFileAt && [status, 'error'].includes(String(row.STATUS)),
    );
    const tries = same ? Number(same.TRIES_LEFT) : 1 + RETRIES;
    if (tries === 0) continue;
    const missed = await notifier.send({ event: 'stale', table, freshness });
    warnings.push(...missed);
    const values = { LAST_FILE_AT: lastFileAt, STATUS: status, TRIES_LEFT: missed.length > 0 ? tries - 1 : 0 };
    await warehouse.query(upsertSql(warehouse.dialect, 'SILENCES', { key: { FEED: feed }, values }));
  }
  return warnings;
}
