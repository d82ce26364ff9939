// The one transaction in which a replay's rows and records take the place of the old ones.
import { among, updateSql, upsertSql } from '../../ledger/rows.ts';
import { ledger, TABLES } from '../../ledger/tables.ts';
import { clearWorkSql, ofWork, PROVISIONAL, replayedIds } from '../../ledger/work-table.ts';
import { displayName, type ObjectName, qualified, quote } from '../../model/object-names.ts';
import type { Dialect } from '../../model/ports/warehouse.ts';
import type { StoredFeed } from './members.ts';
import { arrivingRows, arrivingValue, isReplayed, type Sides } from './result.ts';

/** Rows are deleted and inserted, so the table keeps its grants, policies and streams. `backup` has the old ones. */
function rowsSql(sides: Sides, backup: ObjectName): string[] {
  const { dialect, feed, work, before, after, managed, foreign, unfed } = sides;
  const [target, old] = [qualified(feed.target), qualified(backup)];
  // A load that had no row left in the table has only its record to say when it loaded.
  const times = `SELECT "ID", COALESCE(MAX(T."_LOADED_AT"), MAX(L."FINISHED_AT")) AS "AT" FROM ${ledger('LOADS')} AS L
    LEFT JOIN (SELECT DISTINCT "_LOAD_ID", "_LOADED_AT" FROM ${old}) AS T ON T."_LOAD_ID" = L."ID"
    WHERE L."ID" IN (${replayedIds(dialect, work)}) GROUP BY "ID"`;
  const insert = (columns: string[], where: string): string => {
    const rows = `SELECT ${columns.map((name) => arrivingValue(sides, name)).join(', ')} FROM ${arrivingRows(sides, old)}${where}`;
    const values = columns.map((name) => (managed && name === '_LOADED_AT' ? 'L."AT"' : `S.${quote(name)}`));
    return `INSERT INTO ${target} (${columns.map(quote).join(', ')}) SELECT ${values.join(', ')} FROM (${rows}) AS S
      ${managed ? `JOIN (${times}) AS L ON L."ID" = S."_LOAD_ID"` : ''}`;
  };
  const all = after.map(({ name }) => name);
  const fed = all.filter((name) => !unfed.includes(name));
  const hasDefaults = foreign.some(({ name }) => before.some((column) => column.name === name && column.hasDefault));
  const inserts = hasDefaults
    ? [insert(all, ' AND B."_WAS"'), insert(fed, ' AND B."_WAS" IS NULL')]
    : [insert(foreign.length > 0 ? all : fed, '')];
  return [`DELETE FROM ${target} AS T WHERE ${isReplayed(sides)}`, ...inserts];
}

/** The records of loads that are taken out. Their kept files stay. */
export function unloadedSql(dialect: Dialect, ids: string[], by: string | undefined, at: string): string[] {
  if (ids.length === 0) return [];
  const REASON = `${by ?? 'Someone'} took it out at ${at.slice(0, 16).replace('T', ' ')} UTC.`;
  const record = {
    STATUS: 'unloaded',
    STANDS: false,
    REASON,
    ROWS_LOADED: 0,
    ROWS_REJECTED: 0,
    REPLACED_BY: undefined,
  };
  return [
    ...(['REJECTED', 'RESCUED'] as const).map(
      (table) => `DELETE FROM ${ledger(table)} WHERE ${among(dialect, 'LOAD_ID', ids)}`,
    ),
    updateSql(dialect, 'LOADS', record, among(dialect, 'ID', ids)),
  ];
}

/** What reading a file again may change in its record. */
const REREAD = Object.keys(TABLES.LOADS).filter((name) => /^(ROWS_\w+|RECIPE|REPLACED_BY|KEPT|BYTES)$/.test(name));

export function swapSql(sides: Sides, backup: ObjectName, feeds: Map<string, StoredFeed>): string[] {
  const { dialect, feed, work } = sides;
  const TARGET = displayName(feed.target);
  const theirs = `"LOAD_ID" IN (${replayedIds(dialect, work)})`;
  const confirmed = `"LOAD_ID" = SUBSTR("LOAD_ID", ${PROVISIONAL.length + 1})`;
  const moved = `"TARGET" = ${dialect.literal(TARGET)}`;
  return [
    ...rowsSql(sides, backup),
    ...(['REJECTED', 'RESCUED'] as const).map((table) => `DELETE FROM ${ledger(table)} WHERE ${theirs}`),
    `UPDATE ${ledger('REJECTED')} SET ${confirmed} WHERE "LOAD_ID" IN (${replayedIds(dialect, work, PROVISIONAL)})`,
    `UPDATE ${ledger('RESCUED')} SET ${confirmed}, ${moved} WHERE ${ofWork(dialect, work)}`,
    `DELETE FROM ${ledger('DELETED_KEYS')} WHERE ${moved}`,
    `UPDATE ${ledger('DELETED_KEYS')} SET ${moved} WHERE ${ofWork(dialect, work)}`,
    `MERGE INTO ${ledger('LOADS')} AS T USING (SELECT * FROM ${ledger('REPLAYED')} WHERE ${ofWork(dialect, work)}) AS S
      ON T."ID" = S."ID" WHEN MATCHED THEN UPDATE SET ${REREAD.map((name) => `${quote(name)} = S.${quote(name)}`).join(', ')}`,
    ...[...feeds].map(([FEED, { memory, settings }]) =>
      upsertSql(dialect, 'FEEDS', { key: { FEED, TARGET }, values: { MEMORY: memory, SETTINGS: settings } }),
    ),
    ...clearWorkSql(dialect, work),
  ];
}
