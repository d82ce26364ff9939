// Decisions and records for tests that have a warehouse but no state machine.
import { saveChange } from '../../src/ledger/changes.ts';

export { approveDownstream } from '../../src/propagate/decisions.ts';
export { rollBack } from '../../src/propagate/rollback.ts';

/** Records a change as a load would have. */
export const storeChange = ({ warehouse }, change) => saveChange(warehouse, change);
