import { feedName } from '../../feeds/feed-of.ts';
import { retryFailed, retryLoad } from '../../load/retry.ts';
import { UsageError } from '../../model/errors.ts';
import type { CliCommand } from './command.ts';
import { statusOf, withSession } from './command.ts';
import { isoTime } from './options.ts';
import { loadSummary } from './print/loads.ts';
import { reported, reporter } from './reporter.ts';

export const retry: CliCommand<{ failed?: boolean; feed?: string; since?: string }> = {
  usage: 'retry [id]',
  summary: 'Try a failed, held, skipped or unloaded load again, from its kept file',
  examples: ['retry l_4k2x9d0q1m7a', 'retry --failed --feed orders --since 2031-05-19'],
  configure: (command) =>
    command
      .option('--failed', 'retry every failed load, oldest first')
      .option('--feed <name>', "with --failed, only this feed's loads")
      .option(
        '--since <time>',
        'with --failed, only files that arrived at or after this date or time, in UTC',
        isoTime,
      ),
  run(invocation) {
    const {
      args: [id],
      options,
      say,
    } = invocation;
    if ((id === undefined) === !options.failed) throw new UsageError("Give either a load's id or --failed.");
    if (id !== undefined && (options.feed ?? options.since))
      throw new UsageError('--feed and --since go with --failed.');
    return withSession(invocation, async (session) => {
      const only = { feed: options.feed && feedName(session.config, options.feed), since: options.since };
      const loads = await reported(reporter(invocation), (watcher) =>
        id === undefined ? retryFailed(session, only, watcher) : retryLoad(session, id, watcher),
      );
      if (options.failed) say(loads.length > 0 ? loadSummary(loads) : 'No load has failed.');
      return { document: { loads }, status: statusOf(loads) };
    });
  },
};
