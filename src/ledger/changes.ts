import type { Drift } from '../model/columns.ts';
import { UsageError } from '../model/errors.ts';
import type { Hold } from '../model/hold.ts';
import type { Plan } from '../model/plan.ts';
import type { Conversion, Dialect, Row, Warehouse } from '../model/ports/warehouse.ts';
import type { Change, TableEdit } from '../model/records.ts';
import type { ReplayJob } from '../model/replay.ts';
import { isoOf, jsonOf, matching, type Page, pageSql, textOf, updateSql, upsertSql } from './rows.ts';
import { ledger } from './tables.ts';

/** A change with everything that is needed to apply, finish or roll it back. */
export interface StoredChange extends Omit<Change, 'objects' | 'dbt' | 'hazards' | 'columns' | 'file'> {
  /** Equal for files with the same drift and holds. */
  signature: string;
  /** Its DDL has begun and not ended. The next holder of the table's lease finishes it. */
  unfinished: boolean;
  edit: TableEdit;
  plan: Plan;
  /** What a rollback did downstream, or has begun to do. */
  undo?: Plan;
  /** How a rebuild fills the retyped columns. */
  conversions?: Conversion[];
  /** Known columns that the file lacks, reported or not. A person may pair any of them with a new header. */
  absent?: string[];
  /** The holds on its files that a person was shown. Approval lifts these and no others. */
  holds: Hold[];
  /** Only for a change that `apply` made. */
  declared?: {
    file: string;
    statement: string;
    fullRefresh?: boolean;
    /** The table's own DDL has begun and not ended. The next `apply` finishes it. */
    begun?: boolean;
    /** The columns that only got another default or NOT NULL. A rollback gives them their old definitions. */
    redefined?: string[];
    /** What a rollback does to the table. */
    inverse?: TableEdit;
  };
  /** The load that opened it. A hold about that file's own rows is lifted for no other. */
  openedBy?: string;
  /** Only for a change that a replay made. Approval runs this again. */
  replay?: ReplayJob;
}

export function publicChange(change: StoredChange): Change {
  const { id, table, feed, status, drift, reason, needsFix, createdAt, decidedAt, decidedBy, actions, edit, plan } =
    change;
  const columns = { before: edit.before, after: edit.after };
  return {
    id,
    table,
    feed,
    file: change.declared?.file,
    status,
    drift,
    reason,
    needsFix: status === 'pending' ? needsFix : undefined,
    createdAt,
    decidedAt,
    decidedBy,
    actions,
    hazards: plan.hazards,
    objects: plan.objects,
    dbt: plan.dbt,
    columns,
  };
}

export function saveChangeSql(dialect: Dialect, change: StoredChange): string {
  const { id, table, feed, status, reason, createdAt, decidedAt, drift, signature, unfinished, ...detail } = change;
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
  });
}

export async function saveChange(warehouse: Warehouse, change: StoredChange): Promise<void> {
  await warehouse.query(saveChangeSql(warehouse.dialect, change));
}

export function changeFrom(row: Row): StoredChange {
  return {
    ...(JSON.parse(String(row.DETAIL)) as Pick<StoredChange, 'actions' | 'edit' | 'plan' | 'holds'>),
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
