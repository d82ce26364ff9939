import picomatch from 'picomatch';
import type { UnitResult } from '../../checks/unit/run.ts';
import { UsageError } from '../../model/errors.ts';
import { type CliCommand, EXIT, withSession } from './command.ts';
import { unitLines, unitSummary } from './print/checks.ts';

export const test: CliCommand<{ select?: string[] }> = {
  usage: 'test [pattern...]',
  summary: 'Run the unit tests in tests/*.yml, or those whose name or model matches',
  examples: ['test', 'test "daily_*"'],
  configure: (command) => command.option('-s, --select <pattern...>', 'the same as giving the patterns alone'),
  run: (invocation) =>
    withSession(invocation, async (session) => {
      const { args, options, say } = invocation;
      const { runUnitTest, worldOf } = await import('../../checks/unit/run.ts');
      const patterns = [...args, ...(options.select ?? [])];
      const isChosen = picomatch(patterns.length > 0 ? patterns : '**', { nocase: true, dot: true });
      const chosen = (session.config.unitTests ?? []).filter(({ name, model }) => isChosen(name) || isChosen(model));
      if (patterns.length > 0 && chosen.length === 0)
        throw new UsageError(`No unit test's name or model matches ${patterns.join(' or ')}.`);

      const world = await worldOf(session);
      const tests: UnitResult[] = [];
      for (const unitTest of chosen) {
        const result = await runUnitTest(world, unitTest);
        tests.push(result);
        say(unitLines(result));
      }
      say(unitSummary(tests));
      const any = (status: UnitResult['status']): boolean => tests.some((result) => result.status === status);
      return { document: { tests }, status: any('error') ? EXIT.usage : any('failed') ? EXIT.failed : EXIT.done };
    }),
};
