import type { TypedName } from '../../model/columns.ts';
import type { ObjectName } from '../../model/object-names.ts';
import { qualified, quote } from '../../model/object-names.ts';
import type { Feed } from '../../model/settings.ts';
import { strategyOf } from '../../model/strategy.ts';

/** Whether the file wrote a row, and the row's number there. */
export const FROM_FILE: TypedName = { name: '_DRIFTLINE_FROM_FILE', type: { kind: 'boolean' } };

export const FILE_ROW: TypedName = { name: '_DRIFTLINE_FILE_ROW', type: { kind: 'integer', digits: 18 } };

/** A row's key or slice, and the turn in which that was written. Two turns of one unit are never in the table together. */
export const UNIT: TypedName = { name: '_DRIFTLINE_UNIT', type: { kind: 'text' } };

export const TURN: TypedName = { name: '_DRIFTLINE_TURN', type: { kind: 'integer', digits: 18 } };

/** The rows that data tests judge. */
export interface Judged {
  table: ObjectName;
  columns: TypedName[];
  /** Those of the columns that the table has today, which are all that its views know of. */
  present: string[];
  /** Columns that the warehouse will fill in the file's rows, with values that cannot be known yet. */
  defaulted: string[];
  /** They are all that the table has at some time during a batch, and have `UNIT` and `TURN` too. */
  isOverTime?: true;
  /** A SELECT for `query`, of these columns, `FROM_FILE` and `FILE_ROW`. */
  select(columns: TypedName[]): string;
}

/** A table as it stands. Of one that `feed` keeps as a history, only the current rows. With `instead`, other rows in its place. */
export function asItIs(
  table: ObjectName,
  columns: TypedName[],
  feed?: Feed,
  instead?: { from: string; present: string[] },
): Judged {
  const isHistory = feed && strategyOf(feed).keepsVersions && columns.some(({ name }) => name === '_VALID_TO');
  const marks = [`FALSE AS ${quote(FROM_FILE.name)}`, `CAST(NULL AS INTEGER) AS ${quote(FILE_ROW.name)}`];
  return {
    table,
    columns,
    present: instead?.present ?? columns.map(({ name }) => name),
    defaulted: [],
    select: (wanted) =>
      `SELECT ${[...wanted.map(({ name }) => quote(name)), ...marks].join(', ')} FROM ${instead?.from ?? qualified(table)}${isHistory ? ' WHERE "_VALID_TO" IS NULL' : ''}`,
  };
}
