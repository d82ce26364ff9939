import { prune as pruneNow } from '../../load/prune.ts';
import { counted } from '../../model/text.ts';
import type { CliCommand } from './command.ts';
import { withSession } from './command.ts';

export const prune: CliCommand<{ dryRun?: boolean }> = {
  usage: 'prune',
  summary: 'Delete kept files, rejected rows and backups that are older than retention allows',
  examples: ['prune --dry-run', 'prune'],
  configure: (command) => command.option('--dry-run', 'count what would be deleted'),
  run: (invocation) =>
    withSession(invocation, async (session) => {
      const { options, say } = invocation;
      const pruned = await pruneNow(session, options);
      const { files, bytes, rejected, backups, stages } = pruned;
      const parts = [
        `${counted(files, 'kept file')} (${(bytes / 1e6).toFixed(1)} MB)`,
        counted(rejected, 'rejected row'),
        counted(backups.length, 'backup'),
      ];
      say(
        `${options.dryRun ? 'Would delete' : 'Deleted'} ${parts.join(', ')} and ${counted(stages.length, 'leftover stage table')}.`,
      );
      if (!session.config.retention) say('driftline.yml has no retention, so everything else is kept.');
      return { document: { pruned } };
    }),
};
