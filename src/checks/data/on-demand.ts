import type { Context } from '../../model/context.ts';
import { UsageError } from '../../model/errors.ts';
import { displayName } from '../../model/object-names.ts';
import { originalOf } from '../../model/previews.ts';
import type { DataTest } from '../../model/project-files.ts';
import type { FailedTest } from '../../model/records.ts';
import { blaming, TestMistake } from '../mistakes.ts';
import { declaredChecks, isNamed, type TableChecks } from '../table-checks.ts';
import { asItIs } from './judged.ts';
import { runDataTests } from './run.ts';

/** One data test's outcome on a table as it stands, as `--json` prints it. */
export interface DataResult extends Omit<FailedTest, 'severity'> {
  table: string;
  /** `skipped` is for a feed that has not made its table yet. */
  status: 'passed' | 'warn' | 'failed' | 'error' | 'skipped';
  /** Why it could not run. */
  error?: string;
}

type Surroundings = Pick<Context, 'config' | 'warehouse'>;

async function resultsOf(context: Surroundings, own: TableChecks, tests: DataTest[]): Promise<DataResult[]> {
  const { config, warehouse } = context;
  const { target, feed } = own;
  const table = displayName(target);
  const all = (status: DataResult['status'], error?: string): DataResult[] =>
    tests.map(({ name, kind }) => ({ name, table, kind, status, error, columns: [], failures: 0, rows: [] }));
  try {
    const found = await blaming(table, () => warehouse.describe(target));
    if (!found && feed) return all('skipped', 'No file has created the table yet.');
    if (!found) return all('error', `There is no table or view ${table}. Check its name under watch in driftline.yml.`);
    const bench = { config, warehouse, feed: feed?.name ?? '', judged: asItIs(target, found.columns, feed) };
    const failed = await runDataTests(bench, tests);
    return all('passed').map((passed) => {
      const failure = failed.find(({ name }) => name === passed.name);
      if (!failure) return passed;
      const { severity, rows, ...facts } = failure;
      const status = severity === 'warn' ? 'warn' : 'failed';
      return { ...passed, ...facts, status, rows: rows.map(({ values }) => ({ values })) };
    });
  } catch (error) {
    if (!(error instanceof TestMistake)) throw error;
    if (tests.length === 1) return all('error', error.message);
    // One query counts for all of a table's tests, so one mistake would stop the rest.
    const results: DataResult[] = [];
    for (const test of tests) results.push(...(await resultsOf(context, own, [test])));
    return results;
  }
}

/** Runs the data tests of the tables, views or feeds that match, or of all. It reads the warehouse and writes nothing. */
export async function testData(context: Surroundings, patterns: string[] = []): Promise<DataResult[]> {
  const tested = (await declaredChecks(context)).filter(({ tests }) => tests.length > 0);
  const chosen = ({ target, feed, tests }: TableChecks, among: string[]): DataTest[] =>
    tests.filter(
      ({ name }) =>
        among.length === 0 ||
        isNamed(among, originalOf(context.config.preview, target), [name, ...(feed ? [feed.name] : [])]),
    );
  const idle = patterns.find((pattern) => tested.every((own) => chosen(own, [pattern]).length === 0));
  if (idle !== undefined) throw new UsageError(`No table, view or feed that has data tests matches ${idle}.`);
  const results: DataResult[] = [];
  for (const own of tested) {
    const tests = chosen(own, patterns);
    if (tests.length > 0) results.push(...(await resultsOf(context, own, tests)));
  }
  return results;
}
