import { publicChange } from '../../ledger/changes.ts';
import { lookUp, rollBackChange } from '../../load/review.ts';
import { type CliCommand, withSession } from './command.ts';
import { decisionLines } from './print/changes.ts';
import { indent, paint, plain } from './print/text.ts';
import { reported, reporter, stoppedWatching } from './reporter.ts';

export const rollback: CliCommand<{ force?: boolean }> = {
  usage: 'rollback <id>',
  summary: 'Undo a change: restore the views, and split a renamed column in two',
  examples: ['rollback c_8f2k0z3h6w1p'],
  configure: (command) =>
    command.option('--force', 'go ahead even if a view cannot be restored or a kept file is gone'),
  run: (invocation) =>
    withSession(invocation, async (session) => {
      const { args, options, say, flags } = invocation;
      const stored = await reported(reporter(invocation), (watcher) =>
        rollBackChange(session, args[0] ?? '', { ...watcher, force: options.force }),
      );
      const change = publicChange(stored);
      if (change.status !== 'rolled_back') throw stoppedWatching(change.id, flags);
      const { objects = [], hazards = [] } = stored.undo ?? {};
      say(decisionLines({ ...change, objects }, flags));
      const notes = [
        ...hazards.map((hazard) => paint('yellow', plain(hazard))),
        `${plain(change.table)} keeps every row and column${stored.undo?.inverse ? ', and has its old columns and values back' : ''}.`,
      ];
      say(indent(notes).join('\n'));
      const [{ loads }] = await lookUp(session, change.id);
      return { document: { changes: [change], loads, restored: objects } };
    }),
};
