import { alertQuietFeeds, checkFreshness } from '../src/checks/freshness.ts';
import type { Runtime } from '../src/hosts/aws/runtime.ts';
import { logger } from '../src/hosts/aws/telemetry.ts';
import { openLedger } from '../src/ledger/open.ts';

/** Tells the team of each feed that has gone quiet since the last check. */
export function watchFreshness(runtime: Runtime): Promise<void> {
  return runtime.run({}, async (context) => {
    await openLedger(context.warehouse);
    const feeds = await checkFreshness(context);
    await alertQuietFeeds(context, feeds);
    logger.info('Freshness is checked.', {
      quiet: feeds.filter(({ status }) => status !== 'passed').map(({ feed }) => feed),
    });
  });
}
