import type { StoredChange } from '../ledger/changes.ts';
import { waitingArrivals } from '../ledger/loads.ts';
import type { Session } from '../model/context.ts';
import { DriftlineError } from '../model/errors.ts';
import type { Hold } from '../model/hold.ts';
import type { Approval, Load } from '../model/records.ts';
import { repairAction } from '../wording/repairs.ts';
import { pairsOf, requireRepairs } from './approval.ts';
import { shareOf } from './group/approval.ts';
import { runFiles } from './requests.ts';

/** What approval would do to the table, and what would still hold the file before anything downstream is looked at. */
export interface Rehearsed extends Pick<StoredChange, 'edit' | 'drift' | 'actions'> {
  holds: Hold[];
  repairs?: Load['repairs'];
}

/** Compares the oldest waiting file with the live table, as approval would. It changes nothing. */
export async function rehearseFile(session: Session, change: StoredChange, approval: Approval): Promise<Rehearsed> {
  requireRepairs(change, approval);
  const waiting = await waitingArrivals(session.warehouse, change.id);
  const oldest = waiting.filter(
    ({ delivery }, index) => index === 0 || (delivery && delivery === waiting[0]?.delivery),
  );
  const loads = await runFiles(session, oldest, {
    kind: 'rehearsal',
    changeId: change.id,
    renames: pairsOf(change, shareOf(change, change, approval)),
    repairs: approval.repairs,
  });
  const load = loads.find(({ table }) => table === change.table) ?? loads[0];
  const others = loads.filter(({ table }) => table !== load?.table);
  if (!load) throw new DriftlineError(`No file waits for ${change.id}.`);
  if (load.error) throw new DriftlineError(`${load.file} could not be compared with ${load.table}: ${load.error}`);
  const columns = (await session.warehouse.describe(change.edit.table))?.columns ?? [];
  const fits = { table: change.edit.table, before: columns, after: columns, missing: [], rebuilds: false };
  return {
    edit: load.edit ?? fits,
    drift: load.drift,
    repairs: load.repairs,
    // A file that its repairs make whole needs no change of the table.
    actions: [
      ...(load.plan?.actions ?? (load.repairs ?? []).map((repair) => repairAction(repair))),
      ...others.flatMap(({ table, plan }) => plan?.actions.map((action) => `In ${table}: ${action}`) ?? []),
    ],
    holds: [
      ...(load.holds ?? []),
      ...others.flatMap(({ holds = [] }) => holds.filter(({ approvable }) => !approvable)),
    ],
  };
}
