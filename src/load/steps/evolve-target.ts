import { saveChange } from '../../ledger/changes.ts';
import { renewLease } from '../../ledger/lease.ts';
import { beginChange } from '../alter.ts';
import type { ComparedBatch, Leased } from '../batch/batch.ts';
import { batchStep } from '../batch/step.ts';
import { retypes } from '../compare/table-edit.ts';

/** Creates the table, or shields what is downstream and alters it. */
export const evolveTarget = batchStep<Leased<ComparedBatch>>(async ({ comparison, change, lease }, state, context) => {
  const { warehouse } = context;
  const { edit, targetMemory } = comparison;
  // What is known about the table is stored before its DDL, which cannot be part of the commit.
  const converting = retypes(edit)
    .filter(({ from }) => from.kind === 'text')
    .map(({ name }) => name);
  await renewLease(context, lease, { ...targetMemory, undecided: [...targetMemory.undecided, ...converting] });
  if (edit.before.length === 0) await warehouse.createTable(edit.table, edit.after);
  if (change) {
    await saveChange(warehouse, { ...change, unfinished: true });
    await beginChange(context, lease, change);
  }
  return state;
});
