import type { Kind } from '../../model/columns.ts';

export interface ColumnSample {
  header: string;
  position: number;
  /** Undefined while the column has no values. */
  kind: Kind | undefined;
  /** Up to about 2,000 sampled values that are not NULL, repeats kept, as plain numbers, ISO dates or text. */
  values: string[];
  nullShare: number;
  /** Its value in each row of its file's sample, where the rows of the two files can be set side by side. */
  cells?: Cells;
}

export type Cells = (string | null)[];

/** A column that both files have. */
export interface Stayed {
  header: string;
  before: Cells;
  after: Cells;
}

/** What one source of evidence says of a pair: points for or against, and the reasons in its favour. */
export interface Finding {
  points: number;
  reasons: string[];
}

export interface NameFinding extends Finding {
  /** The names share something that says what the column is. */
  related: boolean;
  /** One is the other with a word or two that leave its meaning alone. */
  extended?: boolean;
  /** The words that one name has in place of the other's, where the rest is the same. */
  edit?: { text: string; points: number };
}

/** One row of both files: the key that joins them, and the two columns' values. */
export interface Example {
  key: { header: string; value: string }[];
  before: string;
  after: string;
}

/** A column that went beside one that came. */
export interface Pair extends Finding {
  gone: ColumnSample;
  added: ColumnSample;
  names: NameFinding;
  /** One name extends the other, and the values give no cause for doubt. */
  close: boolean;
  /** The names carry different numbers, so it is no pair unless its rows or its family say so. */
  renumbered: boolean;
  /** The two agree row by row. */
  shown?: boolean;
  examples?: Example[];
}
