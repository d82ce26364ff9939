// What a job's difference would lose or disturb, found before anything is written.
import { DriftlineError } from '../../model/errors.ts';
import { type Hold, question } from '../../model/hold.ts';
import { displayName, qualified, quote } from '../../model/object-names.ts';
import type { Warehouse } from '../../model/ports/warehouse.ts';
import type { ReplayJob } from '../../model/replay.ts';
import { strategyOf } from '../../model/strategy.ts';
import { counted, grouped } from '../../model/text.ts';
import { lookupsOf } from '../lookups.ts';
import type { Tally } from './difference.ts';
import { converted, isReached, type Sides } from './result.ts';

/** Throws if something in the table can be neither built again nor left as it is. */
export async function refuseLosses(warehouse: Warehouse, sides: Sides, { rewrites }: Tally): Promise<void> {
  const { dialect, feed, plan, before, after, unfed, managed } = sides;
  const refusal = (why: string): Error =>
    new DriftlineError(`${displayName(feed.target)} cannot be built again: ${why}.`);
  const carried = `SELECT 1 AS ONE FROM ${qualified(feed.target)} AS T WHERE NOT ${isReached(sides)}`;
  const exists = async (select: string): Promise<boolean> => (await warehouse.query(`${select} LIMIT 1`)).length > 0;
  if (plan.reach === 'all' && strategyOf(plan.layout).keepsVersions && (await exists(carried)))
    throw refusal(
      'it has rows that no kept file accounts for, and a history has no place for them. Move those rows out first',
    );
  for (const [index, old] of before.entries()) {
    const type = after[index]?.type ?? old.type;
    if (old.type.kind !== 'text' || type.kind === 'text') continue;
    if (await exists(`${carried} AND ${quote(old.name)} IS NOT NULL AND ${converted(dialect, old, type)} IS NULL`))
      throw refusal(
        `rows that no kept file accounts for have values in ${old.name} that do not fit its new type. Correct those rows first`,
      );
  }
  if (managed && unfed.length > 0 && rewrites > 0)
    throw refusal(
      `no file fills ${unfed.join(', ')}, and the rows cannot be told apart to carry those values over. Copy them elsewhere and drop the column first`,
    );
}

export async function hazardsOf(
  warehouse: Warehouse,
  job: ReplayJob,
  { feed, plan }: Sides,
  { before, inserts, deletes, changes }: Tally,
): Promise<{ holds: Hold[]; warnings: string[] }> {
  const [holds, warnings]: [Hold[], string[]] = [[], []];
  const table = displayName(feed.target);
  if (inserts + deletes + changes === 0) return { holds, warnings };
  const effect = `adds ${counted(inserts, 'row')}, removes ${grouped(deletes)} and changes ${grouped(changes)}`;
  if (plan.excess)
    holds.push(
      question('beyond-reach', undefined, `${plan.excess}, so all of ${table} must be built again. That ${effect}`),
    );
  if (job.cause !== 'replay') return { holds, warnings };

  if (deletes + changes > 0 && (await warehouse.hasStreams(feed.target)))
    holds.push(
      question(
        'streams',
        undefined,
        `the replay ${effect}, and the streams on ${table} would pass that on as new changes`,
      ),
    );
  const lookups = lookupsOf(warehouse, feed).join(', ');
  if (plan.isAsLoaded && before > 0)
    warnings.push(
      `The settings are those that the files loaded with, so these rows differ because of hand edits${lookups && `, or because ${lookups} has changed`}. The replay undoes that.`,
    );
  else if (lookups) warnings.push(`${feed.transform} reads ${lookups} as it is today, for the older files too.`);
  return { holds, warnings };
}
