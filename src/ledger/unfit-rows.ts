// The rows and values of a file that did not go into its table.
import { displayName, type ObjectName } from '../model/object-names.ts';
import type { Dialect } from '../model/ports/warehouse.ts';
import { matching } from './rows.ts';
import { ledger } from './tables.ts';
import { isWorkTable, PROVISIONAL } from './work-table.ts';

function loadIn(target: ObjectName): string {
  return isWorkTable(target) ? `'${PROVISIONAL}' || L` : 'L';
}

/** `rows` is a SELECT of the load `L`, the row's number `N`, its line `AT_LINE`, the reason `WHY` and the text `RAW`. */
export function keepRejectedSql(target: ObjectName, rows: string): string {
  return `INSERT INTO ${ledger('REJECTED')} ("LOAD_ID", "SOURCE_ROW", "SOURCE_LINE", "REASON", "RAW")
SELECT ${loadIn(target)}, N, AT_LINE, WHY, RAW FROM (${rows}) AS R`;
}

/** `values` is a SELECT of the load `L`, the row's number `N`, the column's name `NAME` and the value `TEXT`. */
export function keepRescuedSql(dialect: Dialect, target: ObjectName, values: string): string {
  return `INSERT INTO ${ledger('RESCUED')} ("LOAD_ID", "TARGET", "SOURCE_ROW", "COLUMN_NAME", "VALUE")
SELECT ${loadIn(target)}, ${dialect.literal(displayName(target))}, N, "NAME", "TEXT" FROM (${values}) AS R`;
}

/** A SELECT of the numbers of the rows that a load rejected. */
export function rejectedIn(dialect: Dialect, load: string): string {
  return `SELECT "SOURCE_ROW" FROM ${ledger('REJECTED')} WHERE ${matching(dialect, 'REJECTED', { LOAD_ID: load })}`;
}
