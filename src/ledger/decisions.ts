import type { Dialect, Row, Warehouse } from '../model/ports/warehouse.ts';
import { insertSql, isoOf, matching, textOf } from './rows.ts';
import { ledger } from './tables.ts';

/** Something that a person, or Driftline for them, did to a table. */
export interface Decision {
  at: string;
  /** Absent for what Driftline did by itself. */
  by?: string;
  because?: string;
  action: 'approve' | 'reject' | 'rollback' | 'unload' | 'replay' | 'forget' | 'dismiss' | 'drop' | 'upgrade';
  table: string;
  /** The ids of the change or loads, or the column of an erasure. Never a value. */
  subject?: string;
  /** The name of the backup that it left in the ledger's schema. */
  backup?: string;
}

export function decisionSql(dialect: Dialect, { at, by, because, action, table, subject, backup }: Decision): string {
  const row = { DECIDED_AT: at, DECIDED_BY: by, ACTION: action, TARGET: table, SUBJECT: subject, BACKUP: backup };
  return insertSql(dialect, 'DECISIONS', [{ ...row, DECIDED_BECAUSE: because }]);
}

export function decisionFrom(row: Row): Decision {
  return {
    at: isoOf(row.DECIDED_AT),
    by: textOf(row.DECIDED_BY),
    because: textOf(row.DECIDED_BECAUSE),
    action: row.ACTION as Decision['action'],
    table: String(row.TARGET),
    subject: textOf(row.SUBJECT),
    backup: textOf(row.BACKUP),
  };
}

/** Oldest first. */
export async function listDecisions(warehouse: Warehouse, table?: string): Promise<Decision[]> {
  const where = matching(warehouse.dialect, 'DECISIONS', { TARGET: table });
  const rows = await warehouse.query(`SELECT * FROM ${ledger('DECISIONS')} WHERE ${where} ORDER BY "DECIDED_AT"`);
  return rows.map(decisionFrom);
}
