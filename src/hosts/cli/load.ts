import fs from 'node:fs';
import { deliveryFolder } from '../../feeds/parts.ts';
import { tryInOrder } from '../../load/dry-run.ts';
import { loadFiles, type Offered } from '../../load/files.ts';
import { UsageError } from '../../model/errors.ts';
import { groupBy } from '../../model/parallel.ts';
import type { Load } from '../../model/records.ts';
import { isS3Url } from '../../model/s3-url.ts';
import type { Config } from '../../model/settings.ts';
import { counted } from '../../model/text.ts';
import { offerPath } from '../local/offer.ts';
import { type CliCommand, EXIT, statusOf, withSession } from './command.ts';
import { isoTime } from './options.ts';
import { decisionLines } from './print/changes.ts';
import { loadSummary, rehearsalLine } from './print/loads.ts';
import { newFeedLines } from './print/new-feed.ts';
import { DRY_RUN } from './print/replays.ts';
import { appliedBy, reported, reporter } from './reporter.ts';
import { stopSignal } from './stop-signal.ts';

/** A delivery's parts come together if any of them is recent. */
function changedSince(files: Offered[], since: string): Offered[] {
  const changedAt = ({ arrivedAt, source, unreadable }: Offered): string =>
    arrivedAt ?? (unreadable ? since : fs.statSync(source.uri).mtime.toISOString());
  const groups = groupBy(files, (one) => (one.marked ? deliveryFolder(one) : one.file));
  return [...groups.values()].filter((group) => group.some((file) => changedAt(file) >= since)).flat();
}

const AS_IT_IS =
  'Each file was compared with its table as it is now. To see how they would follow each other, leave out --target, or load them into a preview.';

function dryRunLines(loads: Load[], { feeds }: Config, inOrder: boolean): string[] {
  const firsts = [...groupBy(loads, ({ feed }) => feed)].map(([feed, theirs]) =>
    newFeedLines(theirs, Object.hasOwn(feeds, feed)),
  );
  const sharesTable = groupBy(loads, ({ table }) => table).size < loads.length;
  return [...loads.map(rehearsalLine), ...firsts.flat(), '', ...(sharesTable && !inOrder ? [AS_IT_IS] : []), DRY_RUN];
}

/** Without opening the warehouse. An `s3://` URL may be a prefix. */
function maybeSeveral([first = '', ...rest]: string[]): boolean {
  return rest.length > 0 || isS3Url(first) || fs.statSync(first).isDirectory();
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
      .option('--feed <name>', 'load every file into this feed')
      .option('--since <time>', 'only files last changed at or after this date or time, in UTC', isoTime)
      .option('--yes', 'approve every change that would be held')
      .option('--dry-run', 'show what would happen, and change nothing'),
  run(invocation) {
    const { args, options, project, say } = invocation;
    if (!args.some((given) => isS3Url(given) || fs.existsSync(given))) {
      throw new UsageError(`There is no file or folder ${args.join(' or ')}. Paths start at the current folder.`);
    }
    if (options.feed?.trim() === '') throw new UsageError('--feed needs a name.');
    const { yes, dryRun } = options;
    const throwAway = dryRun && invocation.target === 'local' && (yes || maybeSeveral(args));
    return withSession({ ...invocation, throwAway }, async (session) => {
      const offering = { config: session.config, project, feed: options.feed };
      let files: Offered[] = [];
      for (const given of args) {
        const found = isS3Url(given)
          ? await (await import('../aws/offer.ts')).offerUrl(offering, given, await session.landing?.(), options.since)
          : offerPath(offering, given);
        files = files.concat(options.since ? changedSince(found, options.since) : found);
      }
      const watcher = reporter(invocation, files.length, () => !options.dryRun);
      const run = throwAway ? tryInOrder : loadFiles;
      const loads = await reported(watcher, (watching) => run(session, files, { yes, dryRun, ...watching }));
      if (dryRun) say(dryRunLines(loads, session.config, throwAway === true).join('\n'));
      else {
        for (const change of await appliedBy(session, loads)) say(decisionLines(change, invocation.flags, 12));
        if (loads.length !== 1) say(loadSummary(loads));
      }
      const left = files.length - loads.length;
      if (stopSignal().aborted && left > 0)
        say(`Stopped with ${counted(left, 'file')} to go. Run the command again to go on.`);
      return { document: { loads }, status: stopSignal().aborted ? EXIT.failed : statusOf(loads) };
    });
  },
};
