import type { Scanned } from '../../model/scanned.ts';
import { counted } from '../../model/text.ts';
import { type CliCommand, EXIT, withSession } from './command.ts';
import { changeDetail } from './print/changes.ts';
import { paint, plain, plainLines } from './print/text.ts';

function summary({ changes, watched, baselined }: Scanned, dryRun: boolean): string {
  if (watched === 0 && changes.length === 0)
    return 'No table is watched. Load a feed, or list tables under watch in driftline.yml.';
  const found = `${counted(watched, 'table')} scanned, ${changes.length > 0 ? counted(changes.length, 'change') : 'no change'} found.`;
  if (dryRun) return `${found} This was a dry run, so nothing was recorded or applied.`;
  return baselined > 0 ? `${found} Took the first baseline of ${counted(baselined, 'table')}.` : found;
}

export const scan: CliCommand<{ dryRun?: boolean }> = {
  usage: 'scan',
  summary: 'Find columns that changed inside the warehouse, and carry them downstream',
  examples: ['scan', 'scan --dry-run'],
  configure: (command) => command.option('--dry-run', 'show what would be done, and change nothing'),
  run: (invocation) =>
    withSession(invocation, async (session) => {
      const { say, flags, options } = invocation;
      const { dryRun = false } = options;
      const { runScan } = await import('../local/scan.ts');
      const scanned = await runScan(session, { dryRun });
      const { changes, warnings, error } = scanned;
      // A dry run's change is not recorded, so there is nothing to approve.
      for (const change of changes) say(`${changeDetail(change, flags, !dryRun)}\n`);
      for (const warning of warnings) say(paint('yellow', plain(warning)));
      say(error ? paint('red', plainLines(`The scan failed. ${error}`).join('\n')) : summary(scanned, dryRun));
      const isHeld = changes.some(({ status, reason }) => status === 'pending' && reason !== undefined);
      return { document: scanned, status: error ? EXIT.failed : isHeld ? EXIT.held : EXIT.done };
    }),
};
