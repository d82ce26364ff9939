import { Option } from 'commander';
import { getChange, listChanges, publicChange } from '../ledger/changes.ts';
import type { Change } from '../ledger/records.ts';
import { type CliCommand, withSession } from './command.ts';
import { wholeNumber } from './options.ts';
import { changeDetail, changesTable } from './print/changes.ts';

export const changes: CliCommand<{ status?: Change['status']; limit?: number }> = {
  usage: 'changes [id]',
  summary: 'List schema changes, newest first, or show one with its plan',
  examples: ['changes --status pending', 'changes c_8f2k0z3h6w1p'],
  configure: (command) =>
    command
      .addOption(
        new Option('--status <status>', 'only changes that stand so').choices([
          'pending',
          'applied',
          'rejected',
          'rolled_back',
          'failed',
        ]),
      )
      .option('--limit <count>', 'at most this many', wholeNumber),
  run: (invocation) =>
    withSession(invocation, async ({ warehouse }) => {
      const {
        args: [id],
        options: { status, limit },
        say,
        flags,
      } = invocation;
      const stored =
        id === undefined ? await listChanges(warehouse, { status, limit }) : [await getChange(warehouse, id)];
      const found = stored.map(publicChange);
      say(id === undefined ? changesTable(found) : found.map((change) => changeDetail(change, flags)).join(''));
      return { document: { changes: found } };
    }),
};
