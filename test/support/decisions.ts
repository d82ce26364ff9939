// Decisions and records for tests that have a warehouse but no state machine.
import { getChange, transition } from '../../src/ledger/changes.ts';
import { withLease } from '../../src/ledger/lease.ts';
import * as undo from '../../src/project/rollback/index.ts';
import * as propagation from '../../src/propagate/index.ts';

async function leased(context, id, work) {
  const change = await getChange(context.warehouse, id);
  return withLease(context, change.table, (lease) => work(lease, change));
}

export const approveDownstream = (context, approval) =>
  leased(context, approval.changeId, (lease, change) =>
    propagation.approveDownstream(context, lease, change, approval),
  );

export const rollBack = (context, id, options = {}) =>
  leased(
    context,
    id,
    async (lease, change) => (await undo.rollBack(context, lease, change, { by: 'tester', ...options })).ended,
  );

/** Records a change as a load would have. */
export const storeChange = (context, change) =>
  withLease(context, change.table, (lease) =>
    transition(context.warehouse, lease, ['new'], { origin: 'load', ...change }),
  );
