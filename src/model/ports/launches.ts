/** A statement that may outlast the step that started it. */
export interface Launch {
  /** The same when the step asks for the same work again. */
  key: string;
  /** Only the step that started it may use its result. */
  execution: string;
  step: string;
  queryId: string;
  at: number;
  /** When its step last looked. */
  polledAt: number;
  /** What the step needs in order to go on from it. */
  note?: unknown;
}

/** One table's launches. They are kept outside the step, so that a retry or a person can find them. */
export interface Launches {
  all(): Promise<Launch[]>;
  put(launch: Launch): Promise<void>;
  remove(launches: Launch[]): Promise<void>;
  /** Whether a person is waiting for them to be stopped. */
  areAbandoned(): Promise<boolean>;
}
