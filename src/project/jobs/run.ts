// What a job's handler is given, and what it answers.

import type { Lease } from '../../ledger/lease.ts';
import type { Context } from '../../model/context.ts';
import type { Job, JobKind, ResultOf } from '../../model/job.ts';
import type { ReplayEnd, ReplayJob } from '../../model/replay.ts';
import type { Queued } from '../../queue/entries.ts';

/** One call of a handler, which has its table's turn. Any call may be repeated, or killed. */
export interface Run<Kind extends JobKind> {
  context: Context;
  job: Job<Kind>;
  /** For the entries that it queues, so that the job and its command wait for them. */
  replyTo?: string;
  /** How the replay that the last call asked for has ended. Absent if it was taken off the queue. */
  replayed?: ReplayEnd;
  /** Raises the table's fence, once in a call. */
  lease(): Promise<Lease>;
  /** Notes in the queue that the job is about to write, and gives `job.begun`. A call that finds it set is a repeat. */
  begin(): Promise<string>;
}

/**
 * The job has ended, or is to be called `again`, in a new Lambda and with this progress. That is once the entries `after`
 * and the `replay` have ended, or without any as soon as the table's turn is free.
 */
export type Next<Kind extends JobKind> =
  { result: ResultOf<Kind> } | { again: Job<Kind>; after?: Queued[]; replay?: ReplayJob };

export type JobHandlers = { [Kind in JobKind]: (run: Run<Kind>) => Promise<Next<Kind>> };
