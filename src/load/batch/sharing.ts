// Which files may share a stage, and whether those that did would each have come out the same alone.

import { isDeepStrictEqual } from 'node:util';
import { dataTestsOf } from '../../feeds/feed-of.ts';
import type { Config, Feed } from '../../model/settings.ts';
import { strategyOf } from '../../model/strategy.ts';
import type { Comparison } from '../compare/index.ts';
import type { CompareInputs } from '../inputs.ts';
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

/**
 * Whether loading several files as one gives the rows that loading them in turn would. A transform may look across
 * rows, and a test must see the table after each file, unless rows only add up and no new row can mend an old fault.
 */
export function mayShare(feed: Feed, config: Config): boolean {
  const tests = dataTestsOf(config, feed);
  const { batches } = strategyOf(feed);
  if (feed.transformSql || batches === 'never') return false;
  return tests.every(({ kind }) => batches === 'with-row-tests' && kind !== 'sql' && kind !== 'relationships');
}

/** Whether anything in the comparison belongs to one file, or could have made a later file read differently. */
export function isEventful({ history }: CompareInputs, comparison: Comparison): boolean {
  const { drift, holds, warnings, failedTests, edit, feedMemory, targetMemory, oddFile } = comparison;
  const stored = <Value>(value: Value): unknown => JSON.parse(JSON.stringify(value));
  return (
    drift.length + holds.length + warnings.length > 0 ||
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
