import { listLoads } from '../ledger/loads.ts';
import { openLedger } from '../ledger/tables.ts';
import type { Arrival } from '../model/arrival.ts';
import type { Context } from '../model/context.ts';
import { recordFailure } from './failure.ts';
import { cleanUp, notify } from './finish.ts';
import type { LoadState } from './state.ts';

/**
 * Does for an execution that was stopped from outside, timed out or could not record its failure what the machine's
 * own last steps would have. An execution that did record its end is left as it is.
 */
export async function recordAbort(context: Context, arrival: Arrival, execution: string, cause: string): Promise<void> {
  const { warehouse } = context;
  // The stage's width is not known here. Any number has it dropped, if it is there.
  const stopped: LoadState = { ...arrival, execution, width: 0, failure: { Error: 'Aborted', Cause: cause } };
  await openLedger(warehouse);
  // Not by id: a held file that is sent again goes on under its first load's.
  const [load] = await listLoads(warehouse, { execution });
  if (load) {
    const state = { ...stopped, id: load.id, failure: undefined, load, changeId: load.changeId };
    // It may have been stopped between holding the file and saying so, and a second alert does less harm than none.
    if (load.status === 'held') await notify({ ...state, alert: 'held' }, context);
    await cleanUp(load.status === 'failed' ? stopped : state, context);
    return;
  }
  await cleanUp(await notify(await recordFailure(stopped, context), context), context);
}
