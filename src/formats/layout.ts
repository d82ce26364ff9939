import type { Readable } from 'node:stream';
import type { LeftOut } from '../model/records.ts';
import type { CsvSettings } from '../model/settings.ts';

/** A pinned file's bytes, wherever they lie. */
export interface FileBytes {
  size: number;
  /** From `start` up to but not including `end`. */
  read(start: number, end: number): Promise<Buffer>;
  stream(): Promise<Readable>;
}

export interface ReadOptions {
  /** The feed's `csv` settings. Whatever is not set is detected. */
  settings: CsvSettings;
  /** The headers that this feed's files or its table have had, the latest file's first. Empty for a new feed. */
  knownHeaders: string[];
  /** How the feed's last file was written, for a file that does not show it. */
  remembered?: Partial<Pick<Layout, 'delimiter' | 'encoding'>>;
}

export interface Layout {
  /** One for each stage column, as the sender spelled it, trimmed. They may be empty or repeated. */
  headers: string[];
  /** The file has no header row, and `headers` are `COL_1`, `COL_2`… */
  headerless: boolean;
  delimiter: string;
  encoding: string;
  warnings: string[];
  leftOut: LeftOut[];
}

/** `direct`: the head and tail are plain enough for the warehouse to read the file as it is. */
export type Inspection = { path: 'direct'; layout: Layout } | { path: 'clean' };
