import { rejectChange } from '../../load/review.ts';
import { type CliCommand, withSession } from './command.ts';
import { decisionLines } from './print/changes.ts';
import { loadLine } from './print/loads.ts';

export const reject: CliCommand = {
  usage: 'reject <id>',
  summary: 'Refuse a pending change, and skip the files that wait for it',
  examples: ['reject c_8f2k0z3h6w1p'],
  run: (invocation) =>
    withSession(invocation, async (session) => {
      const {
        args: [id = ''],
        say,
        flags,
      } = invocation;
      const { changes, loads } = await rejectChange(session, id);
      for (const load of loads) say(loadLine({ ...load, drift: [], warnings: [] }, flags));
      for (const change of changes) say(decisionLines(change, flags));
      return { document: { changes, loads } };
    }),
};
