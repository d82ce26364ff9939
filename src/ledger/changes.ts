import type { Drift } from '../model/columns.ts';
import { DriftlineError, UsageError } from '../model/errors.ts';
import { type Hold, proposedIn } from '../model/hold.ts';
import type { Plan } from '../model/plan.ts';
import type { Conversion, Dialect, Row, Warehouse } from '../model/ports/warehouse.ts';
import type { Change, TableEdit } from '../model/records.ts';
import type { StandingRepair } from '../model/repair.ts';
import type { ReplayJob } from '../model/replay.ts';
import { changeStatus } from '../wording/records.ts';
import { commitNow, keepingFenceSql, type Lease } from './lease.ts';
import { among, isoOf, jsonOf, matching, type Page, pageSql, textOf, updateSql, upsertSql } from './rows.ts';
import { ledger } from './tables.ts';

/**
 * The steps of a rollback, in their order. The table gets its old columns back, the views follow it, the new columns
 * leave the views, and a replay gives the values of a renamed header their own column.
 */
export type UndoStep = 'restore' | 'follow' | 'withdraw' | 'split';

/** A rollback's plan. It is stored whole before the first write, and again after each step. */
export interface Undo extends Plan {
  /** The steps that have not ended. */
  left: UndoStep[];
  /** What `restore` does to the table. */
  inverse?: TableEdit;
  /** The renames that `split` undoes. */
  parted?: { from: string; to: string }[];
  /** The repairs that it undoes. */
  repairs?: StandingRepair[];
}

interface AnyChange extends Omit<Change, 'objects' | 'dbt' | 'hazards' | 'columns' | 'feed' | 'file' | 'owed'> {
  /** Equal for files with the same drift and holds. */
  signature: string;
  /** Its DDL has begun and not ended. The next holder of the table's lease finishes it. */
  unfinished: boolean;
  edit: TableEdit;
  plan: Plan;
  /** The holds that a person was shown. Approval lifts these and no others. */
  holds: Hold[];
  /**
   * The changes to its delivery's other tables, which are recorded by themselves only once they are applied. Approving
   * it approves those that have a `reason`. The rest need no approval, or have had it.
   */
  siblings?: StoredChange[];
  /** Its rollback, once that has begun. */
  undo?: Undo;
}

interface FeedsChange extends AnyChange {
  feed: string;
  /** How a rebuild fills the retyped columns. */
  conversions?: Conversion[];
}

/** A file needs it. Approval runs the files that wait again. */
export interface LoadChange extends FeedsChange {
  origin: 'load';
  /** Known columns that the file lacks, reported or not. A person may pair any of them with a new header. */
  absent?: string[];
  /** The load that opened it. A hold about that file's own rows is lifted for no other. */
  openedBy?: string;
  /** The sender whose files wait on it, as `senderKey` gives it. */
  sender?: string;
}

/** A replay needs it. Approval runs `replay` again. */
export interface ReplayChange extends FeedsChange {
  origin: 'replay';
  replay: ReplayJob;
}

/** Someone else has altered the table, and only what is downstream is left to change. */
export interface ScanChange extends AnyChange {
  origin: 'scan';
  feed?: undefined;
}

/** `apply` made it, from a CREATE TABLE file. */
export interface DeclaredChange extends AnyChange {
  origin: 'declared';
  feed?: undefined;
  declared: {
    file: string;
    statement: string;
    fullRefresh?: boolean;
    /** The table's own DDL has begun and not ended. The next `apply` finishes it. */
    begun?: boolean;
    /** The columns that only got another default or NOT NULL. A rollback gives them their old definitions. */
    redefined?: string[];
  };
}

/** A change with everything that is needed to apply, finish or roll it back. */
export type StoredChange = LoadChange | ReplayChange | ScanChange | DeclaredChange;

export function isDeclared(change: StoredChange): change is DeclaredChange {
  return change.origin === 'declared';
}

export function owedOn(change: StoredChange): Change['owed'] {
  const { status, unfinished, undo } = change;
  if (undo && status === 'applied') return 'rollback';
  if (unfinished) return 'approve';
  return isDeclared(change) && change.declared.begun && status !== 'rejected' ? 'apply' : undefined;
}

export function publicChange(change: StoredChange): Change {
  const { id, table, feed, status, drift, reason, needsFix, createdAt, decidedAt, decidedBy, actions, edit, plan } =
    change;
  const columns = { before: edit.before, after: edit.after };
  const others = status === 'pending' ? (change.siblings ?? []) : [];
  const repairs = proposedIn([change, ...others].flatMap(({ holds }) => holds));
  return {
    id,
    table,
    feed,
    file: isDeclared(change) ? change.declared.file : undefined,
    status,
    drift,
    reason,
    needsFix: status === 'pending' ? needsFix : undefined,
    owed: owedOn(change),
    createdAt,
    decidedAt,
    decidedBy,
    decidedBecause: change.decidedBecause,
    actions: [...actions, ...others.flatMap((other) => other.actions.map((action) => `In ${other.table}: ${action}`))],
    hazards: [change, ...others].flatMap((one) => one.plan.hazards),
    repairs: repairs.length > 0 ? repairs : undefined,
    objects: [change, ...others].flatMap((one) => one.plan.objects),
    dbt: plan.dbt,
    columns,
  };
}

