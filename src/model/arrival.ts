import * as z from 'zod';
import type { FailedTest } from './records.ts';
import type { GivenRepair } from './repair.ts';
import type { ReplayJob } from './replay.ts';

/** A file that has come in. */
export const Arrival = z.object({
  /** The load's id. Every event for the same version of an object gives the same one. */
  id: z.string().regex(/^l_[a-z0-9]+$/),
  /** The file's identity: its `s3://` URL, or its path from the project's folder. */
  file: z.string(),
  feed: z.string(),
  source: z.object({ uri: z.string(), versionId: z.string().optional(), etag: z.string().optional() }),
  /** An ISO time in UTC, with milliseconds. With `file`, it decides which of two loads is the newer. */
  arrivedAt: z.string(),
  /** In bytes, where it is known before the file is read. */
  size: z.number().optional(),
  /** The sender chose the feed's name, so unless it is configured it may write only to a table that Driftline made. */
  senderNamed: z.boolean().optional(),
  /** The same for all parts of a delivery whose marker has come. */
  delivery: z.string().optional(),
  /** Whose it is, once a round has taken it. A delivery has the values that all of its parts share. */
  scope: z.record(z.string(), z.string()).optional(),
  /** The value of its `asOf` column as an ISO time, once that has been read. */
  asOf: z.string().optional(),
  /** Its feed's group, and those of the group's feeds that its delivery still has no file for. */
  group: z.string().optional(),
  awaits: z.array(z.string()).optional(),
  /** Why it is not to be read at all. */
  refused: z.string().optional(),
  /** For an archive, the checksum of what it holds, once it has been read. */
  unpacked: z.string().optional(),
  /** Driftline's own copy, from an earlier run of this load. */
  kept: z
    .object({ key: z.string(), size: z.number(), checksum: z.string(), rewritten: z.string().optional() })
    .optional(),
});

export type Arrival = z.infer<typeof Arrival>;

/** Why a file is run through the load's steps. */
export type RunMode =
  /** It has arrived. With `yes`, whatever would hold it is approved, in the name of `by`. */
  | { kind: 'load'; yes?: boolean; by?: string; because?: string }
  /** A person asked for a failed, held or unloaded load to be run again. */
  | { kind: 'retry' }
  /** Its change was approved. With `yes`, nobody has heard of that change. */
  | { kind: 'approval'; changeId: string; yes?: boolean }
  | { kind: 'dry-run' }
  /** A dry run of a held load, which compares as its approval would with these pairs. */
  | { kind: 'rehearsal'; changeId: string; renames?: { from: string; to: string }[]; repairs?: GivenRepair[] }
  /** A kept file is read again for its problems. One that has `loaded` is read as it was then. */
  | {
      kind: 'report';
      readings?: Record<string, object>;
      manner?: object;
      /** With `hasRejected`, the ledger still has its rejected rows. */
      loaded?: { rowsRejected: number; hasRejected: boolean; failedTests: FailedTest[] };
      /** For a group's file, which is read alone: the failures on record of the tests that need the others' rows. */
      withOthers?: FailedTest[];
    }
  /** No feed takes it. It is never read, but the team may need to know. */
  | { kind: 'unmatched'; quiet?: boolean }
  | ReplayedMode
  /** The round has no files, and works on this job. No entry of the queue has this mode. */
  | { kind: 'job'; job: ReplayJob };

/** A kept file on its way into a replay's work table. */
export interface ReplayedMode {
  kind: 'replayed';
  /** The digest of the settings that it is read under, which are today's if `fresh`. */
  settings: string;
  fresh: boolean;
  /** How its columns were read when it loaded. */
  readings: Record<string, object>;
  /** How it was written, which a file without a header, or in a code page, does not show by itself. */
  manner?: object;
  /** By column, the headers that it had in place of their names. */
  headers?: Record<string, string>;
  /** It must reject the rows that it did then, and so goes alone. */
  rejects?: string;
  /** It changed the table's columns then, so it goes alone, and no batch is split to find it. */
  drifted?: string;
  /** An `unloaded` file is read only to find its keys. Of a file that is read for some `columns`, nothing replaced is kept. */
  role?: 'unloaded' | 'late' | 'columns';
  /** A repair is applied to it for the first time, which may raise questions that nobody has answered. */
  isRepaired?: boolean;
  /** The keys of the holds that a person has lifted, and how many rejected rows they have accepted. */
  accepted: string[];
  mayReject?: number;
}

export type ModeOf<Kind extends RunMode['kind']> = Extract<RunMode, { kind: Kind }>;

export function writesNothing({ kind }: RunMode): boolean {
  return kind === 'dry-run' || kind === 'rehearsal' || kind === 'report' || kind === 'unmatched';
}

/** The change that a person has approved, or is trying out. */
export function approvedIn(mode: RunMode): string | undefined {
  return 'changeId' in mode ? mode.changeId : 'job' in mode ? mode.job.approved : undefined;
}
