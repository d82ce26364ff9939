import { listChanges, publicChange } from '../ledger/changes.ts';
import { amendLoad, listLoads, rejectedRows } from '../ledger/loads.ts';
import type { Context } from '../model/context.ts';
import { causeOf } from '../model/errors.ts';
import { loadRecord } from './dossier.ts';
import { dossierSoFar } from './failure.ts';
import { type LoadState, pinnedKey, scratchKey, stageTable } from './state.ts';

/** Sends the load's alert, if it has one, and notes in its record any webhook that did not take it. */
export async function notify(state: LoadState, context: Context): Promise<LoadState> {
  const { warehouse, notifier } = context;
  const event = state.failure ? 'failed' : state.alert;
  if (!event || state.dryRun) return state;
  // The warehouse may be the very thing that failed, and the alert must go out all the same.
  const [recorded] = await listLoads(warehouse, { id: state.id }).catch(() => []);
  const [change] = state.changeId ? await listChanges(warehouse, { id: state.changeId }).catch(() => []) : [];
  const ending = state.failure
    ? ({ status: 'failed', error: causeOf(state.failure) } as const)
    : { status: state.load?.status ?? 'loaded', reason: state.load?.summary };
  const load =
    recorded?.status === ending.status
      ? recorded
      : loadRecord(context, state, await dossierSoFar(context, state), ending);

  const link = context.executionLink?.(state.execution);
  const rejected =
    load.rowsRejected > 0 ? await rejectedRows(warehouse, load.id, { limit: 5 }).catch(() => []) : undefined;
  const missed = await notifier.send({
    event,
    table: load.table,
    load: { ...load, rejected },
    change: change && publicChange(change),
    link,
  });
  if (missed.length > 0) await amendLoad(warehouse, load.id, { WARNINGS: [...new Set([...load.warnings, ...missed])] });
  return state;
}

/** Drops the stage and the scratch files. The pinned file stays while its load is held or has failed. */
export async function cleanUp(state: LoadState, { warehouse, store }: Context): Promise<LoadState> {
  const waits = state.dryRun ? state.rehearsal : state.failure !== undefined || state.load?.status === 'held';
  const scratch = [scratchKey(state.execution, 'dossier.json'), scratchKey(state.execution, 'clean.csv')];
  await store.remove(waits ? scratch : [...scratch, pinnedKey(state.id)]);
  if (state.width !== undefined) await warehouse.dropStage(stageTable(state.execution));
  return { ...state, lease: undefined, next: undefined };
}
