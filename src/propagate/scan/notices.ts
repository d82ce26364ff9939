import { randomUUID } from 'node:crypto';
import type { StoredChange } from '../../ledger/changes.ts';
import type { TypedName } from '../../model/columns.ts';
import type { Context } from '../../model/context.ts';
import { idFor } from '../../model/ids.ts';
import { parseName } from '../../model/object-names.ts';
import type { ObjectPlan } from '../../model/records.ts';
import { counted } from '../../model/text.ts';
import { type Dependant, downstreamOf } from '../../sql/lineage.ts';
import type { Carried } from './carried.ts';
import { driftOf } from './found.ts';

// What a scan can only report. Each is recorded as a change, so that it is alerted and listed like any other.

function notice(context: Context, table: string, before: TypedName[], after: TypedName[]): StoredChange {
  const edit = { table: parseName(table), before, after, missing: [], rebuilds: false };
  const now = context.now().toISOString();
  return {
    origin: 'scan',
    id: idFor('c', randomUUID()),
    table,
    status: 'applied',
    drift: driftOf(edit),
    edit,
    plan: { objects: [], hazards: [], holds: [] },
    actions: [],
    holds: [],
    signature: 'scan',
    unfinished: false,
    createdAt: now,
    decidedAt: now,
  };
}

function forReview({ key, object, reads }: Dependant, reason: string): ObjectPlan {
  return { name: key, action: 'needs_review', reason, before: object.text, kind: object.kind, reads };
}

export function newTable(context: Context, table: string, columns: TypedName[]): StoredChange {
  const change = notice(context, table, [], columns);
  const edit = { ...change.edit, before: columns };
  return { ...change, edit, reason: `${table} is a new table.`, actions: [`Watch ${table} from now on.`] };
}

/** It stays pending while it breaks something, and closes if the table comes back. */
export async function droppedTable(context: Context, table: string, columns: TypedName[]): Promise<StoredChange> {
  const change = notice(context, table, columns, []);
  const dependants = await downstreamOf(context.warehouse.catalog(), change.edit.table);
  if (dependants.length === 0) return { ...change, reason: `${table} was dropped. No view reads it.` };
  const objects = dependants.map((one) => forReview(one, `It is broken, because it reads ${one.reads.join(' and ')}.`));
  return {
    ...change,
    status: 'pending',
    decidedAt: undefined,
    drift: [],
    plan: { ...change.plan, objects },
    reason: `${table} was dropped, which breaks ${counted(objects.length, 'object')}. Bring it back, or fix them and approve.`,
    actions: ['Close this change, and alter nothing.'],
  };
}

/** Nothing, if every loss is Driftline's own doing, or follows from the table's. */
export async function redeployed(
  context: Context,
  table: string,
  { live, lost, changes }: { live: TypedName[]; lost: Carried[]; changes: StoredChange[] },
): Promise<StoredChange | undefined> {
  const stands = ({ change, column }: Carried): boolean =>
    live.some(({ name }) => name === column) && changes.some(({ id, status }) => id === change && status === 'applied');
  const undone = lost.filter(stands);
  if (undone.length === 0) return undefined;
  const change = notice(context, table, live, live);
  const objects = (await downstreamOf(context.warehouse.catalog(), change.edit.table)).flatMap((dependant) => {
    const columns = undone
      .filter(({ object }) => object === dependant.key)
      .map(({ column, change }) => `${column} (from change ${change})`);
    const advice = 'Add the column to the definition that you deploy.';
    return columns.length > 0 ? forReview(dependant, `It was redeployed without ${columns.join(', ')}. ${advice}`) : [];
  });
  if (objects.length === 0) return undefined;
  const reason = `A redeployment took propagated columns out of ${objects.map(({ name }) => name).join(', ')}.`;
  return { ...change, reason, plan: { ...change.plan, objects } };
}
