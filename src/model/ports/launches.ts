/** A statement that may outlast the step that started it. */
export interface Launch {
  /** The same when the step asks for the same work again. */
  key: string;
  /** The step that started it, within its execution. Only that step may use its result. */
  step: string;
  queryId: string;
  at: number;
  /** What the step needs in order to go on from it. */
  note?: unknown;
  /** A person has asked for it to be stopped. */
  abandoned?: boolean;
}

/** One table's launches. They are kept outside the step, so that a retry or a person can find them. */
export interface Launches {
  all(): Promise<Launch[]>;
  put(launch: Launch): Promise<void>;
  remove(launches: Launch[]): Promise<void>;
}
