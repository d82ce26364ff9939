import type { Llm } from './ports/llm.ts';
import type { Notifier } from './ports/notifier.ts';
import type { Store } from './ports/store.ts';
import type { Warehouse } from './ports/warehouse.ts';
import type { Config } from './settings.ts';

/** Everything that a step or command may touch. */
export interface Context {
  config: Config;
  warehouse: Warehouse;
  store: Store;
  notifier: Notifier;
  now(): Date;
  /** The LLM that drafts rewrites, if there is one. */
  llm(): Llm | undefined;
  /** What `protect: hash` puts before each value. It is a secret, and may be empty. */
  hashSalt(): Promise<string>;
  /** Where a person can see an execution. */
  executionLink?(execution: string): string;
}
