import { randomUUID } from 'node:crypto';
import { keysOfNewColumns } from '../checks/nested-keys.ts';
import { listChanges, owedOn, type StoredChange, transition } from '../ledger/changes.ts';
import { type Lease, withLease } from '../ledger/lease.ts';
import { openLedger } from '../ledger/open.ts';
import type { Context } from '../model/context.ts';
import { idFor } from '../model/ids.ts';
import { parseName, qualified } from '../model/object-names.ts';
import type { TableEdit } from '../model/records.ts';
import { holdSentences } from '../wording/holds.ts';
import { carryOut, endChange } from './decisions.ts';
import { planDownstream } from './downstream.ts';

import { columnsNow, differing, isGone, readBaseline, writeBaseline } from './scan/baseline.ts';
import { type Carried, forgetCarried, lostSince } from './scan/carried.ts';
import { actionsOf, driftOf, expectedColumns, without } from './scan/found.ts';
import { droppedTable, newTable, redeployed } from './scan/notices.ts';

/** Compares the table with its baseline, and plans for whatever Driftline did not do itself. Writes only the journal. */
async function examine(context: Context, table: string, dryRun: boolean): Promise<StoredChange | undefined> {
  const [baseline, live] = [await readBaseline(context, table), await columnsNow(context, table)];
  const changes = await listChanges(context.warehouse, { table });
  const isMidway = (change: StoredChange): boolean =>
    owedOn(change) === 'apply' || Boolean(change.undo?.left.includes('follow'));
  if (changes.some(isMidway)) return undefined;
  if (!baseline) return live && changes.length === 0 ? newTable(context, table, live) : undefined;
  const expected = expectedColumns(baseline, live ?? baseline.columns, changes);
  // While a change waits, what is downstream still expects the table as it was before that one.
  const pending = changes.find(({ status, origin }) => status === 'pending' && origin === 'scan');
  const before = pending ? without(pending.edit, expected) : expected;
  if (!live) {
    if (baseline.dropped || !(await isGone(context, table))) return undefined;
    const dropped = await droppedTable(context, table, before);
    return { ...dropped, id: pending?.id ?? dropped.id };
  }
  if (differing(expected, live).length === 0 && !(pending && baseline.dropped)) return undefined;

  const edit: TableEdit = { table: parseName(table), before, after: live, missing: [], rebuilds: false };
  const drift = driftOf(edit);
  const decidedAt = context.now().toISOString();
  if (pending && drift.length === 0) {
    return { ...pending, edit, status: 'rejected', decidedAt, reason: 'The table is as it was again.' };
  }
  const id = pending?.id ?? idFor('c', randomUUID());
  edit.keys = await keysOfNewColumns(context, edit, `SELECT * FROM ${qualified(edit.table)}`);
  const plan = await planDownstream(context, edit, dryRun ? '' : id);
  const reasons = [
    ...drift.filter(({ kind }) => kind === 'missing').map(({ column }) => `${column} was dropped from ${table}.`),
    ...(context.config.propagation.onScan === 'review' ? ['propagation.onScan is review.'] : []),
    ...plan.holds.map(holdSentences),
  ];
  const status = reasons.length > 0 ? 'pending' : 'applied';
  const found = {
    origin: 'scan' as const,
    id,
    table,
    drift,
    edit,
    plan,
    actions: actionsOf(drift),
    holds: [],
    signature: 'scan',
    unfinished: false,
  };
  return { ...found, status, reason: reasons.join(' ') || undefined, createdAt: pending?.createdAt ?? decidedAt };
}

async function undoneIn(context: Context, table: string, lost: Carried[]): Promise<StoredChange | undefined> {
  const live = lost.length > 0 ? await columnsNow(context, table) : undefined;
  return live && redeployed(context, table, { live, lost, changes: await listChanges(context.warehouse, { table }) });
}

async function settle(context: Context, table: string, lease: Lease): Promise<StoredChange[]> {
  const { warehouse } = context;
  const settled: StoredChange[] = [];
  for (const change of (await listChanges(warehouse, { table })).reverse()) {
    if (change.unfinished && change.feed === undefined) settled.push(await endChange(context, lease, change));
  }
  const live = await columnsNow(context, table);
  const change = await examine(context, table, false);
  if (change && change.status !== 'applied') await transition(warehouse, lease, ['new', 'pending'], change);
  if (change) settled.push(change.status === 'applied' ? await carryOut(context, lease, change) : change);
  const lost = await lostSince(context, table);
  const undone = await undoneIn(context, table, lost);
  if (undone) settled.push(await transition(warehouse, lease, ['new'], undone));
  if (lost.length > 0) await forgetCarried(context, table, lost);
  // Last, so that a scan which is killed before this finds the table again.
  if (live) await writeBaseline(context, table, change?.edit.after ?? live);
  else if (change) await writeBaseline(context, table, change.edit.before, true);
  return settled;
}

/** Deals with a table that differs from its baseline. Returns its changes: none, if Driftline made the difference. */
export async function scanTable(context: Context, table: string): Promise<StoredChange[]> {
  const { warehouse } = context;
  await openLedger(warehouse);
  return withLease(context, table, (lease) => settle(context, table, lease));
}

/** The change that `scanTable` would record. It is pending, since nothing has been applied. */
export async function previewScan(context: Context, table: string): Promise<StoredChange | undefined> {
  await openLedger(context.warehouse);
  const change =
    (await examine(context, table, true)) ?? (await undoneIn(context, table, await lostSince(context, table)));
  return change?.status === 'applied' ? { ...change, status: 'pending' } : change;
}
