import type { Drift } from './columns.ts';
import type { Hold } from './hold.ts';

/** A request to build a table again from its kept files. */
export interface ReplayJob {
  feed: string;
  /**
   * `replay` reads the feed's files under today's settings. Every other cause reads each file under the settings that
   * it loaded with. Nobody asks for the last two: they follow a late file, and a column that became text.
   */
  cause: 'replay' | 'unload' | 'rollback' | 'late' | 'text';
  /** The loads to take out. */
  without?: string[];
  /** The renames to undo. */
  parted?: { from: string; to: string }[];
  dryRun?: boolean;
  by?: string;
  /** The change that a person approved for it, and the keys of the holds that they were shown. */
  approved?: string;
  accepted?: string[];
}

export function isAutomatic({ cause }: ReplayJob): boolean {
  return cause === 'late' || cause === 'text';
}

/** Why a replay stopped at one of its files. */
export interface Halt {
  file: string;
  holds: Hold[];
  error?: string;
}

export type ExampleRow = Record<string, string | boolean | null>;

/** What a replay did, or would do, as `--json` prints it. */
export interface Replay {
  feed: string;
  table: string;
  /** After `held` or `failed`, nothing has changed. */
  status: 'replayed' | 'held' | 'failed';
  files: number;
  rowsBefore: number;
  rowsAfter: number;
  /** Only from a dry run. */
  difference?: {
    rowsAdded: number;
    rowsRemoved: number;
    rowsChanged: number;
    added: ExampleRow[];
    removed: ExampleRow[];
    changed: { before: ExampleRow; after: ExampleRow }[];
  };
  drift: Drift[];
  changeId?: string;
  reason?: string;
  /** Where the table is kept as it was. */
  backup?: string;
  warnings: string[];
}
