import picomatch from 'picomatch';
import type { DataResult } from '../../checks/data/on-demand.ts';
import type { UnitResult } from '../../checks/unit/run.ts';
import type { Context } from '../../model/context.ts';
import { UsageError } from '../../model/errors.ts';
import { readTestFiles } from '../../project/config/unit-tests.ts';
import { type CliCommand, EXIT, type Invocation, withSession } from './command.ts';
import { dataLines, testSummary, unitLines } from './print/checks.ts';

async function unitTests(context: Context, { project, say }: Invocation, patterns: string[]): Promise<UnitResult[]> {
  const { runUnitTest, worldOf } = await import('../../checks/unit/run.ts');
  const { tests, broken } = readTestFiles(project);
  const isChosen = picomatch(patterns.length > 0 ? patterns : '**', { nocase: true, dot: true });
  const chosen = tests.filter(({ name, model }) => isChosen(name) || isChosen(model));
  if (patterns.length > 0 && chosen.length + broken.length === 0)
    throw new UsageError(`No unit test's name or model matches ${patterns.join(' or ')}.`);

  // A file that cannot be read may hold a test that matches, so it is always reported.
  const results = broken.map(
    ({ file, error }): UnitResult => ({ name: file, model: '', at: file, status: 'error', error }),
  );
  for (const result of results) say(unitLines(result));
  const world = await worldOf(context, chosen);
  for (const unitTest of chosen) {
    const result = await runUnitTest(world, unitTest);
    results.push(result);
    say(unitLines(result));
  }
  if (results.length === 0) say('No unit tests. Write them in tests/*.yml, under unit_tests.');
  return results;
}

async function dataTests(context: Context, { say }: Invocation, patterns: string[]): Promise<DataResult[]> {
  const { testData } = await import('../../checks/data/on-demand.ts');
  const results = await testData(context, patterns);
  for (const result of results) say(dataLines(result));
  if (results.length === 0) say('No data tests. Add tests to a feed, or to an entry of watch, in driftline.yml.');
  return results;
}

export const test: CliCommand<{ select?: string[]; data?: boolean; warnError?: boolean }> = {
  usage: 'test [pattern...]',
  summary: 'Run the unit tests in tests/*.yml, or the data tests',
  examples: ['test', 'test "daily_*"', 'test --data', 'test --data BRONZE.ORDERS'],
  configure: (command) =>
    command
      .option('--data', 'run the data tests on the tables and views as they are now')
      .option('--warn-error', 'fail for a data test that only warns')
      .option('-s, --select <pattern...>', 'run only the tests that match, as the arguments do'),
  run: (invocation) =>
    withSession(invocation, async (session) => {
      const { args, options, say } = invocation;
      const patterns = [...args, ...(options.select ?? [])];
      const tests = await (options.data ? dataTests : unitTests)(session, invocation, patterns);
      if (tests.length > 0) say(testSummary(tests));
      const any = (status: DataResult['status']): boolean => tests.some((result) => result.status === status);
      const fails = any('failed') || (options.warnError && any('warn'));
      return { document: { tests }, status: any('error') ? EXIT.usage : fails ? EXIT.failed : EXIT.done };
    }),
};
