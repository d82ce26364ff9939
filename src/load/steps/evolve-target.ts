import { ASKABLE, transition } from '../../ledger/changes.ts';
import { renewLease } from '../../ledger/lease.ts';
import { isWorkTable } from '../../ledger/work-table.ts';
import { alterTable, beginChange } from '../alter.ts';
import type { DecidingBatch, Leased } from '../batch/batch.ts';
import { batchStep } from '../batch/step.ts';
import { retypes } from '../compare/table-edit.ts';

/** Creates the table, or shields what is downstream and alters it. */
export const evolveTarget = batchStep<Leased<DecidingBatch>>(async ({ comparison, change, lease }, state, context) => {
  const { warehouse } = context;
  const { edit, targetMemory } = comparison;
  // What is known about the table is stored before its DDL, which cannot be part of the commit.
  const converting = retypes(edit)
    .filter(({ from }) => from.kind === 'text')
    .map(({ name }) => name);
  await renewLease(context, lease, { ...targetMemory, undecided: [...targetMemory.undecided, ...converting] });
  if (edit.before.length === 0) await warehouse.createTable(edit.table, edit.after);
  if (isWorkTable(edit.table)) await alterTable(context, lease, comparison);
  if (change) {
    await transition(warehouse, lease, ASKABLE, { ...change, unfinished: true });
    await beginChange(context, lease, change);
  }
  return state;
});
