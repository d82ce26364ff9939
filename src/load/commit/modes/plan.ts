import type { Arrival } from '../../../model/arrival.ts';
import type { TypedName } from '../../../model/columns.ts';
import type { Hold } from '../../../model/hold.ts';
import { quote } from '../../../model/object-names.ts';
import type { Dialect } from '../../../model/ports/warehouse.ts';
import type { ColumnPlan } from '../../../schema/column-plan.ts';
import type { CompareInputs } from '../../inputs.ts';
import type { Order } from '../../values/instants.ts';
import { byFileSql, fileIndexSql, rowInFileSql } from '../../values/stage-columns.ts';

/** The rows on their way into the target. */
export interface Outflow {
  /** A SELECT of `columns`, and of `_SOURCE_ROW` if `numbered`. */
  select: string;
  /** Each with the type that the target needs for it. */
  columns: TypedName[];
  numbered: boolean;
  /** Why the transform cannot take the columns as approval would make them. There are then no rows. */
  fault?: string;
}

/** One reason to reject a row, as SQL over the stage. */
export interface Check {
  plan: ColumnPlan;
  kind: 'misfit' | 'empty' | 'shortened' | 'before';
  when: string;
  reason: string;
  /** What such a misfit is, where that is more than "not of the type". */
  cause?: string;
}

export interface Rejects {
  plans: ColumnPlan[];
  /** The checks that some row fails, under the types that the columns had before any was made text. */
  failing?: Check[];
  count: number;
  /** SQL for a row's reason, which is NULL for a row that loads. Absent if no row is rejected. */
  reason?: string;
  holds: Hold[];
  /** For each column that is to become text, how many values do not fit the type that it has. */
  misfits?: Record<string, number>;
}

/** A column of a key or a slice. With `bytewise`, the table's has a collation, which is not to count. */
export type Compared = TypedName & { bytewise?: true };

/** A column of the outflow, with conditions over the stage. */
export interface Gap {
  name: string;
  /** The row says nothing of it. */
  silent: string;
  /** The row lacks one of the values that it is computed from, and so says nothing if the result is NULL. */
  computed?: string;
  /** The row's silence could also mean NULL. */
  unsure?: string;
}

/** A file's rows, and the part that each column plays in the feed's mode. */
export interface Movement {
  outflow: Outflow;
  rejects: Rejects;
  /** Columns that the table is not to get. */
  rescued: ColumnPlan[];
  keys: Compared[];
  /** The `orderBy` column. */
  order?: Order;
  /** The `replaceBy` columns. */
  slices: Compared[];
  /** A SELECT of the outflow with `_SOURCE_ROW`, and with `GONE` for whether `deleteWhen` holds. */
  marked: string;
  /** Columns that the file gives no value for, so that a key keeps the one it has. */
  untouched: string[];
  /** Columns that are computed without one of their inputs. A key keeps its value where the result is NULL. */
  partial: string[];
  /** Under `history`, columns that only say when the file is from, and so open no version by themselves. */
  stamps?: string[];
  /** The columns about which some rows are silent, so that their keys keep their values: see `carry.ts`. */
  gaps?: { stage: string; columns: Gap[] };
  /** Under `snapshot`, a SELECT of the keys that the file lists, in rejected rows too. In a batch, with `_SOURCE_ROW`. */
  listed?: string;
  /** A rejected row's key cannot be read, so no key is known to be absent. */
  unsure: boolean;
  /** The table's rows that the file may remove, unless it may remove any. `columns` are the scope's, if it has them. */
  scope?: Required<Clearing> & { columns?: Compared[] };
  /** A SELECT of the slice that the path names, which goes even if the file has no rows. */
  stated?: string;
  /** Under `append`, the earlier versions of the file whose rows go, by load. */
  replaces?: string[];
}

export const GONE = '"_GONE"';

/** The table's rows `T` for which some row `D` of `rows` meets `on`. No two rows of `rows` meet it for the same `T`. */
export interface Clearing {
  rows?: string;
  on: string;
}

/**
 * What a load does to its table, whatever the mode. The commit, the counts and the data tests all read it. Its SQL
 * calls a row of `rows` S, and the table's row T.
 */
export interface RowPlan {
  /** Deleted first. */
  clears: Clearing[];
  /** A SELECT of the outflow's columns and `_SOURCE_ROW`, and of whatever the conditions read. */
  rows: string;
  /** Which T an S is about. Without it, each S is a new row. */
  match?: string;
  deletes?: string;
  /** With `credits`, the row then counts as written by this file. */
  updates?: { when: string; set: [column: string, value: string][]; credits: boolean };
  /** For an S without a T, the first that applies. `more` are columns of S besides the outflow's. */
  inserts: { when: string; more: string[] }[];
  /** For one file: 'inserted', 'updated' or 'deleted', or NULL if S changes nothing. */
  outcome?: string;
  /**
   * For a batch: a SELECT of how many `_ROWS` have each `_OUTCOME` in the turn of each `_FILE`. A row that a snapshot
   * deletes is 'absent', and 'odd' says that the plan holds only for the files before that one.
   */
  tally?: string;
  /** For a batch: every row that its files write, even one that a later file replaces. By default, those that it inserts. */
  passing?: { rows: string; more: string[] };
  /** A SELECT of the rows that it replaces, each with the `_SOURCE_ROW` that does so as `_BY`, unless those are the T that it matches. */
  replaced?: string;
}

