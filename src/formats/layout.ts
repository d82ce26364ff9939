import type { Readable } from 'node:stream';
import type { Erased } from '../model/erasure.ts';
import type { Hold } from '../model/hold.ts';
import type { LeftOut } from '../model/records.ts';
import type { Section } from '../model/row-lines.ts';
import type { CsvSettings, FeedSettings } from '../model/settings.ts';
import type { Extent } from '../schema/completeness.ts';
import type { FeedMemory } from '../schema/memory.ts';

/** A pinned file's bytes, wherever they lie. */
export interface FileBytes {
  size: number;
  /** They are not the sender's, but what `forget` has left of them: see `erased.ts`. */
  erased?: boolean;
  /** What it takes up in the zip archive that it came in. */
  zippedSize?: number;
  /** All of them, if they are in memory. That spares a stream, which costs more than reading a small file does. */
  content?: Buffer;
  /** From `start` up to but not including `end`. */
  read(start: number, end: number): Promise<Buffer>;
  stream(): Promise<Readable>;
}

/** What it takes to apply `nulls` and `protect` to a file's columns. */
export interface Screen extends Pick<FeedSettings, 'columns' | 'nulls'> {
  memory: FeedMemory;
  /** The names of the columns that the feed has had. */
  known: string[];
}

export interface ReadOptions {
  /** The feed's `csv` settings. Whatever is not set is detected. */
  settings: CsvSettings;
  /** `excel.sheet`. */
  sheet?: string | number;
  /** The `excel.sheet` of the other feeds that take the same files. */
  sheetsTaken?: (string | number)[];
  /** `zip.member`. */
  members?: string[];
  /** `json.path` and `json.parent`. */
  jsonPath?: string;
  jsonParent?: string[];
  /** `parquet.binary`. */
  binary?: 'hex' | 'text';
  /** `records.startsWith`. */
  records?: string[];
  /** `fixed`. */
  fixed?: [header: string, width: number][];
  /** The feed has a key, so it matters which keys a JSON record leaves out: see `stated-keys.ts`. */
  keyed?: boolean;
  /** The columns that are declared as text. A JSON object under such a name is not flattened. */
  textColumns?: string[];
  /** The headers that JSON is given first, in this order, whether or not its records have them. */
  jsonColumns?: string[];
  /** How many runs of lines to keep, if not `MOST_RUNS`. */
  mostRuns?: number;
  /** `onEmpty: load`. */
  mayBeEmpty?: boolean;
  /** Present if the feed has `nulls` or `protect`. */
  screen?: Screen;
  /** The headers that this feed's files or its table have had, the latest file's first. Empty for a new feed. */
  knownHeaders: string[];
  lastHeaders?: string[];
  /** How the feed's last file was written, for a file that does not show it. */
  remembered?: Partial<Pick<Layout, 'delimiter' | 'encoding' | 'escapes' | 'protection'>> & {
    trailer?: { label?: string; sums?: unknown[] };
  };
}

export interface Layout extends Extent {
  /** One for each stage column, as the sender spelled it, trimmed. They may be empty or repeated. */
  headers: string[];
  /** The file has no header row, and `headers` are `COL_1`, `COL_2`… */
  headerless: boolean;
  delimiter: string;
  encoding: string;
  warnings: string[];
  leftOut: LeftOut[];
  /** Where its rows are in the sender's file. */
  sections?: Section[];
  /** Only its head and tail were read, and `sections` takes each row for one line. */
  isSampled?: true;
  /** The file names no columns, and has those that its records use. */
  sparse?: boolean;
  /** Why nothing could be read until a person has decided. The file then has no rows. */
  hold?: Hold;
  protection?: Protection;
  /** What `forget` has taken out of the file. */
  erased?: Erased;
  /** A backslash escapes line breaks and delimiters, as in MySQL. */
  escapes?: true;
}

/** What `protect` has done to a file. */
interface Protection {
  /** The columns that hold hashes, by place. */
  hashed: number[];
  /** Those of them that are hashed only because they may be a protected column under a new header. */
  unsure: number[];
  /** The protected columns that the file has, and those that it lacks, by name. */
  present: string[];
  absent: string[];
  /** The file's own headers, dropped ones included, for a later part that has none. */
  headers?: string[];
  /** Enough of the salt's digest to notice another salt. */
  saltMark?: string;
}

export type Cleaned = Layout & { rows: number };

/** Stores the cleaned file. If the body fails it may be called again, and the last call counts. */
export type Write = (body: AsyncIterable<Buffer>) => Promise<void>;

/** Streams a file to `write` as UTF-8 CSV with the fields `row,problem,raw,c1…cn`. */
export type Reader = (bytes: FileBytes, options: ReadOptions, write: Write) => Promise<Cleaned>;

/** `direct`: the head and tail are plain enough for the warehouse to read the file as it is. */
export type Inspection = { path: 'direct'; layout: Layout } | { path: 'clean' };
