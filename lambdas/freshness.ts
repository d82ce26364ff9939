import { watchFeeds } from '../src/checks/freshness-notes.ts';
import type { Runtime } from '../src/hosts/aws/runtime.ts';
import { logger } from '../src/hosts/aws/telemetry.ts';

/** Tells the team of each feed that has gone quiet since the last check. */
export function watchFreshness(runtime: Runtime): Promise<void> {
  return runtime.run({}, async (context) => {
    const feeds = await watchFeeds(context);
    logger.info('Freshness is checked.', {
      quiet: feeds.filter(({ status }) => status !== 'passed').map(({ feed }) => feed),
    });
  });
}
