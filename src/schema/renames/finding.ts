import type { Kind } from '../../model/columns.ts';

export interface ColumnSample {
  header: string;
  position: number;
  /** Undefined while the column has no values. */
  kind: Kind | undefined;
  /** Up to about 2,000 sampled values that are not NULL, repeats kept, as plain numbers, ISO dates or text. */
  values: string[];
  nullShare: number;
}

/** What one source of evidence says of a pair: points for or against, and the reasons in its favour. */
export interface Finding {
  points: number;
  reasons: string[];
}
