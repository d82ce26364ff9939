import * as z from 'zod';
import { endingOf } from '../src/hosts/aws/history.ts';
import type { Runtime } from '../src/hosts/aws/runtime.ts';
import { logger } from '../src/hosts/aws/telemetry.ts';
import { listLoads } from '../src/ledger/loads.ts';
import { openLedger } from '../src/ledger/tables.ts';
import { recordAbort } from '../src/load/abort.ts';
import { Arrival } from '../src/model/arrival.ts';

const StatusChange = z.object({
  detail: z.object({
    name: z.string(),
    status: z.enum(['ABORTED', 'TIMED_OUT', 'FAILED']),
    input: z.string(),
    startDate: z.number(),
    error: z.string().nullish(),
    cause: z.string().nullish(),
  }),
});

/** Records and alerts an execution that ended without doing so itself. While Snowflake is down, the queue keeps it. */
export async function recordEnding(body: unknown, runtime: Runtime): Promise<void> {
  const { detail } = StatusChange.parse(body);
  const arrival = Arrival.safeParse(JSON.parse(detail.input)).data;
  // One that was started by hand with other input has no load to record.
  if (!arrival || arrival.dryRun) return;
  const about = { execution: detail.name, load: arrival.id, feed: arrival.feed };
  const cause = endingOf(detail);
  await runtime.run(about, async (context) => {
    await openLedger(context.warehouse);
    const [load] = detail.status === 'FAILED' ? await listLoads(context.warehouse, { id: arrival.id }) : [];
    // The machine recorded this failure itself, or a later run has since ended and must not be overwritten.
    if (load && Date.parse(load.finishedAt) >= detail.startDate) return;
    await recordAbort(context, arrival, detail.name, cause);
    logger.warn(cause, { ...about, file: arrival.file });
  });
}
