import type { Drift, TypedName } from './columns.ts';
import type { Hold } from './hold.ts';
import type { ObjectName } from './object-names.ts';
import type { Problem } from './problems.ts';
import type { DataTest } from './project-files.ts';
import type { GivenRepair, Repair } from './repair.ts';
import type { Sender } from './scope.ts';

export interface RejectedRow {
  row: number;
  /** In the sender's file, if that has lines. */
  line?: number;
  reason: string;
  raw: string;
}

export interface StepTime {
  name: string;
  startedAt: string;
  milliseconds: number;
  error?: string;
}

/** A data test that found offending rows in the table as it would be after a load. */
export interface FailedTest {
  name: string;
  kind: DataTest['kind'];
  /** Those that it tests. Empty for a query. */
  columns: string[];
  severity: 'error' | 'warn';
  /** How many rows offend. */
  failures: number;
  /** The first of them. `row` is the number in the file. A query's rows have neither it nor `inFile`. */
  rows: { inFile?: boolean; row?: number; line?: number; values: Record<string, string | boolean | null> }[];
}

/** A way in which a file is unlike its feed's recent ones, though its columns are the same. */
export interface Anomaly {
  kind: 'volume' | 'nulls' | 'scale' | 'codes' | 'swapped';
  /** The first of the columns that the message names. */
  column?: string;
  message: string;
  /** SQL that would undo it, where the factor is a round one. */
  repair?: string;
}

/** What a change means for a dbt project. */
export interface DbtPlan {
  models: { name: string; file: string; action: 'patched' | 'unchanged' | 'needs_review'; reason: string }[];
  /** For `git apply` in the dbt project's folder. Empty if no file needs an edit. */
  patch: string;
}

/** What a load did to the table. Under `history` a changed row counts as updated, and a closed one as deleted. */
export interface RowCounts {
  rowsInserted: number;
  rowsUpdated: number;
  rowsDeleted: number;
  /** The file's rows that changed nothing. */
  rowsUnchanged: number;
}

/** A column as a dry run shows it. */
export interface ShownColumn {
  name: string;
  type: string;
  /** Only for a feed's first file: a few values as they were sent, unless the column is sensitive or protected. */
  examples?: string[];
  sensitive?: true;
}

/** One of a file's tables, with the settings that select it. The records at the top of JSON need none, and have no name. */
export interface InnerTable {
  name: string;
  excel?: { sheet: string };
  zip?: { member: string };
  json?: { path: string; parent?: string[] };
  records?: { startsWith: string };
}

/** `waiting` is a part whose delivery is not complete yet. */
export const LOAD_STATUSES = ['loaded', 'held', 'failed', 'duplicate', 'skipped', 'waiting', 'unloaded'] as const;

/** One file's fate, as `--json` prints it. Only one that has loaded has the `RowCounts`. */
export interface Load extends Partial<RowCounts> {
  id: string;
  file: string;
  feed: string;
  table: string;
  status: (typeof LOAD_STATUSES)[number];
  rowsRead: number;
  rowsLoaded: number;
  rowsRejected: number;
  /** For a held file, the rows that approval would reject. */
  rowsUnfit?: number;
  drift: Drift[];
  anomalies: Anomaly[];
  /** Those that it is held for, or that its approval made. */
  repairs?: Repair[];
  changeId?: string;
  warnings: string[];
  failedTests?: FailedTest[];
  error?: string;
  /** Why it is held, skipped or a duplicate. */
  reason?: string;
  /** It is held, and approval alone cannot load it. */
  needsFix?: true;
  /** Its feed's group, and an id that is the same for all files of one delivery. */
  group?: string;
  delivery?: string;
  /** The later load that has replaced its rows. */
  replacedBy?: string;
  /** Whose file it is, where its path gives the columns of its feed's `scope`. */
  scope?: Sender;
  /** The time that it speaks for, if its `asOf` column or its path says. */
  asOf?: string;
  arrivedAt: string;
  finishedAt: string;
  /** The Step Functions execution's name. */
  execution: string;
  leftOut: LeftOut[];
  /** Only for one load asked for by its id. */
  rejected?: RejectedRow[];
  steps?: StepTime[];
  /** Only from a dry run: the change that the file would make or be held for. */
  plan?: Change;
  /** Only from a dry run: the table's columns after the file, and for a feed's first file what may be its key. */
  columns?: ShownColumn[];
  likelyKey?: string[];
  /** Only from a dry run, of a file with several tables whose feed selects none. */
  tables?: InnerTable[];
  /** Only for a report. */
  problems?: Problem[];
  /** Only from a rehearsal: what approval would do to the table, and the holds that it would not lift. */
  edit?: TableEdit;
  holds?: Hold[];
}

