import type { Config } from './config/schema.ts';
import type { Notifier } from './notify/alert.ts';
import type { Store } from './storage/port.ts';
import type { Warehouse } from './warehouse/port.ts';

/** Everything that a step or command may touch. */
export interface Context {
  config: Config;
  warehouse: Warehouse;
  store: Store;
  notifier: Notifier;
  now(): Date;
  llmApiKey?: string;
  /** Where a person can see an execution. */
  executionLink?(execution: string): string;
}
