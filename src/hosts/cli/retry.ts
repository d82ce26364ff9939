import { retryLoad } from '../../load/review.ts';
import { type CliCommand, statusOf, withSession } from './command.ts';
import { reporter } from './reporter.ts';

export const retry: CliCommand = {
  usage: 'retry <id>',
  summary: 'Run a failed or held load again, from the copy that Driftline kept',
  examples: ['retry l_4k2x9d0q1m7a'],
  run: (invocation) =>
    withSession(invocation, async (session) => {
      const loads = [await retryLoad(session, invocation.args[0] ?? '', reporter(invocation))];
      return { document: { loads }, status: statusOf(loads) };
    }),
};
