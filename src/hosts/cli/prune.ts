import { feedNamed } from '../../feeds/feed-of.ts';
import { hasRetention } from '../../load/prune.ts';
import { displayName } from '../../model/object-names.ts';
import { counted } from '../../model/text.ts';
import { pruneAll } from '../../project/jobs/prune.ts';
import type { CliCommand } from './command.ts';
import { withSession } from './command.ts';
import { knownFeed } from './known-feed.ts';
import { reported, reporter } from './reporter.ts';

export const prune: CliCommand<{ dryRun?: boolean; backups?: string }> = {
  usage: 'prune',
  summary: 'Delete kept files, rejected rows and backups that are older than retention allows',
  examples: ['prune --dry-run', 'prune', 'prune --backups orders'],
  configure: (command) =>
    command
      .option('--dry-run', 'count what would be deleted')
      .option('--backups <feed>', "drop all backups of this feed's table, whatever their age"),
  run: (invocation) =>
    withSession(invocation, async (session) => {
      const { options, say } = invocation;
      const feed = options.backups === undefined ? undefined : await knownFeed(session, options.backups);
      const backupsOf = feed && displayName(feedNamed(session.config, feed).target);
      const pruned = await reported(reporter(invocation), (watcher) =>
        pruneAll(session, { ...watcher, dryRun: options.dryRun, backupsOf }),
      );
      const { files, bytes, rejected, backups, stages } = pruned;
      const parts = [
        `${counted(files, 'kept file')} (${(bytes / 1e6).toFixed(1)} MB)`,
        counted(rejected, 'rejected row'),
        counted(backups.length, 'backup'),
      ];
      say(
        `${options.dryRun ? 'Would delete' : 'Deleted'} ${parts.join(', ')} and ${counted(stages.length, 'leftover stage table')}.`,
      );
      if (!backupsOf && !hasRetention(session.config))
        say('driftline.yml has no retention, so everything else is kept.');
      return { document: { pruned } };
    }),
};
