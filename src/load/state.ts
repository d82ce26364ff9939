import * as z from 'zod';

/** The most files in a batch. Their records are one statement, which Snowflake would have stay under a megabyte. */
export const LARGEST_BATCH = 500;

/** Of what steps store for each other. A batch or a plan that another release stored is started again. */
export const STATE_VERSION = 3;

const Failure = z.object({ Error: z.string(), Cause: z.string().default('') });

/** What a worker carries from one batch to the next, and hands to its successor. */
export const Pace = z.object({
  /** How many entries to take next. */
  size: z.number().default(LARGEST_BATCH),
  /** A file that must go alone is among this many entries. */
  doubt: z.number().default(0),
  /** How many files in a row have had to go alone. */
  alone: z.number().default(0),
  /** How often the first entry has met a passing fault, and how often in a row the warehouse was out of reach. */
  tries: z.number().default(0),
  outages: z.number().default(0),
  /** The last batch may have committed without the team being told. */
  recovering: z.boolean().default(false),
  /** Alerts are waiting for the burst to end. */
  deferred: z.boolean().default(false),
});

/** What CleanRange gets: which range of a large file it has, in which pass over the file. */
export const RangeState = z.object({
  lane: z.string(),
  worker: z.string(),
  round: z.number(),
  member: z.number().optional(),
  pass: z.number(),
  index: z.number(),
});

export type RangeState = z.infer<typeof RangeState>;

/**
 * Where a member of a group's round stands. It is new, has only shown its rows, waits for the step named, or has parked:
 * with rows that are ready, with no outcome yet (`stalled`), or with one.
 */
const Standing = z.enum([
  ...(['new', 'shown', 'plan', 'hold', 'evolve', 'commit', 'swap'] as const),
  ...(['ready', 'stalled', 'ended', 'waits', 'held', 'respells', 'failed'] as const),
]);

export type Standing = z.infer<typeof Standing>;

/** What passes between steps. It stays small: whatever grows with the files is in the batch, which is in the store. */
export const WorkerState = Pace.extend({
  execution: z.string(),
  lane: z.string(),
  /** The holder of this worker's locks. */
  worker: z.string(),
  /** The batch's number in this execution. */
  round: z.number().default(0),
  /** About how many history events the execution has used. */
  events: z.number().default(0),
  /** When the execution began, in milliseconds. */
  since: z.number().optional(),
  /** The `STATE_VERSION` of the release that began it, whose state machine it still follows. */
  version: z.number().optional(),
  /** It has queued the job that its table is owed, and has not yet seen that done. */
  triedOwed: z.boolean().optional(),
  /** The key of the entry that RunJob works on. */
  job: z.string().optional(),
  slot: z.number().optional(),
  /** How many seconds to wait before it asks for its turn again. */
  pause: z.number().optional(),
  /** In a group's round, where each member stands, and whose batch the next step works on. */
  members: z.array(Standing).optional(),
  member: z.number().optional(),
  /** A statement that is still running. */
  handle: z.string().optional(),
  /** The items of CleanRanges. */
  ranges: z.array(RangeState).optional(),

  /** What the next Choice reads. */
  next: z
    .enum([
      'take',
      'job',
      'replay',
      'replayed',
      'swap',
      'retry',
      'group',
      'inspect',
      'clean',
      'ranges',
      'stage',
      'wait',
      'compare',
      'plan',
      'evolve',
      'commit',
      'hold',
      'notify',
      'finish',
      'end',
    ])
    .optional(),
  /** Why workers keep dying on the first entry. */
  fatal: z.string().optional(),
  /** What a Catch has caught. */
  failure: Failure.optional(),
  /** The latest file that failed. It makes the execution fail once the queue is empty. */
  failed: Failure.optional(),
  /** What became of the latest file. It names the execution's last state. */
  status: z.string().optional(),
  /** For whoever opens the execution: how many files it has loaded, held and failed, and the latest of each. */
  files: z.record(z.string(), z.object({ count: z.number(), latest: z.array(z.string()) })).optional(),
  /** The batch's last file, and the whole batch's counts. */
  load: z
    .object({
      id: z.string(),
      file: z.string(),
      summary: z.string().optional(),
      files: z.record(z.string(), z.number()),
      rowsLoaded: z.number(),
      rowsRejected: z.number(),
    })
    .optional(),
});

export type WorkerState = z.infer<typeof WorkerState>;

export const FailedState = WorkerState.extend({ failure: Failure });

export type FailedState = z.infer<typeof FailedState>;

/** A Task, a Choice and a Wait. */
const EVENTS_IN_A_POLL = 10;

export function waiting(state: WorkerState, handle?: string): WorkerState {
  return { ...state, next: 'wait', handle, events: state.events + EVENTS_IN_A_POLL };
}
