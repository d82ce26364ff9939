import { unloadFiles } from '../../load/unload.ts';
import type { CliCommand } from './command.ts';
import { statusOf, withSession } from './command.ts';
import { loadLine, rehearsalLine } from './print/loads.ts';
import { DRY_RUN, replayLines } from './print/replays.ts';
import { commandLines } from './print/text.ts';
import { reported, reporter } from './reporter.ts';

export const unload: CliCommand<{ dryRun?: boolean }> = {
  usage: 'unload <ids...>',
  summary: 'Take loaded files out of their table, as if they had never come',
  examples: ['unload l_4k2x9d0q1m7a --dry-run', 'unload l_4k2x9d0q1m7a l_9c1w5e2r7t0y'],
  configure: (command) => command.option('--dry-run', 'show which rows would change'),
  run: (invocation) =>
    withSession(invocation, async (session) => {
      const { args, options, say, flags } = invocation;
      const { dryRun } = options;
      const { loads, replays } = await reported(reporter(invocation), (watcher) =>
        unloadFiles(session, args, { ...watcher, dryRun }),
      );
      const gone = loads.filter(({ status }) => status === 'unloaded');
      for (const load of gone) {
        const bare = { ...load, drift: [], anomalies: [], warnings: [], reason: undefined };
        say(dryRun ? rehearsalLine(bare) : loadLine(bare, flags));
      }
      for (const replay of replays) say(replayLines(replay, flags));
      if (dryRun) say(DRY_RUN);
      else if (gone[0])
        say(commandLines([{ purpose: 'Bring it back', command: `driftline retry ${gone[0].id}${flags}` }]).join('\n'));
      const error = replays.find(({ status }) => status === 'failed')?.reason;
      return { document: { loads, replays, error }, status: statusOf(replays) };
    }),
};
