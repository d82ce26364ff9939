import type { ColumnType } from '../model/columns.ts';
import { SqlError, UsageError } from '../model/errors.ts';
import { ownTable, qualified } from '../model/object-names.ts';
import type { Warehouse } from '../model/ports/warehouse.ts';

/** Raise it, with a migration, whenever something stored would otherwise be misread. */
export const FORMAT_VERSION = 1;

const text: ColumnType = { kind: 'text' };
const count: ColumnType = { kind: 'integer', digits: 18 };
const time: ColumnType = { kind: 'timestamp' };
const flag: ColumnType = { kind: 'boolean' };

/** The `DRIFTLINE` schema, as docs/ledger.md describes it. META is last, so that its row means that all are there. */
export const TABLES = {
  LOADS: {
    ID: text,
    FILE: text,
    FEED: text,
    TARGET: text,
    STATUS: text,
    ROWS_READ: count,
    ROWS_LOADED: count,
    ROWS_REJECTED: count,
    CHANGE_ID: text,
    REASON: text,
    ERROR: text,
    ARRIVED_AT: time,
    FINISHED_AT: time,
    EXECUTION: text,
    CHECKSUM: text,
    STANDS: flag,
    DRIFT: text,
    WARNINGS: text,
    FAILED_TESTS: text,
    LEFT_OUT: text,
    STEPS: text,
    ARRIVAL: text,
    NEEDS_FIX: flag,
  },
  CHANGES: {
    ID: text,
    TARGET: text,
    FEED: text,
    STATUS: text,
    REASON: text,
    CREATED_AT: time,
    DECIDED_AT: time,
    DRIFT: text,
    SIGNATURE: text,
    UNFINISHED: flag,
    DETAIL: text,
  },
  REJECTED: { LOAD_ID: text, SOURCE_ROW: count, REASON: text, RAW: text },
  RESCUED: { LOAD_ID: text, TARGET: text, SOURCE_ROW: count, COLUMN_NAME: text, VALUE: text },
  DELETED_KEYS: { TARGET: text, KEY_DIGEST: text, POSITION: text },
  JOURNAL: {
    CHANGE_ID: text,
    LOGGED_AT: time,
    POSITION: count,
    OBJECT: text,
    STEP: text,
    ENGINE: text,
    OUTCOME: text,
    ERROR: text,
    TOKENS: count,
    DDL: text,
  },
  FEEDS: { FEED: text, TARGET: text, MEMORY: text },
  TARGETS: { TARGET: text, HOLDER: text, TOKEN: text, EXPIRES_AT: time, MEMORY: text },
  SILENCES: { FEED: text, LAST_FILE_AT: time, STATUS: text, TRIES_LEFT: count },
  META: { FORMAT_VERSION: count },
} satisfies Record<string, Record<string, ColumnType>>;

export type LedgerTable = keyof typeof TABLES;

export function ledger(table: LedgerTable): string {
  return qualified(ownTable(table));
}

const checked = new WeakSet<Warehouse>();

/** Creates the ledger on first use, and refuses one that a later release wrote. */
export async function openLedger(warehouse: Warehouse): Promise<void> {
  if (checked.has(warehouse)) return;
  const version = await storedVersion(warehouse);
  if (version > FORMAT_VERSION) {
    throw new UsageError(
      `The DRIFTLINE schema has format ${version}, and this release reads up to ${FORMAT_VERSION}. Upgrade Driftline.`,
    );
  }
  if (version === 0) {
    for (const [table, columns] of Object.entries(TABLES)) {
      await warehouse.createTable(
        ownTable(table),
        Object.entries(columns).map(([name, type]) => ({ name, type })),
      );
    }
    await warehouse.query(
      `INSERT INTO ${ledger('META')} SELECT ${FORMAT_VERSION} WHERE NOT EXISTS (SELECT 1 FROM ${ledger('META')})`,
    );
  }
  checked.add(warehouse);
}

async function storedVersion(warehouse: Warehouse): Promise<number> {
  try {
    const [row] = await warehouse.query(`SELECT MAX("FORMAT_VERSION") AS "VERSION" FROM ${ledger('META')}`);
    return Number(row?.VERSION ?? 0);
  } catch (error) {
    if (error instanceof SqlError) return 0;
    throw error;
  }
}