export function listOf(columns: { name: string }[], alias?: string): string {
  return columns.map(({ name }) => `${alias ? `${alias}.` : ''}${quote(name)}`).join(', ');
}

/** The column of the row `alias`, as it is compared. */
export function comparedIn(alias: string, { name, bytewise }: Compared): string {
  return bytewise ? `COLLATE(${alias}.${quote(name)}, '')` : `${alias}.${quote(name)}`;
}

export function sameKey(keys: Compared[], one: string, other: string): string {
  return keys.map((key) => `${comparedIn(one, key)} = ${comparedIn(other, key)}`).join(' AND ');
}

/** NULL is a slice's value like any other. */
export function sameSlice(slices: Compared[], one: string, other: string): string {
  return slices
    .map((slice) => `(${comparedIn(one, slice)} IS NOT DISTINCT FROM ${comparedIn(other, slice)})`)
    .join(' AND ');
}

/** Whether the stage holds several files that are each a load of their own. */
export function isBatch({ files, together }: Pick<CompareInputs, 'files' | 'together'>): boolean {
  return files.length > 1 && !together;
}

/** For a PARTITION BY or a GROUP BY, so that it keeps a batch's files apart. */
export function andFile(inputs: CompareInputs, row = '"_SOURCE_ROW"'): string {
  return isBatch(inputs) ? `, ${fileIndexSql(row)}` : '';
}

/** Whether an outer join on the key found a row for `alias`. */
export function isFound(keys: TypedName[], alias: string): string {
  return `${alias}.${quote(keys[0]?.name ?? '')} IS NOT NULL`;
}

/** NULL comes before every value. */
export function precedes(one: string, other: string): string {
  return `COALESCE(${one} < ${other}, ${one} IS NULL AND ${other} IS NOT NULL)`;
}

/** What a key that the table has gets from S, in each column that the file speaks for. */
export function newValues({ outflow, keys, untouched, partial }: Movement, old: string): [TypedName, string][] {
  return outflow.columns
    .filter(({ name }) => !keys.some((key) => key.name === name) && !untouched.includes(name))
    .map((column) => {
      const name = quote(column.name);
      return [column, partial.includes(column.name) ? `COALESCE(S.${name}, ${old}.${name})` : `S.${name}`];
    });
}

/** Whether S would change any value of the row `old`. */
export function changes(dialect: Dialect, movement: Movement, old: string): string {
  const compared = newValues(movement, old).filter(([{ name }]) => !movement.stamps?.includes(name));
  const tests = compared.map(([{ name, type }, value]) => {
    // As text, a value has no collation under which a change of case would be none.
    const side = (sql: string): string =>
      type.kind === 'other' || type.kind === 'text' ? dialect.toText(sql, type) : sql;
    return `(${side(value)} IS DISTINCT FROM ${side(`${old}.${quote(name)}`)})`;
  });
  return `(${tests.join(' OR ') || 'FALSE'})`;
}

/** `rows`, or with `more`, the columns of `unit` in both. */
export function withUnits(rows: string, unit: Compared[], more: string | undefined): string {
  return more ? `SELECT ${listOf(unit)} FROM (${rows}) AS U UNION ALL ${more}` : rows;
}

export function inScope({ scope }: Movement, table: string): string {
  return scope ? `(SELECT T.* FROM ${table} AS T JOIN (${scope.rows}) AS D ON ${scope.on})` : table;
}

/** The rows of `table` whose keys a snapshot does not list. */
export function absentRows(movement: Movement, table: string): string {
  const { keys, listed } = movement;
  return `SELECT T.* FROM ${inScope(movement, table)} AS T LEFT JOIN (${listed}) AS L ON ${sameKey(keys, 'T', 'L')}
WHERE ${isFound(keys, 'T')} AND NOT (${isFound(keys, 'L')})`;
}

/** The table without the rows that the plan clears. */
export function remaining({ clears }: Pick<RowPlan, 'clears'>, table: string): string {
  return clears.reduce(
    (from, { rows, on }) =>
      rows
        ? `(SELECT T.* FROM ${from} AS T LEFT JOIN (SELECT *, TRUE AS "_HIT" FROM (${rows}) AS R) AS D ON ${on} WHERE D."_HIT" IS NULL)`
        : `(SELECT * FROM ${from} AS T WHERE NOT COALESCE(${on}, FALSE))`,
    table,
  );
}

/** Each target column, and its value in terms of the outflow's row `alias`. */
export function assignments(
  { warehouse: { dialect }, files, managed }: CompareInputs,
  { columns, numbered }: Outflow,
  alias = 'S',
): [string, string][] {
  const row = numbered ? `${alias}."_SOURCE_ROW"` : '0';
  const ofFile = (value: (file: Arrival) => string): string =>
    byFileSql(
      dialect,
      files.map((file) => dialect.literal(value(file))),
      row,
    );
  const own: [string, string][] = [
    ['_LOAD_ID', ofFile(({ id }) => id)],
    ['_SOURCE_FILE', ofFile(({ file }) => file)],
    ['_SOURCE_ROW', numbered ? rowInFileSql(files, row) : 'NULL'],
    ['_LOADED_AT', dialect.now()],
  ];
  return [...columns.map(({ name }): [string, string] => [name, `${alias}.${quote(name)}`]), ...(managed ? own : [])];
}
