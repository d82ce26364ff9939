import { rejectChange } from '../../load/review.ts';
import { type CliCommand, withSession } from './command.ts';
import { decisionLines } from './print/changes.ts';
import { loadLine } from './print/loads.ts';
import { plain } from './print/text.ts';
import { reported, reporter, stoppedWatching } from './reporter.ts';

export const reject: CliCommand<{ abandon?: boolean }> = {
  usage: 'reject <id>',
  summary: 'Decline a held change, and skip the files that wait for it',
  examples: ['reject c_8f2k0z3h6w1p', 'reject c_8f2k0z3h6w1p --abandon'],
  configure: (command) =>
    command.option('--abandon', 'stop a change that is partly applied, and cancel its statements'),
  run: (invocation) =>
    withSession(invocation, async (session) => {
      const {
        args: [id = ''],
        say,
        flags,
      } = invocation;
      const { changes, loads } = await reported(reporter(invocation), (watcher) =>
        rejectChange(session, id, { ...watcher, abandon: invocation.options.abandon }),
      );
      if (changes[0]?.status === 'pending' || changes[0]?.status === 'failed') throw stoppedWatching(id, flags);
      for (const load of loads) say(loadLine({ ...load, drift: [], warnings: [] }, flags));
      for (const change of changes) say(decisionLines(change, flags));
      if (invocation.options.abandon && changes[0]?.reason) say(plain(changes[0].reason));
      return { document: { changes, loads } };
    }),
};
