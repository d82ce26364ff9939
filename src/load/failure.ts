import { listChanges, saveChange } from '../ledger/changes.ts';
import { releaseLeases } from '../ledger/lease.ts';
import { listLoads } from '../ledger/loads.ts';
import { openLedger } from '../ledger/tables.ts';
import type { Context } from '../model/context.ts';
import { causeOf } from '../model/errors.ts';
import { alertFor } from './decide.ts';
import { conclude, type Dossier, ended, readDossier } from './dossier.ts';
import { isAltered } from './evolve.ts';
import type { LoadState } from './state.ts';

/**
 * Errors that another try of the same DDL would meet again. After any other, or once the table has its new columns, the
 * next load finishes the change.
 */
const LASTING = ['SqlError', 'DriftlineError', 'UsageError'];

/** Whatever the steps had found out before one failed. */
export function dossierSoFar(context: Context, state: LoadState): Promise<Dossier> {
  return readDossier(context, state).catch(() => ({}));
}

/** Records a failed load, unless it turns out to have committed. */
export async function recordFailure(given: LoadState, context: Context): Promise<LoadState> {
  const { warehouse } = context;
  const error = causeOf(given.failure);
  const name = given.failure?.Error ?? 'Error';
  const dossier = await dossierSoFar(context, given);
  await openLedger(warehouse);
  const [change] = given.changeId ? await listChanges(warehouse, { id: given.changeId }) : [];
  if (change?.unfinished && LASTING.includes(name) && !(await isAltered(warehouse, change))) {
    await saveChange(warehouse, { ...change, status: 'failed', unfinished: false, reason: error });
  }
  // Once the lease is gone no commit of this execution can pass the fence, so what the ledger then says is final.
  await releaseLeases(warehouse, given.execution);
  const [recorded] = await listLoads(warehouse, { id: given.id });
  if (recorded?.status === 'loaded') {
    return { ...ended(given, recorded), failure: undefined, alert: dossier.comparison && alertFor(dossier.comparison) };
  }
  const state = { ...given, changeId: change?.id, failure: { Error: name, Cause: error.slice(0, 4000) } };
  return { ...(await conclude(context, state, dossier, { status: 'failed', error })), alert: 'failed' };
}
