// Which files may share a stage, and whether those that did would each have come out the same alone.

import { isDeepStrictEqual } from 'node:util';
import { findObject } from '../../checks/references.ts';
import { dataTestsOf } from '../../feeds/feed-of.ts';
import { isWorkTable } from '../../ledger/work-table.ts';
import type { Context } from '../../model/context.ts';
import { UsageError } from '../../model/errors.ts';
import { displayName } from '../../model/object-names.ts';
import type { DataTest } from '../../model/project-files.ts';
import type { Feed } from '../../model/settings.ts';
import { strategyOf } from '../../model/strategy.ts';
import { transformSelect } from '../../sql/transform.ts';
import { isRowByRow } from '../../sql/transform-meaning.ts';
import type { Comparison } from '../compare/index.ts';
import type { TableHistory } from '../history.ts';
import type { CompareInputs } from '../inputs.ts';
import { readsItself } from '../lookups.ts';
import { ROWS_PER_FILE } from '../values/stage-columns.ts';

/** Past these, a batch saves too little to be worth passing its files through the cleaning stream. */
export const LARGEST_SHARED_FILE = 16 * 2 ** 20;
export const LARGEST_BATCH_BYTES = 128 * 2 ** 20;
/** Each name is in a statement three times. */
export const LONGEST_BATCH_NAMES = 100_000;
/** Each file's record holds about 200 bytes of profile for each column, and one statement writes all the records. */
const MOST_PROFILES = 10_000;

/** How many files of this many columns may share a batch. */
export function mostFiles(columns: number): number {
  return Math.max(1, Math.floor(MOST_PROFILES / columns));
}

/** A condition on the number of offending rows that more of them can only go on meeting. */
const AT_LEAST = /^\s*(>.*|(!=|<>)\s*0\s*)$/;

/** Whether rows that pass it together would pass it in any smaller company, and whatever else the table holds. */
async function holdsForParts(context: Context, feed: Feed, test: DataTest): Promise<boolean> {
  if (test.kind === 'sql' || test.kind === 'equal_rowcount') return false;
  if (![test.errorIf, test.warnIf].every((condition) => AT_LEAST.test(condition ?? '>0'))) return false;
  const bounds = test.kind === 'accepted_range' ? [test.min, test.max] : [];
  const sql = [test.where, test.kind === 'expression_is_true' && test.expression, ...bounds];
  if (sql.some((part) => part && /\bSELECT\b/i.test(part))) return false;
  if (test.kind !== 'relationships') return true;
  // A test that names nothing says so when it runs.
  const parent = await findObject(context, test.to, feed.target).catch((error: unknown) => {
    if (!(error instanceof UsageError)) throw error;
  });
  if (!parent || displayName(parent) === displayName(feed.target)) return false;
  return (await context.warehouse.describe(parent))?.kind === 'table';
}

/** Whether loading several of the feed's files as one can give what loading them in turn would. */
export async function mayShare(
  context: Context,
  feed: Feed,
  { feedMemory, targetMemory }: TableHistory,
): Promise<boolean> {
  if (!feedMemory.last) return false;
  // Whose a row is then depends on the file before.
  if (feed.scope === 'feed' && (feed.snapshot || strategyOf(feed).replaces)) return false;
  // A replay's rows are tested once, when they are all there.
  const tests = isWorkTable(feed.target) ? [] : dataTestsOf(context.config, feed);
  // Any file may be the one that mends an approved failure.
  if (tests.length > 0 && targetMemory.excused && !strategyOf(feed).onlyAppends) return false;
  for (const test of tests) if (!(await holdsForParts(context, feed, test))) return false;
  if (!feed.transformSql) return true;
  const columns = (feedMemory.staged ?? []).map(({ name }) => name);
  return isRowByRow(transformSelect(feed.transformSql), columns) && !(await readsItself(context.warehouse, feed));
}

/** Whether anything in the comparison belongs to one file, or could have made a later file read differently. */
export function isEventful({ history, replayed }: CompareInputs, comparison: Comparison): boolean {
  const { drift, holds, warnings, failedTests, edit, feedMemory, targetMemory, oddFile } = comparison;
  const stored = <Value>(value: Value): unknown => JSON.parse(JSON.stringify(value));
  return (
    drift.length + holds.length > 0 ||
    // Nobody hears of a replayed file's warnings.
    (warnings.length > 0 && !replayed) ||
    failedTests !== undefined ||
    oddFile !== undefined ||
    !isDeepStrictEqual(stored(edit.before), stored(edit.after)) ||
    !isDeepStrictEqual(stored(feedMemory.columns), history.feedMemory.columns) ||
    !isDeepStrictEqual(targetMemory.undecided, history.targetMemory.undecided)
  );
}

/** A guess at the first file that must go alone: the one where a column in question first has a new kind of value. */
export function suspectIn(
  { staged, memory }: CompareInputs,
  { drift, holds, oddFile }: Comparison,
): number | undefined {
  const named = new Set([...drift.map(({ column }) => column), ...holds.map(({ subject }) => subject)]);
  const firsts = staged.profiles
    .filter((_, index) => named.has(memory.last?.names[index]))
    .flatMap(({ tallies }) => tallies.map(({ row }) => Math.floor(row / ROWS_PER_FILE)))
    .filter((index) => index > 0);
  return firsts.length > 0 ? Math.min(...firsts, oddFile ?? Number.POSITIVE_INFINITY) : oddFile;
}
