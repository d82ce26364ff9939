import type { Column, ColumnType, Kind, TypedName } from '../columns.ts';
import type { ObjectName } from '../object-names.ts';
import type { Catalog } from './catalog.ts';

/** Numbers are exact strings, dates `YYYY-MM-DD`, timestamps `YYYY-MM-DD HH:MM:SS[.fff]`. */
export type Cell = string | boolean | null;
/** Keyed by upper-case column name. */
export type Row = Record<string, Cell>;

export interface SqlResult {
  columns: { name: string; type: Kind | 'other' }[];
  rows: Cell[][];
}

/**
 * The few things that Driftline's own SQL must spell per engine. Arguments are SQL unless named otherwise.
 * Patterns are POSIX extended expressions without backslashes, which both engines read alike.
 */
export interface Dialect {
  type(type: ColumnType): string;
  /** A string constant that holds exactly `text`. */
  literal(text: string): string;
  /** What stands between the brackets of an IN, for these texts. */
  texts(texts: string[]): string;
  /** Whether the whole value matches. */
  matches(value: string, pattern: string): string;
  /** A group of the first match, or NULL if there is no match or the group is empty. */
  extract(value: string, pattern: string, group: number): string;
  /** The value with every match replaced by plain text. */
  replaceAll(value: string, pattern: string, text: string): string;
  /** ISO or plain numeric text as `type`, or NULL where it is not one. */
  tryCast(text: string, type: ColumnType): string;
  /** A typed value as text, in the forms of `Cell`, with no trailing zeros after a point. */
  toText(value: string, type: ColumnType): string;
  /** These columns of the row `alias` as one text, a JSON object. */
  record(alias: string, columns: TypedName[]): string;
  /** One value of a `record`, as text that `tryCast` reads back exactly. */
  field(record: string, name: string): string;
  /** The first of these constants for a `number` below `width`, the second below twice that, and so on. */
  band(constants: string[], number: string, width: number): string;
  /** A `timestamp` so many microseconds later. */
  later(time: string, microseconds: string): string;
  /** The warehouse's clock in UTC as a `timestamp`, `seconds` from now. */
  now(seconds?: number): string;
}

export interface Table {
  kind: 'table' | 'view';
  columns: Column[];
}

/**
 * A batch's rows as text. It has the columns `_ROW` (1 is the first file's first data row), `_PROBLEM`, `_RAW` and `C1`…`Cn`.
 * An empty field is NULL or the empty string. Nothing is trimmed.
 */
export interface Stage {
  table: ObjectName;
  width: number;
}

export type CopySource =
  /** A sender's own UTF-8 file, whose first line is its header. A row of the wrong width is `unfit` or has a `_PROBLEM`. */
  | {
      path: 'direct';
      key: string;
      delimiter: string;
      /** The warehouse may scan it in parallel, and find it `unfit` if a value has a line break. */
      singleLines?: boolean;
    }
  /** The cleaning stream's output: no header, commas, and the stage's columns in order. */
  | { path: 'clean'; keys: string[] };

/** Work that may outlast one Lambda. */
export type Progress =
  | { state: 'done' }
  | { state: 'running'; handle: string }
  /** Only from a `direct` copy: the strict reader refused the file, so it must be cleaned first. */
  | { state: 'unfit'; reason: string };

export interface Transaction {
  /** DML only, in order. */
  statements: string[];
  /** An UPDATE that runs last, or one for each table. Unless each changes a row, everything is rolled back and `LeaseLost` is thrown. */
  fence: string | string[];
  /** The stages whose rows the statements move, and the tables that they go to. With `drops`, the stage goes once they are committed. */
  moves?: { from: Stage; to: ObjectName; drops?: boolean }[];
}

export interface Conversion {
  column: string;
  type: ColumnType;
  /** SQL over the old table's columns that gives the new value. */
  value: string;
}

/** What a row access policy, or a masking policy, keeps from Driftline's role. */
export type Concealment = { kind: 'rows' } | { kind: 'values'; columns: string[] };

export interface Remodelling {
  /** A table that has the definitions to take. */
  model: ObjectName;
  /**
   * The table's columns afterwards, in order. One that is not `modelled` keeps its definition. `value` is Snowflake's SQL
   * over `from`, and without it the column takes its default.
   */
  columns: { name: string; modelled: boolean; value?: string }[];
  /** The keys, the clustering and the comment are the model's too. */
  whole: boolean;
  /** What follows FROM, given the names under which the table's rows and the model's can be read. */
  from(rows: string, model: string): string;
}

/** Methods throw `SqlError` when the warehouse refuses a statement, and `Transient` when trying again may help. */
export interface Warehouse {
  readonly dialect: Dialect;
  /** Runs one statement of Driftline's own, in the SQL that both engines share. */
  query(sql: string): Promise<Row[]>;

  /** Runs a person's Snowflake SQL, one statement or several, and returns the last result. */
  run(script: string): Promise<SqlResult>;
  /**
   * A Snowflake SELECT as SQL that can stand inside a statement for `query` or `commit`. `around` gives the columns of
   * any CTE that the statement will define around it, by unquoted name: what SQL means depends on its operands' types.
   */
  translate(select: string, around?: Record<string, TypedName[]>): Promise<string>;
  /** Compiles a SELECT that `query` would take, and returns its columns without running it. */
  columnsOf(select: string): Promise<TypedName[]>;

  /** The views and dynamic tables. */
  catalog(): Catalog;

  describe(table: ObjectName): Promise<Table | undefined>;
  hasStreams(table: ObjectName): Promise<boolean>;
  /** Whether policies hide any of the table's rows, or mask any of `columns`, which by default are all. */
  concealment(table: ObjectName, columns?: string[]): Promise<Concealment | undefined>;
  /** Creates the table, and its schema, unless it is there. */
  createTable(table: ObjectName, columns: TypedName[]): Promise<void>;
  /** Adds nullable columns, passing over any that are there. */
  addColumns(table: ObjectName, columns: TypedName[]): Promise<void>;
  /** Gives a column more length or more digits, in place. */
  widen(table: ObjectName, column: TypedName): Promise<void>;
  /**
   * Changes columns' scale or type family, keeping everything else about the table, and leaves the table as it was in
   * `backup`. It can be run again after an interruption at any point.
   */
  rebuild(table: ObjectName, conversions: Conversion[], backup: ObjectName): Promise<void>;
  /** Builds the table again and keeps its grants. Unless the copy has as many rows, the table is left as it was. */
  remodel(table: ObjectName, how: Remodelling): Promise<void>;

  /** Creates the stage, or empties it. */
  createStage(stage: Stage): Promise<void>;
  /** Fills the stage from a file in the store. Repeating it never doubles rows. */
  copy(stage: Stage, source: CopySource): Promise<Progress>;
  dropStage(table: ObjectName): Promise<void>;

  commit(transaction: Transaction): Promise<Progress>;
  /** Gives or throws what the `copy` or `commit` would have. The handle works from any process. */
  poll(handle: string): Promise<Progress>;

  /** Makes later statements see what other sessions have committed, where the warehouse does not promise that. */
  catchUp?(): Promise<void>;
  /** Stops a launched statement, if it still runs and is this user's. */
  cancel?(queryId: string): Promise<void>;

  /** Leaves no bytes of deleted rows in the warehouse's own file by the time it closes, where it has one. */
  purge?(): void;

  close(): Promise<void>;
}
