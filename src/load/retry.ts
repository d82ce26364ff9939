import { withDeliveries } from '../ledger/groups.ts';
import { findRecords, getLoad, type LoadRecord } from '../ledger/loads.ts';
import type { Session } from '../model/context.ts';
import { UsageError } from '../model/errors.ts';
import type { Warehouse } from '../model/ports/warehouse.ts';
import type { Load } from '../model/records.ts';
import { runFiles, type Watcher } from './requests.ts';

/** The load's record, with those of the other parts if it is part of a delivery. */
export async function withOtherParts(warehouse: Warehouse, id: string): Promise<LoadRecord[]> {
  const { table, arrivedAt, group } = await getLoad(warehouse, id);
  if (group) return withDeliveries(warehouse, [id]);
  const records = await findRecords(warehouse, { TARGET: table, ARRIVED_AT: arrivedAt });
  const delivery = records.find(({ load }) => load.id === id)?.arrival.delivery;
  return records.filter(
    ({ load, arrival }) => load.id === id || (delivery !== undefined && arrival.delivery === delivery),
  );
}

function rerun(session: Session, records: LoadRecord[], watcher: Watcher): Promise<Load[]> {
  return runFiles(
    session,
    records.map(({ arrival }) => arrival),
    { kind: 'retry' },
    watcher,
  );
}

/** Runs a load again from its kept file, in its old place in the order. */
export async function retryLoad(session: Session, id: string, watcher: Watcher = {}): Promise<Load[]> {
  const records = await withOtherParts(session.warehouse, id);
  const { status } = await getLoad(session.warehouse, id);
  const stray = records.find((record) => record.stray);
  if (stray) {
    throw new UsageError(
      `No feed had a match for ${stray.load.file}, so it was not kept. Correct the match, or name a feed with --feed, and load the file with driftline load.`,
    );
  }
  const isOwed = records.some(({ owed }) => owed);
  if (status === 'loaded' || status === 'duplicate' || (status === 'waiting' && !isOwed)) {
    throw new UsageError(
      `${id} is ${status === 'duplicate' ? 'a duplicate' : status}. Only a failed, held, skipped or unloaded load can be retried.`,
    );
  }
  return rerun(
    session,
    records.filter(({ load }) => load.status === status),
    watcher,
  );
}

/** Runs the failed loads again, oldest first. */
export async function retryFailed(
  session: Session,
  only: { feed?: string; since?: string },
  watcher: Watcher = {},
): Promise<Load[]> {
  return rerun(
    session,
    await findRecords(session.warehouse, { STATUS: 'failed', FEED: only.feed }, only.since),
    watcher,
  );
}
