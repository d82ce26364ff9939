import type { Arrival } from '../arrival.ts';
import type { Load, StepTime } from '../records.ts';
import type { Config } from '../settings.ts';

/** The load state machine, in this process or deployed. */
export interface Workflow {
  /** Whether an execution waits for a warehouse that is down. A laptop's command would rather fail. */
  readonly outlastsOutages: boolean;
  /** Starts an execution, unless one has had that name. */
  start(name: string, input: object): Promise<boolean>;
  isRunning(name: string): Promise<boolean>;
}

/** What a command needs besides, to follow the files that it has queued. */
export interface WatchedWorkflow extends Workflow {
  /** Whether the workers have these settings. Absent where they are the command's own. */
  runsUnder?(config: Config): Promise<boolean>;
  /** For a person whom the queue has refused with this error: asks for the entry, which must be a decision, to be let in. */
  ask?(table: string, entry: object | undefined, refusal: unknown): Promise<void>;
  /** The file from a source that the steps may read. */
  withinReach(arrival: Arrival): Promise<Arrival>;
  /** Waits a moment, and names the step that the lane's worker is at. Throws if it has broken off for good. */
  follow(lane: string): Promise<string | undefined>;
  /** Resolves once no execution is using this process. */
  drained(): Promise<void>;
  /** Where a person can see an execution. */
  link?(execution: string): Promise<string>;
  /** The steps that a load went through. */
  steps(load: Load): Promise<StepTime[]>;
}
