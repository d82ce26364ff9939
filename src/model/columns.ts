export const KINDS = [
  'text',
  'integer',
  'decimal',
  'float',
  'boolean',
  'date',
  'time',
  'timestamp',
  'timestamptz',
] as const;

export type Kind = (typeof KINDS)[number];

export type ColumnType =
  /** No `length` means no limit. */
  | { kind: 'text'; length?: number }
  | { kind: 'integer'; digits: number }
  /** `digits` counts both sides of the point. */
  | { kind: 'decimal'; digits: number; scale: number }
  | { kind: 'float' | 'boolean' | 'date' }
  /**
   * `fraction` is the digits of a second that the column keeps, given only when fewer than six. `local` marks
   * Snowflake's TIMESTAMP_LTZ, which takes a TIMESTAMP_TZ value only through a cast.
   */
  | { kind: 'time' | 'timestamp' | 'timestamptz'; fraction?: number; local?: true }
  /** VARIANT, BINARY and the like, as the warehouse spells them. */
  | { kind: 'other'; native: string };

export interface Column {
  /** As Snowflake would store it: upper case unless it was created in quotes. */
  name: string;
  type: ColumnType;
  nullable: boolean;
  /** The warehouse fills the column (a default or an identity) when an INSERT leaves it out. */
  hasDefault: boolean;
  /** A virtual column, which no statement may write to. */
  computed?: true;
  /** How Snowflake compares its text, if not byte by byte. */
  collation?: string;
  comment?: string;
}

/** A column as a query returns it. */
export type TypedName = Pick<Column, 'name' | 'type'>;

/** How a column's values were typed in a workbook, in JSON or in Parquet. */
export interface SentAs {
  /** The type that the file's schema declares. Only a decimal's digits count. */
  type?: ColumnType;
  /** Some values were numbers, so their decimal separator is a point whatever the feed's habit is. */
  numbers?: boolean;
  /** Some were strings that might pass for another type. JSON has no dates, so its strings may be those. */
  strings?: 'text' | 'text or dates';
  /** The separators of strings such as `1,250`, which may be decimal or not. */
  separators?: string;
  /** What the values are counted or spelled in, where their text does not say. */
  unit?: string;
  /** That unit is Driftline's, so a column that does not remember it holds values in another. */
  respelled?: true;
  /** Numbers of this size have been floats, which do not keep every digit. */
  inexactFrom?: number;
  /** The first row whose date a spreadsheet seems to have read with day and month turned around. */
  turnedRow?: number;
  /** That row in words, with the sender's line. */
  turnedPlace?: string;
  /** Some JSON record leaves the key out. */
  omitted?: true;
}

export interface Drift {
  kind: 'added' | 'missing' | 'renamed' | 'retyped';
  /** Its name in the table. */
  column: string;
  /** Headers for `renamed`, types for `retyped`; `added` has its type in `to`. */
  from?: string;
  to?: string;
  /** Why a rename is suggested, one reason an entry. */
  evidence?: string[];
  /** A few rows that both files have: the key that joins them, and the column's value in each. */
  rows?: { key: string; before: string; after: string }[];
  /** The file has the column, and `onDrift: ignore` keeps it out of the table. */
  ignored?: true;
}

/** A type as people read it in messages: `decimal(18,4)`, `text(20)`. */
export function typeLabel(type: ColumnType): string {
  switch (type.kind) {
    case 'text':
      return type.length === undefined ? 'text' : `text(${type.length})`;
    case 'integer':
      return `integer(${type.digits})`;
    case 'decimal':
      return `decimal(${type.digits},${type.scale})`;
    case 'other':
      return type.native;
    default:
      return type.kind;
  }
}
