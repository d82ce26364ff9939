import type { Warehouse } from '../model/ports/warehouse.ts';
import { isoOf, upsertSql } from './rows.ts';
import { ledger } from './tables.ts';

/** What the team has been told of a quiet feed. */
export interface Silence {
  feed: string;
  lastFileAt?: string;
  status: string;
  triesLeft: number;
}

export interface Silences {
  all(): Promise<Silence[]>;
  put(silence: Silence): Promise<void>;
}

export function storedSilences(warehouse: Warehouse): Silences {
  return {
    all: async () =>
      (await warehouse.query(`SELECT * FROM ${ledger('SILENCES')}`)).map((row) => ({
        feed: String(row.FEED),
        lastFileAt: row.LAST_FILE_AT ? isoOf(row.LAST_FILE_AT) : undefined,
        status: String(row.STATUS),
        triesLeft: Number(row.TRIES_LEFT),
      })),
    async put({ feed, lastFileAt, status, triesLeft }) {
      const values = { LAST_FILE_AT: lastFileAt, STATUS: status, TRIES_LEFT: triesLeft };
      await warehouse.query(upsertSql(warehouse.dialect, 'SILENCES', { key: { FEED: feed }, values }));
    },
  };
}