/** What a change does to one view or dynamic table downstream. */
export interface ObjectPlan {
  name: string;
  action: 'rewritten' | 'unchanged' | 'needs_review';
  engine?: 'rules' | 'llm' | 'person';
  reason?: string;
  before: string;
  /** For `needs_review`, the best draft, which is not applied. */
  after?: string;
  kind?: 'view' | 'materialized view' | 'dynamic table';
  /** The drifted table and the objects downstream of it that this one reads. */
  reads?: string[];
  /** A rewrite that keeps the old columns and meaning, and goes in before the table is altered. */
  shield?: string;
  /** The parts of the proof that `after` passed. */
  checks?: ('tree' | 'compiles' | 'rows' | 'unit')[];
  /** The new columns that it shows. */
  gains?: string[];
  /** The aggregates of new columns that it shows. */
  measures?: string[];
  /** It is created again because the types of its columns change. */
  refreshed?: boolean;
  /** It is a dynamic table that gains the columns by a refresh, and is not replaced. */
  evolves?: boolean;
  /** A person's DDL that changes the existing columns, taken with `--force`. */
  forced?: boolean;
  /** What the LLM's calls for it cost. */
  tokens?: number;
  /** A digest of the question that the LLM has answered, so that it is not asked again. */
  asked?: string;
  /** The role that owns it, and owns it again after a rewrite. */
  owner?: string;
}

export interface Change {
  id: string;
  table: string;
  /** Absent when a scan found the change, or `apply` made it. */
  feed?: string;
  /** The CREATE TABLE file for which `apply` made it. */
  file?: string;
  status: 'pending' | 'applied' | 'rejected' | 'rolled_back' | 'failed';
  drift: Drift[];
  /** Why it is held, or why it failed. */
  reason?: string;
  /** It is pending, and approval alone cannot load its files. */
  needsFix?: true;
  /** What has begun and not ended. Repeating that command finishes it. */
  owed?: 'approve' | 'apply' | 'rollback';
  createdAt: string;
  decidedAt?: string;
  /** Who approved, rejected or rolled it back. */
  decidedBy?: string;
  /** Their `--reason`. */
  decidedBecause?: string;
  /** What is done to the table, or what approval would do, a sentence each. */
  actions: string[];
  hazards: string[];
  /** Those that it proposes. */
  repairs?: Repair[];
  objects: ObjectPlan[];
  dbt?: DbtPlan;
  /** The table's columns before and after. */
  columns: { before: TypedName[]; after: TypedName[] };
}

/** A person's decisions on a change. Names of objects are as `displayName` gives them. */
export interface Approval {
  changeId: string;
  /** Pairs to use in place of the suggested ones. An empty list means that nothing was renamed. */
  renames?: { from: string; to: string }[];
  /** Suggested pairs that share no column with `renames` stand too. */
  alsoSuggested?: boolean;
  /** The new headers that the person was shown. Others may still be suggested as renames. */
  shown?: string[];
  /** Repairs to load the files with. An empty list means those that were proposed, and none means as they are. */
  repairs?: GivenRepair[];
  /** The columns whose repair ends, since the sender has gone back. */
  ends?: string[];
  /** The keys of holds that a rehearsal of these decisions has shown the person, besides those of the change. */
  accepted?: string[];
  ddl?: Record<string, string>;
  skip?: string[];
  force?: boolean;
}

/** Lines that are not data. */
export interface LeftOut {
  reason: 'title' | 'comment' | 'empty' | 'repeated header' | 'total' | 'footer' | 'other record';
  count: number;
  /** The first few, cut to a readable length. `line` counts the file's physical lines from 1. */
  examples: { line: number; text: string }[];
}

/** A feed or watched object that has `freshness`, as `--json` prints it. */
export interface FeedFreshness {
  /** For a watched object, its name. */
  feed: string;
  table: string;
  status: 'passed' | 'warn' | 'error';
  /** When its newest loaded file arrived, or the greatest `loaded_at_field`. Absent if there is none. */
  lastFileAt?: string;
  message: string;
  /** Under a scope of columns, the one that has been quiet longest comes first. */
  senders?: SenderFreshness[];
}

export interface SenderFreshness extends Pick<FeedFreshness, 'status' | 'lastFileAt' | 'message'> {
  scope: Sender;
}

/** What is about to happen to a table. */
export interface TableEdit {
  table: ObjectName;
  before: TypedName[];
  /** The old columns, some of them retyped, and then the new ones. A scan may find that some are gone. */
  after: TypedName[];
  /** Columns that stay in the table but are NULL in the new rows. */
  missing: string[];
  /** For a column that becomes text, how many of the file's values do not fit its old type. */
  misfits?: Record<string, number>;
  /** For each new column that holds JSON, the keys in its values. */
  keys?: Record<string, string[]>;
  /** The table is replaced by a converted copy. */
  rebuilds: boolean;
  /** Columns that a person says were renamed in the warehouse. `before` has their old names. */
  renamed?: { from: string; to: string }[];
  approval?: Approval;
}

export interface Report {
  load: Load;
  /** Those of the whole file first, and then in the file's order. */
  problems: Problem[];
  /** What the list lacks, and why. */
  notes: string[];
}
