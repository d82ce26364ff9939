// A batch is what one round of the state machine works on. Each step adds to it, so each has a type for what it gets.

import type { NewRows } from '../../checks/data/company.ts';
import type { Layout, ReadOptions } from '../../formats/layout.ts';
import type { StoredChange } from '../../ledger/changes.ts';
import type { Lease } from '../../ledger/lease.ts';
import type { LoadRecord } from '../../ledger/loads.ts';
import type { ModeOf, RunMode } from '../../model/arrival.ts';
import type { Context } from '../../model/context.ts';
import { LeaseLost } from '../../model/errors.ts';
import type { Alert } from '../../model/ports/notifier.ts';
import type { CopySource, Stage, Transaction } from '../../model/ports/warehouse.ts';
import type { Load } from '../../model/records.ts';
import type { Replay } from '../../model/replay.ts';
import type { Feed } from '../../model/settings.ts';
import type { FileEntry, JobEntry, Queued } from '../../queue/entries.ts';
import type { Comparison } from '../compare/index.ts';
import type { FileHistory } from '../history.ts';
import { type Round, scratchKey, stageTable } from '../names.ts';
import type { BatchFile, Several, Staged, StagedFile } from '../staged-files.ts';
import { STATE_VERSION, type Standing, type WorkerState } from '../state.ts';

/** What became of one file. */
export interface Outcome {
  /** The key of its entry in the queue. */
  entry: string;
  load: Load;
  /** What goes into the ledger beside the load. Absent if nothing is to be written. */
  record?: Omit<LoadRecord, 'load'> & { exists: boolean; priorChange?: string };
  alert?: Alert['event'];
  /** It had ended before, and its event came again. */
  repeated?: boolean;
  /** An entry that follows has the last word on it. */
  interim?: boolean;
  /** Its record is there, and a job changes only how it has ended. */
  amends?: boolean;
}

/** From TakeFiles. */
export interface TakenBatch {
  feed: Feed;
  mode: RunMode;
  /** The command that waits for the round. */
  replyTo?: string;
  /** None if the round starts or ends a job. */
  entries: Queued<FileEntry>[];
  /** The job that the round works for. */
  running?: Queued<JobEntry>;
  /** How many of its entries were left when the round began. */
  left?: number;
  /** Its entry is to leave the queue, because it has ended, or goes on in another. */
  isOver?: true;
  /** How it has ended. */
  result?: { replay: Replay; message?: string; alert?: Alert['event'] };
  /** The files whose fate is settled. Entries that have none by the end of the round stay in the queue. */
  outcomes: Outcome[];
  /** Pinned files that no record will name once the outcomes are settled. */
  litter: string[];
  /** The cleaning stream's output. */
  scratch?: string[];
  /** Absent until InspectFile has raised the fence, and in a dry run. */
  lease?: Lease;
  /** The warehouse could not be reached, for this reason. */
  outage?: string;
  /** Entries to queue once this round is settled. */
  followUps?: Queued[];
  /** Some of the table's loads are to be placed, or run again. */
  owes?: boolean;
  /** For a group's round: the loads that its files may take the place of, and how each table's part of a job has ended. */
  outdated?: LoadRecord[];
  replays?: Replay[];
  /** For one of its members: the rows that it has shown early, and its part of the transaction. */
  newRows?: NewRows;
  parked?: { standing: Standing; transaction?: Transaction };
  /** The commit has dropped its stage. */
  isUnstaged?: boolean;
  /** The outcomes are in the ledger. */
  settled?: true;
}

export interface JobBatch extends TakenBatch {
  mode: ModeOf<'job'>;
  running: Queued<JobEntry>;
}

/** From InspectFile. */
export interface InspectedBatch extends TakenBatch {
  /** Those that go on to the stage, in order. */
  files: Several<BatchFile>;
  /** The first file's. */
  history: FileHistory;
  options: ReadOptions;
}

/** From InspectFile or CleanFile. */
export interface ReadableBatch extends InspectedBatch {
  files: Several<StagedFile>;
  source: CopySource;
  layout: Layout;
}

/** From CopyIntoStage. */
export interface StagedBatch extends ReadableBatch {
  staged: Staged;
}

/** What the steps that plan, hold or make a change need, from CompareSchemas or FinishReplay. */
export interface DecidingBatch extends TakenBatch {
  comparison: Pick<Comparison, 'holds' | 'edit' | 'targetMemory'> & Partial<Comparison>;
  /** What it does to the table, or waits for. */
  change?: StoredChange;
  /** The change that its record names. */
  changeId?: string;
}

/** From CompareSchemas. */
export interface ComparedBatch extends StagedBatch, Omit<DecidingBatch, 'comparison'> {
  comparison: Comparison;
  /** The keys of the holds that a person has lifted for it. */
  accepted: string[];
}

export interface ChangingBatch extends DecidingBatch {
  change: StoredChange;
}

/** For the steps that a dry run never reaches. */
export type Leased<Batch> = Batch & { lease: Lease };

/** As far as the steps got before one failed. */
export type AnyBatch = TakenBatch &
  Partial<Omit<StagedBatch, 'files'> & DecidingBatch> & {
    files?: Several<BatchFile>;
    replay?: Replay;
    isNeedless?: true;
  };

export function batchKey(state: Round): string {
  return scratchKey(state, 'batch.json');
}

/** Throws `LeaseLost` if a deployment has come in between, so that the files are taken again. */
export async function readBatch<Batch extends TakenBatch>({ store }: Context, state: Round): Promise<Batch> {
  const batch = JSON.parse((await store.read(batchKey(state))).toString()) as Batch & { version?: number };
  if (batch.version !== STATE_VERSION) throw new LeaseLost('Another release began this batch, so it starts again.');
  return batch;
}

export function writeBatch<Batch extends TakenBatch>(
  { store }: Context,
  state: WorkerState,
  batch: Batch,
): Promise<void> {
  return store.write(batchKey(state), JSON.stringify({ ...batch, version: STATE_VERSION }));
}

export function stageOf(state: WorkerState, { layout }: ReadableBatch): Stage {
  return { table: stageTable(state), width: layout.headers.length };
}
