import type { ColumnType } from '../model/columns.ts';
import { ownTable, qualified } from '../model/object-names.ts';

const text: ColumnType = { kind: 'text' };
const count: ColumnType = { kind: 'integer', digits: 18 };
const time: ColumnType = { kind: 'timestamp' };
const flag: ColumnType = { kind: 'boolean' };

const LOADS = {
  ID: text,
  FILE: text,
  FEED: text,
  TARGET: text,
  STATUS: text,
  ROWS_READ: count,
  ROWS_LOADED: count,
  ROWS_REJECTED: count,
  ROWS_INSERTED: count,
  ROWS_UPDATED: count,
  ROWS_DELETED: count,
  ROWS_UNCHANGED: count,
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
  NAME_ORDER: text,
  NAME_DATE: text,
  PLAIN_NAME: text,
  UNPACKED: text,
  KEPT: text,
  BYTES: count,
  RECIPE: text,
  ANOMALIES: text,
  PROFILE: text,
  REPLACED_BY: text,
  KEPT_CHECKSUM: text,
  OWED: text,
  REPAIRS: text,
  GROUP_NAME: text,
  DELIVERY: text,
  SCOPE: text,
  AS_OF: time,
  STRAY: text,
  ROWS_UNFIT: count,
};

/** The `DRIFTLINE` schema, as docs/ledger.md describes it. META is last, so that its row means that all are there. */
export const TABLES = {
  LOADS,
  REPLAYED: LOADS,
  DECISIONS: {
    DECIDED_AT: time,
    DECIDED_BY: text,
    ACTION: text,
    TARGET: text,
    SUBJECT: text,
    BACKUP: text,
    DECIDED_BECAUSE: text,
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
  REJECTED: { LOAD_ID: text, SOURCE_ROW: count, REASON: text, RAW: text, SOURCE_LINE: count },
  RESCUED: { LOAD_ID: text, TARGET: text, SOURCE_ROW: count, COLUMN_NAME: text, VALUE: text },
  DELETED_KEYS: { TARGET: text, KEY_DIGEST: text, POSITION: text, LOAD_ID: text },
  REPLACED: { TARGET: text, LOAD_ID: text, WRITTEN_BY: text, KEY_DIGEST: text, ROW: text },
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
  FEEDS: { FEED: text, TARGET: text, MEMORY: text, SETTINGS: text },
  TARGETS: { TARGET: text, TOKEN: text, MEMORY: text },
  SILENCES: { FEED: text, LAST_FILE_AT: time, STATUS: text, TRIES_LEFT: count },
  META: { FORMAT_VERSION: count },
} satisfies Record<string, Record<string, ColumnType>>;

export type LedgerTable = keyof typeof TABLES;

export function ledger(table: LedgerTable): string {
  return qualified(ownTable(table));
}
