import type { StoredChange } from '../ledger/changes.ts';
import { waitingArrivals } from '../ledger/loads.ts';
import { DriftlineError } from '../model/errors.ts';
import type { Session } from '../model/ports/workflow.ts';
import type { Approval } from '../model/records.ts';
import { pairsOf } from './review.ts';

/** What approval would do to the table, and why it would be refused before anything downstream is looked at. */
export interface Rehearsed extends Pick<StoredChange, 'edit' | 'drift' | 'actions'> {
  refusals: string[];
}

/** Compares the oldest waiting file with the live table, as approval would. It changes nothing. */
export async function rehearseFile(session: Session, change: StoredChange, approval: Approval): Promise<Rehearsed> {
  const [arrival] = await waitingArrivals(session.warehouse, { changeId: change.id });
  if (!arrival) throw new DriftlineError(`No file waits for ${change.id}.`);
  const rehearsal = { renames: pairsOf(change, approval) };
  const load = await session.workflow.run({ ...arrival, approved: change.id, dryRun: true, rehearsal });
  if (load.error) throw new DriftlineError(`${load.file} could not be compared with ${load.table}: ${load.error}`);
  const columns = (await session.warehouse.describe(change.edit.table))?.columns ?? [];
  const fits = { table: change.edit.table, before: columns, after: columns, missing: [], rebuilds: false };
  return {
    edit: load.edit ?? fits,
    drift: load.drift,
    actions: load.plan?.actions ?? [],
    refusals: load.status === 'held' && load.reason ? [load.reason] : [],
  };
}
