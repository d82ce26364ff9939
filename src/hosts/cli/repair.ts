import { UsageError } from '../../model/errors.ts';
import type { GivenRepair } from '../../model/repair.ts';
import { type CliCommand, statusOf, withSession } from './command.ts';
import { knownFeed } from './known-feed.ts';
import { DRY_RUN, replayLines } from './print/replays.ts';
import { commandLines, indent } from './print/text.ts';
import { reported, reporter } from './reporter.ts';

export function givenRepair(text: string): GivenRepair {
  const [, column = '', sql = ''] = /^([^=]*)=(.*)$/s.exec(text)?.map((part) => part.trim()) ?? [];
  if (!column || !sql)
    throw new UsageError(`${text} is no repair. Write COLUMN=SQL in quotes, such as "price=price / 100".`);
  return { column, sql };
}

export const repair: CliCommand<{ from: string; until?: string; dryRun?: boolean }> = {
  usage: 'repair <feed> <column=sql...>',
  summary: 'Convert a column of loaded files, and of later ones, back to its old meaning',
  examples: [
    'repair orders "amount=amount / 100" --from l_3tgyd9gnfw0x',
    'repair sites lat=lon lon=lat --from l_3tgyd9gnfw0x --dry-run',
  ],
  configure: (command) =>
    command
      .requiredOption('--from <load>', 'the first load to repair')
      .option('--until <load>', 'the last one, if the sender has gone back')
      .option('--dry-run', 'show which rows would change'),
  run: (invocation) =>
    withSession(invocation, async (session) => {
      const {
        args: [name = '', ...given],
        options: { from, until, dryRun },
        say,
        flags,
      } = invocation;
      const { repairFeed } = await import('../../project/repair.ts');
      const request = { feed: await knownFeed(session, name), repairs: given.map(givenRepair), from, until, dryRun };
      const { changes, replay } = await reported(reporter(invocation), (watcher) =>
        repairFeed(session, request, watcher),
      );
      say(replayLines(replay, flags));
      const [made] = changes;
      if (dryRun) say(DRY_RUN);
      else if (made?.status === 'applied') {
        const undo = { purpose: 'Undo the repair', command: `driftline rollback ${made.id}${flags}` };
        say(indent(commandLines([undo])).join('\n'));
      }
      return {
        document: { changes, replay, error: replay.status === 'failed' ? replay.reason : undefined },
        status: statusOf([replay]),
      };
    }),
};
