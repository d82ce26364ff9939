import { randomUUID } from 'node:crypto';
import { DescribeTableCommand } from '@aws-sdk/client-dynamodb';
import { eachAlone } from '../src/hosts/aws/chores.ts';
import { reconcile } from '../src/hosts/aws/reconcile.ts';
import { remindOfHeld } from '../src/hosts/aws/reminders.ts';
import type { Runtime } from '../src/hosts/aws/runtime.ts';
import { count, logger } from '../src/hosts/aws/telemetry.ts';
import { sweep } from '../src/load/sweep.ts';
import type { Context } from '../src/model/context.ts';
import { pruneUnattended } from '../src/project/jobs/prune.ts';

const DAY = 24 * 3600;

async function restartQueues(context: Context): Promise<void> {
  const backlogs = await sweep(context);
  const ages = backlogs.map(({ oldestAt }) => (context.now().getTime() - Date.parse(oldestAt)) / 1000);
  count(
    'FilesQueued',
    backlogs.reduce((sum, { files }) => sum + files, 0),
  );
  count('OldestQueuedSeconds', Math.round(Math.max(0, ...ages)));
}

async function findLostEvents(context: Context, runtime: Runtime): Promise<void> {
  const found = await reconcile(context, {
    ...runtime.landing(),
    bucket: runtime.variable('DRIFTLINE_LANDING_BUCKET'),
    async deployedAt() {
      const describe = new DescribeTableCommand({ TableName: runtime.variable('DRIFTLINE_QUEUE_TABLE') });
      return (await runtime.dynamo.send(describe)).Table?.CreationDateTime ?? context.now();
    },
  });
  if (found > 0) logger.warn('Files whose event was lost are queued.', { files: found });
}

async function pruneDaily(context: Context): Promise<void> {
  if (await context.queue.claim('pruned', randomUUID(), DAY))
    logger.info('The daily prunes are queued.', { ...(await pruneUnattended(context)) });
}

/** Restarts stalled queues, measures what waits, and once a day prunes and looks for files whose event was lost. */
export function sweepQueues(runtime: Runtime): Promise<void> {
  return runtime.run({}, (context) =>
    eachAlone([
      () => restartQueues(context),
      () => remindOfHeld(context),
      () => findLostEvents(context, runtime),
      () => pruneDaily(context),
    ]),
  );
}
