import fs from 'node:fs';
import { folderOf } from '../../feeds/parts.ts';
import { loadFiles, type Offered } from '../../load/files.ts';
import { UsageError } from '../../model/errors.ts';
import { groupBy } from '../../model/parallel.ts';
import { isS3Url } from '../../model/s3-url.ts';
import { counted } from '../../model/text.ts';
import { offerPath } from '../local/offer.ts';
import { type CliCommand, EXIT, statusOf, withSession } from './command.ts';
import { isoTime } from './options.ts';
import { decisionLines } from './print/changes.ts';
import { loadSummary, rehearsalLine } from './print/loads.ts';
import { DRY_RUN } from './print/replays.ts';
import { appliedBy, reported, reporter } from './reporter.ts';
import { stopSignal } from './stop-signal.ts';

/** A delivery's parts come together if any of them is recent. */
function changedSince(files: Offered[], since: string): Offered[] {
  const changedAt = ({ arrivedAt, source, unreadable }: Offered): string =>
    arrivedAt ?? (unreadable ? since : fs.statSync(source.uri).mtime.toISOString());
  const groups = groupBy(files, ({ file, marked }) => (marked ? folderOf(file) : file));
  return [...groups.values()].filter((group) => group.some((file) => changedAt(file) >= since)).flat();
}

export const load: CliCommand<{ feed?: string; yes?: boolean; dryRun?: boolean; since?: string }> = {
  usage: 'load <paths...>',
  summary: 'Load files, folders (in name order) or s3:// URLs',
  examples: [
    'load incoming/',
    'load export.csv --feed orders --dry-run',
    'load s3://partners/orders/ --target snowflake',
  ],
  configure: (command) =>
    command
      .option('--feed <name>', "the files' feed, in place of each one's match or folder")
      .option('--since <time>', 'only files last changed at or after this date or time, in UTC', isoTime)
      .option('--yes', 'approve whatever would be held, as proposed')
      .option('--dry-run', 'show what would happen, and change nothing'),
  run(invocation) {
    const { args, options, project, say } = invocation;
    if (!args.some((given) => isS3Url(given) || fs.existsSync(given))) {
      throw new UsageError(`There is no file or folder ${args.join(' or ')}. Paths start at the current folder.`);
    }
    if (options.feed?.trim() === '') throw new UsageError('--feed needs a name.');
    return withSession(invocation, async (session) => {
      const offering = { config: session.config, project, feed: options.feed };
      let files: Offered[] = [];
      for (const given of args) {
        const found = isS3Url(given)
          ? await (await import('../aws/offer.ts')).offerUrl(offering, given, await session.landing?.(), options.since)
          : offerPath(offering, given);
        files = files.concat(options.since ? changedSince(found, options.since) : found);
      }
      const watcher = reporter(invocation, files.length, () => !options.dryRun);
      const { yes, dryRun } = options;
      const loads = await reported(watcher, (watching) => loadFiles(session, files, { yes, dryRun, ...watching }));
      if (!dryRun)
        for (const change of await appliedBy(session, loads)) say(decisionLines(change, invocation.flags, 12));
      if (options.dryRun) {
        for (const one of loads) say(rehearsalLine(one));
        say(DRY_RUN);
      } else if (loads.length !== 1) say(loadSummary(loads));
      const left = files.length - loads.length;
      if (stopSignal().aborted && left > 0)
        say(`Stopped with ${counted(left, 'file')} to go. Run the command again to go on.`);
      return { document: { loads }, status: stopSignal().aborted ? EXIT.failed : statusOf(loads) };
    });
  },
};
