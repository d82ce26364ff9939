import { UsageError } from '../../model/errors.ts';
import { counted, grouped } from '../../model/text.ts';
import type { CliCommand } from './command.ts';
import { withSession } from './command.ts';
import { knownFeed } from './known-feed.ts';
import { DRY_RUN } from './print/replays.ts';
import { plain, section } from './print/text.ts';

export const forget: CliCommand<{ dryRun?: boolean }> = {
  usage: 'forget <feed> <column=value>',
  summary: 'Erase the rows with this value from the table and from everything that Driftline keeps',
  examples: ['forget customers email=ada@example.com --dry-run', 'forget orders customer_id=1042'],
  configure: (command) => command.option('--dry-run', 'count what would be erased'),
  run(invocation) {
    const {
      args: [feed = '', pair = ''],
      options,
      say,
    } = invocation;
    const at = pair.indexOf('=');
    if (at < 1) throw new UsageError('Write the column and the value as COLUMN=VALUE, such as email=ada@example.com.');
    return withSession(invocation, async (session) => {
      const erase = (await import('../../load/forget/index.ts')).forget;
      const forgotten = await erase(
        session,
        await knownFeed(session, feed),
        pair.slice(0, at),
        pair.slice(at + 1),
        options,
      );
      const { rows, backupRows, files, fileRows, unreachable } = forgotten;
      say(
        `${options.dryRun ? 'Would erase' : 'Erased'} ${counted(rows, 'row')} from the table, ${grouped(backupRows)} from its backups, and ${grouped(fileRows)} from ${counted(files, 'kept file')}.`,
      );
      say(section('Driftline cannot reach', unreachable.map(plain)).join('\n'));
      if (options.dryRun) say(DRY_RUN);
      return { document: { forgotten } };
    });
  },
};