/** A status, or `new` for a change that is not in the ledger yet. */
export type From = Change['status'] | 'new';

/** Those from which a change can still be planned again, and applied. */
export const OPEN: readonly From[] = ['new', 'pending', 'failed', 'rejected'];

/** A file that is unloaded and retried asks its old question again, under the same id. */
export const ASKABLE: readonly From[] = [...OPEN, 'applied', 'rolled_back'];

/** For a commit that has the fence: records a change as `to`, if it is new or has one of the statuses `from`. */
export function transitionSql(dialect: Dialect, from: readonly From[], to: StoredChange): string {
  const { id, table, feed, status, reason, createdAt, decidedAt, drift, signature, unfinished, ...detail } = to;
  return upsertSql(dialect, 'CHANGES', {
    key: { ID: id },
    values: {
      TARGET: table,
      FEED: feed,
      STATUS: status,
      REASON: reason,
      CREATED_AT: createdAt,
      DECIDED_AT: decidedAt,
      DRIFT: drift,
      SIGNATURE: signature,
      UNFINISHED: unfinished,
      DETAIL: detail,
    },
    when: `T.${among(dialect, 'STATUS', [...from])}`,
  });
}

/**
 * Records a change as `to`, with `more` in the same commit. It must have one of the statuses `from`, and the lease must
 * still be held. The lease stays good for further commits.
 */
export async function transition<To extends StoredChange>(
  warehouse: Warehouse,
  lease: Lease,
  from: readonly From[],
  to: To,
  more: string[] = [],
): Promise<To> {
  const { dialect } = warehouse;
  const [row] = await warehouse.query(
    `SELECT "STATUS" FROM ${ledger('CHANGES')} WHERE ${matching(dialect, 'CHANGES', { ID: to.id })}`,
  );
  if (!from.includes((row?.STATUS ?? 'new') as From))
    throw new DriftlineError(`Change ${to.id} is now ${changeStatus(await getChange(warehouse, to.id))}.`);
  await commitNow(warehouse, {
    statements: [transitionSql(dialect, from, to), ...more],
    fence: keepingFenceSql(dialect, lease),
  });
  return to;
}

export function changeFrom(row: Row): StoredChange {
  return {
    ...JSON.parse(String(row.DETAIL)),
    id: String(row.ID),
    table: String(row.TARGET),
    feed: textOf(row.FEED),
    status: row.STATUS as Change['status'],
    reason: textOf(row.REASON),
    createdAt: isoOf(row.CREATED_AT),
    decidedAt: row.DECIDED_AT === null ? undefined : isoOf(row.DECIDED_AT),
    drift: jsonOf<Drift[]>(row.DRIFT) ?? [],
    signature: String(row.SIGNATURE),
    unfinished: row.UNFINISHED === true,
  };
}

export type ChangeFilter = Partial<Pick<StoredChange, 'id' | 'table' | 'feed' | 'status' | 'signature'>> & Page;

/** Newest first. */
export async function listChanges(warehouse: Warehouse, filter: ChangeFilter = {}): Promise<StoredChange[]> {
  const { id, table, feed, status, signature } = filter;
  const where = matching(warehouse.dialect, 'CHANGES', {
    ID: id,
    TARGET: table,
    FEED: feed,
    STATUS: status,
    SIGNATURE: signature,
  });
  const rows = await warehouse.query(
    `SELECT * FROM ${ledger('CHANGES')} WHERE ${where} ORDER BY "CREATED_AT" DESC, "ID"${pageSql(filter)}`,
  );
  return rows.map(changeFrom);
}

export async function getChange(warehouse: Warehouse, id: string): Promise<StoredChange> {
  const [change] = await listChanges(warehouse, { id });
  if (!change) throw new UsageError(`There is no change ${JSON.stringify(id)}. List them with: driftline changes`);
  return change;
}

/** Closes a pending change that no file waits for any more, because each has loaded or moved to another change. */
export function closeIfUnwantedSql(dialect: Dialect, id: string, at: string): string {
  const waiting = `SELECT 1 FROM ${ledger('LOADS')} WHERE ${matching(dialect, 'LOADS', { CHANGE_ID: id })} AND "STATUS" IN ('held', 'failed')`;
  return updateSql(
    dialect,
    'CHANGES',
    { STATUS: 'rejected', REASON: 'No file waits for this change any more.', DECIDED_AT: at },
    `${matching(dialect, 'CHANGES', { ID: id, STATUS: 'pending' })} AND NOT EXISTS (${waiting})`,
  );
}

/** Skips the files that wait for a change which a person has declined. */
export function skipWaitingSql(dialect: Dialect, id: string): string {
  const skipped = { STATUS: 'skipped', REASON: `Its change, ${id}, was declined.`, ERROR: undefined };
  const theirs = `${matching(dialect, 'LOADS', { CHANGE_ID: id })} AND "STATUS" IN ('held', 'failed')`;
  return updateSql(dialect, 'LOADS', skipped, theirs);
}
