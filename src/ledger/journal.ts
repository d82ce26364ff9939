import type { Warehouse } from '../model/ports/warehouse.ts';
import { insertSql, isoOf, matching, textOf } from './rows.ts';
import { ledger } from './tables.ts';

/** One attempt at one step of a change. */
export interface JournalEntry {
  object: string;
  /** Such as `add`, `rebuild` or `rewrite`. */
  step: string;
  outcome: string;
  engine?: string;
  error?: string;
  tokens?: number;
  ddl?: string;
}

/** Appends entries in one statement. */
export async function journal(
  { warehouse, now }: { warehouse: Warehouse; now(): Date },
  changeId: string,
  entries: JournalEntry[],
): Promise<void> {
  if (entries.length === 0) return;
  const rows = entries.map((entry, position) => ({
    CHANGE_ID: changeId,
    LOGGED_AT: now().toISOString(),
    POSITION: position,
    OBJECT: entry.object,
    STEP: entry.step,
    ENGINE: entry.engine,
    OUTCOME: entry.outcome,
    ERROR: entry.error,
    TOKENS: entry.tokens,
    DDL: entry.ddl,
  }));
  await warehouse.query(insertSql(warehouse.dialect, 'JOURNAL', rows));
}

export async function journalOf(warehouse: Warehouse, changeId: string): Promise<(JournalEntry & { at: string })[]> {
  const where = matching(warehouse.dialect, 'JOURNAL', { CHANGE_ID: changeId });
  const rows = await warehouse.query(
    `SELECT * FROM ${ledger('JOURNAL')} WHERE ${where} ORDER BY "LOGGED_AT", "POSITION"`,
  );
  return rows.map((row) => ({
    at: isoOf(row.LOGGED_AT),
    object: String(row.OBJECT),
    step: String(row.STEP),
    outcome: String(row.OUTCOME),
    engine: textOf(row.ENGINE),
    error: textOf(row.ERROR),
    tokens: row.TOKENS === null ? undefined : Number(row.TOKENS),
    ddl: textOf(row.DDL),
  }));
}

/** Whether the table's last rebuild ran out of time, or was abandoned. */
export async function wasRebuildStopped(warehouse: Warehouse, table: string): Promise<boolean> {
  const where = matching(warehouse.dialect, 'JOURNAL', { OBJECT: table, STEP: 'rebuild' });
  const [last] = await warehouse.query(
    `SELECT "OUTCOME" FROM ${ledger('JOURNAL')} WHERE ${where} ORDER BY "LOGGED_AT" DESC LIMIT 1`,
  );
  return last?.OUTCOME === 'stopped';
}
