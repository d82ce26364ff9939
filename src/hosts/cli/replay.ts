import { runReplay } from '../../load/replay/run.ts';
import type { CliCommand } from './command.ts';
import { statusOf, withSession } from './command.ts';
import { knownFeed } from './known-feed.ts';
import { DRY_RUN, replayLines } from './print/replays.ts';
import { reported, reporter } from './reporter.ts';

export const replay: CliCommand<{ dryRun?: boolean }> = {
  usage: 'replay <feed>',
  summary: "Rebuild a feed's table from its kept files, with today's settings",
  examples: ['replay orders --dry-run', 'replay orders'],
  configure: (command) => command.option('--dry-run', 'show which rows would be added, removed and changed'),
  run: (invocation) =>
    withSession(invocation, async (session) => {
      const { args, options, say, flags } = invocation;
      const job = { feed: await knownFeed(session, args[0] ?? ''), cause: 'replay', dryRun: options.dryRun } as const;
      const result = await reported(reporter(invocation), (watcher) => runReplay(session, job, watcher));
      say(replayLines(result, flags));
      if (options.dryRun) say(DRY_RUN);
      return {
        document: { replay: result, error: result.status === 'failed' ? result.reason : undefined },
        status: statusOf([result]),
      };
    }),
};
