// The only file of this layer that others import.

export { propagate, queryForm, shield, takeBack } from './apply.ts';
export { Graph as DbtGraph } from './dbt/graph.ts';
export { planDbt } from './dbt/plan.ts';
export type { Start, Trial } from './decisions.ts';
export { approveDownstream, carryOut, checkDdl, endChange, redraft, startUnder } from './decisions.ts';
export { planDownstream } from './downstream.ts';
export { planRollback } from './rollback.ts';
export { columnsNow, differing, lookForChanges } from './scan/baseline.ts';
export { actionsOf, driftOf } from './scan/found.ts';
export { applyChange, findChanges, notifyChange, ScanState, unmatchedWarning } from './scan-steps.ts';
export { previewScan } from './scan-table.ts';
