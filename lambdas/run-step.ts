import * as z from 'zod';
import type { SnowflakeWarehouse } from '../src/adapters/snowflake/index.ts';
import type { MetricName } from '../src/hosts/aws/deployment.ts';
import type { Runtime } from '../src/hosts/aws/runtime.ts';
import { count, logger } from '../src/hosts/aws/telemetry.ts';
import { inTime } from '../src/hosts/aws/time-limit.ts';
import type { Step } from '../src/hosts/handlers/step.ts';
import { WorkerState } from '../src/load/state.ts';
import type { Context } from '../src/model/context.ts';
import { DriftlineError, LeaseBusy, LeaseLost, messageOf, StillRunning, Transient } from '../src/model/errors.ts';
import { isDryLane } from '../src/queue/entries.ts';
import { launchesIn, SCAN_LANE } from '../src/queue/launches.ts';

const About = z.object({
  execution: z.string(),
  state: z.object({ lane: z.string(), round: z.number() }).partial(),
});

const FILES: Record<string, MetricName> = {
  loaded: 'FilesLoaded',
  held: 'FilesHeld',
  duplicate: 'FilesSkipped',
  skipped: 'FilesSkipped',
  failed: 'FilesFailed',
};

/** Runs a step so that its long statements are launched, and then polled by the state machine's Retry. */
export function resumable(
  name: string,
  step: Step,
  event: unknown,
  context: Context & { warehouse: SnowflakeWarehouse },
): Promise<unknown> {
  const { execution, state } = About.parse(event);
  const launches = launchesIn(context.queue, state.lane ?? SCAN_LANE);
  return context.warehouse.resuming({ launches, execution, step: `${name} ${state.round ?? ''}` }, () =>
    step(event, context),
  );
}

/** Runs this function's step with AWS and Snowflake behind it, and logs one line of how it went. */
export async function runInLambda(
  steps: Record<string, Step>,
  event: unknown,
  runtime: Runtime,
  millisecondsLeft = 900_000,
): Promise<unknown> {
  const name = runtime.variable('DRIFTLINE_STEP');
  const step = steps[name];
  if (!step) throw new DriftlineError(`There is no step ${name}.`);
  const { execution, state } = About.parse(event);
  const about = { execution, table: state.lane, batch: state.round };
  logger.appendKeys(about);
  const began = Date.now();
  try {
    const next = await runtime.run(about, (context) =>
      inTime(name, millisecondsLeft - (Date.now() - began), context, (limited) =>
        resumable(name, step, event, limited),
      ),
    );
    logger.info('The step is done.', { milliseconds: Date.now() - began });
    // Every batch ends with this step, whatever became of it.
    if (name === 'CleanUp') countOutcome(WorkerState.parse(next));
    return next;
  } catch (error) {
    const triedAgain = [LeaseBusy, LeaseLost, StillRunning, Transient].some((kind) => error instanceof kind);
    logger[triedAgain ? 'warn' : 'error'](messageOf(error), { milliseconds: Date.now() - began, error });
    throw error;
  }
}

function countOutcome({ lane, load }: WorkerState): void {
  if (!load || isDryLane(lane)) return;
  logger.info('The batch has ended.', { load: load.id, file: load.file, files: load.files });
  for (const [status, files] of Object.entries(load.files)) if (FILES[status]) count(FILES[status], files);
  if (load.rowsLoaded) count('RowsLoaded', load.rowsLoaded);
  if (load.rowsRejected) count('RowsRejected', load.rowsRejected);
}
