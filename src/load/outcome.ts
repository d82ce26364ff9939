import * as z from 'zod';
import { publicChange, type StoredChange } from '../ledger/changes.ts';
import { listLoads } from '../ledger/loads.ts';
import type { Arrival } from '../model/arrival.ts';
import type { Context } from '../model/context.ts';
import { causeOf } from '../model/errors.ts';
import type { Load } from '../model/records.ts';
import { loadRecord } from './dossier.ts';
import { scratchKey } from './state.ts';

/** An execution's output, or for one that failed, its name and `failure`. */
const Output = z.object({
  id: z.string().optional(),
  execution: z.string().default(''),
  failure: z.object({ Error: z.string().default('Error'), Cause: z.string().default('') }).optional(),
});

/** The load that an execution ended with. */
export async function outcomeOf(context: Context, arrival: Arrival, output: unknown): Promise<Load> {
  const { id = arrival.id, execution, failure } = Output.parse(output ?? {});
  const state = { ...arrival, id, execution, failure };
  const failed = (): Load => loadRecord(context, state, {}, { status: 'failed', error: causeOf(state.failure) });
  if (!arrival.dryRun) {
    const [load] = await listLoads(context.warehouse, { id }).catch((error: unknown) => {
      if (failure) return [];
      throw error;
    });
    return load && (!failure || load.status !== 'held') ? load : failed();
  }
  const key = scratchKey(execution, 'report.json');
  const report = await context.store.read(key).catch(() => undefined);
  if (!report) return failed();
  await context.store.remove([key]);
  const { load, change } = JSON.parse(report.toString()) as { load: Load; change?: StoredChange };
  return { ...load, plan: change && publicChange(change), edit: arrival.rehearsal && change?.edit };
}
