import type { Drift, TypedName } from './columns.ts';
import type { Hold } from './hold.ts';
import type { Place } from './order.ts';
import { covers, type StandingRepair } from './repair.ts';

/** Why kept files are read again. Only `replay` reads them under today's settings, and the rest under their own. */
export type Cause =
  | { cause: 'replay' }
  | { cause: 'unload'; without: string[] }
  /** The table's late files wait for their places. */
  | { cause: 'late' }
  /** The approved change makes these columns text. They are given with the types that they had. */
  | { cause: 'text'; approved: string; columns: TypedName[]; yes?: boolean }
  /** These renames and repairs are undone. */
  | { cause: 'rollback'; parted: { from: string; to: string }[]; repairs?: StandingRepair[] }
  /** These repairs are made, under a change with this id. */
  | { cause: 'repair'; id: string; repairs: StandingRepair[] }
  /** Format 2 left the table's rows waiting to be put right. */
  | { cause: 'upgrade' };

/** A request to correct a table from its kept files. */
export type ReplayJob = Cause & {
  feed: string;
  dryRun?: boolean;
  by?: string;
  because?: string;
  /** That of the dry run which someone has seen. Any other plan is refused. */
  fingerprint?: string;
  /** The change that a person approved for it, the keys of the holds that they were shown, and under which settings. */
  approved?: string;
  accepted?: string[];
  settings?: string;
  /** The jobs for a delivery's other tables, which commit with it. */
  with?: ReplayJob[];
  /** How often it has had to start again, and the columns that it found the work table to need. */
  restarted?: { times: number; columns?: TypedName[] };
};

/** The job and those that commit with it, each by itself. An approval outdates any dry run. */
export function jobsIn({ with: others = [], ...job }: ReplayJob): ReplayJob[] {
  const { by, dryRun, approved } = job;
  return [job, ...others.map((other) => ({ ...other, by, dryRun, ...(approved && { fingerprint: undefined }) }))];
}

/** One of the jobs, with the rest. */
export function ledBy(job: ReplayJob, jobs: ReplayJob[]): ReplayJob {
  return { ...job, with: jobs.filter((other) => other !== job) };
}

/** The loads that it takes out. */
export function unloadedBy(job: Cause): string[] {
  return job.cause === 'unload' ? job.without : [];
}

/** The repairs that it makes or undoes. */
export function repairsOf(job: Cause): StandingRepair[] {
  return ('repairs' in job && job.repairs) || [];
}

/** Whether one of those applies to a load. */
export function isCovered(job: Cause & { feed: string }, load: Place & { feed: string }): boolean {
  return load.feed === job.feed && repairsOf(job).some((repair) => covers(repair, load));
}

/** Whether every other load gives what it gave before. */
export function isRepairOnly(job: Cause): boolean {
  return repairsOf(job).length > 0 && (job.cause !== 'rollback' || job.parted.length === 0);
}

/** The same for the same request, whoever makes it and however far it has got. */
export function requestOf(job: Cause & { feed: string }): string {
  const what = [job.cause === 'unload' ? job.without : undefined, job.cause === 'rollback' ? job.parted : undefined];
  return JSON.stringify([job.feed, job.cause, ...what, ...repairsOf(job)]);
}

/** It is a part of loading a file, and the team hears of that file. */
export function isForFiles({ cause }: Cause): boolean {
  return cause === 'late' || cause === 'text';
}

/** Why a replay stopped at one of its files. */
export interface Halt {
  file: string;
  holds: Hold[];
  error?: string;
}

/** How a replay has ended, for the job that queued it. */
export type ReplayEnd = Pick<Replay, 'status' | 'reason'>;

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
  /** Of what the plan was made from, and what it does. */
  fingerprint?: string;
  drift: Drift[];
  changeId?: string;
  reason?: string;
  /** Where the table is kept as it was. */
  backup?: string;
  warnings: string[];
}
