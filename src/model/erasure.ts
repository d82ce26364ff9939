/** Which rows are meant when a matching row's key also has rows with other values. */
export type ErasureScope = 'whole-key' | 'matching-only';

export interface ErasureRequest {
  feed: string;
  /** A row goes if it has any of these. */
  values: { column: string; value: string }[];
  scope?: ErasureScope;
  dryRun?: boolean;
  /** The `--reason`, with the values taken out. */
  because?: string;
}

export interface ErasedCounts {
  /** From the table. */
  rows: number;
  /** From its backups, and its copies in previews. */
  backupRows: number;
  /** The kept files that are rewritten, and the rows that they lose. */
  files: number;
  fileRows: number;
}

/** What `forget` erased, or would, as `--json` prints it. */
export interface Forgotten extends ErasedCounts {
  /** Set if nothing was erased, because the request must say which of these it means. */
  choice?: { wholeKey: ErasedCounts; matchingOnly: ErasedCounts };
  /** Where Driftline still has the value, or cannot tell, each with what to do. */
  remaining: string[];
  /** What is not Driftline's to erase. */
  unreachable: string[];
}

/** What an erased row still does, so that its file loads as it did. */
export type Effect = { row: number } & (
  | /** It deletes this key, or clears this slice. The values are text, by the table's column names. */
  { values: Record<string, string | null> }
  /** It deleted a key that is itself erased. Only older rows of that key are kept out. */
  | { digest: string; position: string }
);

/** What `forget` has taken out of a file. */
export interface Erased {
  rows: number;
  effects: Effect[];
}
