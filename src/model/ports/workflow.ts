import type { Arrival } from '../arrival.ts';
import type { Context } from '../context.ts';
import type { Load, StepTime } from '../records.ts';

/** The load state machine, in this process or deployed. */
export interface Workflow {
  /** Runs a new execution to its end. `onStep` hears each state's name as it starts, where that can be known. */
  run(arrival: Arrival, onStep?: (name: string) => void): Promise<Load>;
  /** The steps that a load went through. */
  steps(load: Load): Promise<StepTime[]>;
}

/** What a command works with. */
export interface Session extends Context {
  workflow: Workflow;
  /** The `s3://` URL of the folder that a deployment watches. */
  landing?(): Promise<string>;
  close(): Promise<void>;
}

export interface SessionOptions {
  project: string;
  env: Record<string, string | undefined>;
  /** Called once if another command has the laptop's warehouse. */
  onWait?(): void;
  /** Called before the session signs in with the private key in the stack's secret. */
  onServiceKey?(user: string): void;
}
