/** Something in a file that its sender can put right, as `report --json` prints it. */
export interface Problem {
  /** In the sender's own file: a line, a sheet's row or a record. It is 1 where the problem is the whole file's. */
  line: number;
  /** The sender's header. */
  column?: string;
  /** As it was sent. Absent for an empty cell, a protected column and a row that may hold a protected value. */
  value?: string;
  /** It quotes no value of the row, so that repeats can be grouped. */
  reason: string;
  /** Where to look, such as `line 46`, `sheet Prices, cell B7`, `record 3`, `header` or `whole file`. */
  place: string;
  /** As `_SOURCE_ROW` counts. Absent if the problem is not one row's. */
  row?: number;
  /** Its row's load, which differs among the parts of a delivery. */
  load?: string;
  withheld?: true;
}

/** A report lists no more than these. */
export const MOST_PROBLEMS = 100_000;
