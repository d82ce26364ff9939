// A held delivery waits on one change. That change carries those of its other tables, and one approval answers them all.

import { getChange, listChanges, type StoredChange } from '../../ledger/changes.ts';
import { approvedIn } from '../../model/arrival.ts';
import { displayName } from '../../model/object-names.ts';
import type { Warehouse } from '../../model/ports/warehouse.ts';
import type { TakenBatch } from '../batch/batch.ts';

/** The change that a person has approved for the batch's own table. */
export async function approvedFor(
  warehouse: Warehouse,
  { mode, feed, entries }: TakenBatch,
): Promise<StoredChange | undefined> {
  const changeId = approvedIn(mode);
  const change = changeId === undefined ? undefined : await getChange(warehouse, changeId);
  const table = displayName(feed.target);
  const isOfDelivery = change?.feed !== feed.name && entries[0]?.value.files[0].delivery !== undefined;
  if (!change || change.table === table || !isOfDelivery) return change;
  const sibling = change.siblings?.find((one) => one.table === table);
  const [stored] = sibling ? await listChanges(warehouse, { id: sibling.id, status: 'applied' }) : [];
  return stored ?? sibling;
}
