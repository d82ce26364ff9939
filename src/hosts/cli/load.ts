import fs from 'node:fs';
import { loadFiles, type Offered } from '../../load/files.ts';
import { UsageError } from '../../model/errors.ts';
import { isS3Url } from '../../model/s3-url.ts';
import { offerPath } from '../local/offer.ts';
import { type CliCommand, statusOf, withSession } from './command.ts';
import { decisionLines } from './print/changes.ts';
import { loadSummary, rehearsalLine } from './print/loads.ts';
import { appliedBy, reporter } from './reporter.ts';

export const load: CliCommand<{ feed?: string; yes?: boolean; dryRun?: boolean }> = {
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
          ? await (await import('../aws/offer.ts')).offerUrl(offering, given, await session.landing?.())
          : offerPath(offering, given);
        files = files.concat(found);
      }
      const watcher = reporter(options.dryRun ? { ...invocation, say: () => undefined } : invocation, files.length);
      const loads = await loadFiles(session, files, { ...options, ...watcher });
      if (!options.dryRun)
        for (const change of await appliedBy(session, loads)) say(decisionLines(change, invocation.flags, 12));
      if (options.dryRun) {
        for (const one of loads) say(rehearsalLine(one));
        say('This was a dry run: nothing was changed.');
      } else if (loads.length !== 1) say(loadSummary(loads));
      return { document: { loads }, status: statusOf(loads) };
    });
  },
};
