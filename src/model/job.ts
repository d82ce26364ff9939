import type { Forgotten } from './erasure.ts';
import type { Approval, Load } from './records.ts';

/** How far a prune has come with the kept files. `after` is there once only the search for strays is left. */
export interface PrunedSoFar {
  files: number;
  bytes: number;
  after?: string;
}

/** What `prune` deleted, or would, as `--json` prints it. */
export interface Pruned {
  /** Kept files that are too old, or that no record names. */
  files: number;
  bytes: number;
  /** Rejected rows and rescued values. */
  rejected: number;
  backups: string[];
  /** Stage and work tables that a killed worker left. */
  stages: string[];
}

interface Deciding {
  changeId: string;
  by: string;
  because?: string;
  /** That of the plan which the person has seen. Any other is refused. */
  fingerprint?: string;
  /** The press of a button in Slack that queued it. */
  press?: string;
  /** It is an approver's, who may not have their own SQL run under Driftline's role. */
  limited?: true;
}

/** For each kind of job that RunJob carries out, what it is given and what it answers. A replay has states of its own. */
interface Kinds {
  approve: {
    /** `queued` marks the files that it has last queued. */
    given: Deciding & { approval: Approval; queued?: string };
    result: null;
  };
  reject: { given: Deciding & { abandon?: boolean }; result: null };
  rollback: { given: Deciding & { force?: boolean; awaits?: 'dry run' | 'split' }; result: null };
  /** The changes are as the ledger stores them. */
  show: { given: { changeIds: string[] }; result: { change: unknown; loads: Load[] }[] };
  /** The request is in the store under this id, since the queue must not have its values. */
  forget: { given: { id: string }; result: Forgotten };
  /** Without `table`, what belongs to no table, or in a dry run everything. */
  prune: { given: { table?: string; dryRun?: boolean; allBackups?: boolean; soFar?: PrunedSoFar }; result: Pruned };
}

export type JobKind = keyof Kinds;

/** Plain JSON, which is also the job's progress. `begun` is the time of its first write. */
export type Job<Kind extends JobKind = JobKind> = {
  [One in Kind]: { kind: One; begun?: string } & Kinds[One]['given'];
}[Kind];

export type ResultOf<Kind extends JobKind> = Kinds[Kind]['result'];
