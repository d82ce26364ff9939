// The file's rows that fail a data test. What is shown of each comes from the file, and never from the table.

import { asItIs, FILE_ROW, FROM_FILE, type Judged } from '../../checks/data/judged.ts';
import { offendersInFile } from '../../checks/data/run.ts';
import { dataTestsOf } from '../../feeds/feed-of.ts';
import { among } from '../../ledger/rows.ts';
import type { ModeOf } from '../../model/arrival.ts';
import { quote } from '../../model/object-names.ts';
import { MOST_PROBLEMS, type Problem } from '../../model/problems.ts';
import type { FailedTest } from '../../model/records.ts';
import type { Config } from '../../model/settings.ts';
import { demandOf } from '../../wording/demands.ts';
import { afterLoad } from '../compare/after-load.ts';
import type { Evidence } from '../compare/gather.ts';
import type { CompareInputs } from '../inputs.ts';
import { ROWS_PER_FILE } from '../values/stage-columns.ts';
import { headersOf, rowProblems } from './cells.ts';
import { WHOLE_FILE } from './places.ts';

/** The table as it is, in which the rows that these files wrote count as theirs. */
function asLoaded({ warehouse, feed, table, managed, files }: CompareInputs): Judged | undefined {
  if (!table || !managed) return undefined;
  const judged = asItIs(feed.target, table.columns, feed);
  const ids = files.map(({ id }) => id);
  const marks = `${among(warehouse.dialect, '_LOAD_ID', ids)} AS ${quote(FROM_FILE.name)}, "_SOURCE_ROW" AS ${quote(FILE_ROW.name)}`;
  const rows = judged.select(table.columns);
  return {
    ...judged,
    select: (wanted) => `SELECT ${[...wanted.map(({ name }) => quote(name)), marks].join(', ')} FROM (${rows}) AS L`,
  };
}

/** Whether a test may read another table. */
export function readsOthers({ kind }: Pick<FailedTest, 'kind'>): boolean {
  return kind === 'relationships' || kind === 'sql' || kind === 'equal_rowcount';
}

/** The rows of a file that has `loaded` must not be added to the table a second time. */
export async function testProblems(
  evidence: Evidence,
  config: Config,
  { loaded, withOthers = [] }: ModeOf<'report'>,
): Promise<Problem[]> {
  const { inputs, inFile, moving, edit, tested } = evidence;
  const { warehouse, feed, files } = inputs;
  const rerun = loaded?.failedTests ?? tested?.failedTests ?? [];
  const judged = loaded ? asLoaded(inputs) : rerun.length > 0 && moving ? afterLoad(inputs, moving, edit) : undefined;
  const problems: Problem[][] = [];
  for (const failed of [...rerun, ...withOthers]) {
    const { name, columns, rows: examples } = failed;
    const test = dataTestsOf(config, feed).find((one) => one.name === name);
    if (!test || (examples.length > 0 && examples.every((one) => one.inFile === false))) continue;
    const plans = columns.map((column) => inFile.find((plan) => plan.name === column));
    const reason = demandOf(
      test,
      columns.map((column, at) => plans[at]?.header || column),
    );
    const bench = rerun.includes(failed) && judged && { warehouse, config, feed: feed.name, judged };
    const found = bench && 'columns' in test ? await offendersInFile(bench, test, MOST_PROBLEMS) : [];
    // Later files may have replaced a loaded file's rows, and the first few are on record.
    const known = examples.filter((one) => one.inFile);
    const places = [...found, ...known].flatMap(({ row, ...own }) => {
      // The stage counts its files in a row's number, and the table in its load.
      const at = loaded && 'load' in own ? files.findIndex(({ id }) => id === own.load) : 0;
      return row && at >= 0 ? at * ROWS_PER_FILE + row : [];
    });
    const rows = [...new Set(places)];
    if (rows.length === 0) problems.push([{ ...WHOLE_FILE, column: headersOf(plans), reason }]);
    problems.push(await rowProblems(inputs, plans, rows, reason));
  }
  return problems.flat();
}
