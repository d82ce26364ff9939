import type { Arrival } from './arrival.ts';
import type { Llm } from './ports/llm.ts';
import type { Notifier } from './ports/notifier.ts';
import type { Queue } from './ports/queue.ts';
import type { Store } from './ports/store.ts';
import type { Warehouse } from './ports/warehouse.ts';
import type { WatchedWorkflow, Workflow } from './ports/workflow.ts';
import type { Config } from './settings.ts';

/** `DRIFTLINE_PGP_PRIVATE_KEY` and `DRIFTLINE_PGP_PASSPHRASE`. Either may be empty. */
export interface PgpKeys {
  privateKeys: string;
  passphrase: string;
}

/** Everything that a step or command may touch. */
export interface Context {
  config: Config;
  warehouse: Warehouse;
  store: Store;
  queue: Queue;
  workflow: Workflow;
  notifier: Notifier;
  now(): Date;
  /** The LLM that drafts rewrites, if there is one. */
  llm(): Llm | undefined;
  /** What `protect: hash` puts before each value. It is a secret, and may be empty. */
  hashSalt(): Promise<string>;
  /** What files that come encrypted are opened with. */
  pgpKeys?(): Promise<PgpKeys>;
  /** Lists a folder that was queued for its marker: the parts of its delivery, or none if the marker has gone. */
  partsIn?(folder: Arrival): Promise<Arrival[]>;
  /** How many ranges of a large file the host can clean at once, and their size if it is not the usual one. */
  ranges?: { atOnce: number; bytes?: number };
  /** Where a person can see an execution. */
  executionLink?(execution: string): string;
}

/** What a command works with. */
export interface Session extends Context {
  workflow: WatchedWorkflow;
  /** The person may neither read the service user's key nor has a sign-in of their own, so the warehouse refuses all. */
  hasNoSignIn?: boolean;
  /** Who is running the command: the AWS caller, or the operating system's user. */
  user(): Promise<string>;
  /** Why, if they have said. It goes on record with each decision. */
  reason?: string;
  /** The `s3://` URL of the folder that a deployment watches. */
  landing?(): Promise<string>;
  close(): Promise<void>;
}

/** Who decides, and why, for a job or a record. */
export async function deciderOf(session: Session): Promise<{ by: string; because?: string }> {
  return { by: await session.user(), because: session.reason };
}

export interface SessionOptions {
  project: string;
  env: Record<string, string | undefined>;
  /** Called once if another command has the laptop's warehouse. */
  onWait?(): void;
  /** Called before the session signs in as the service user, with the key in the stack's secret or in the environment. */
  onServiceKey?(user: string, from: 'secret' | 'environment'): void;
  /** On a laptop: work on a copy of the warehouse, which goes when the session closes, and send no alerts. */
  throwAway?: boolean;
}
