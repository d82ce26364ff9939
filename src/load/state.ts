import { createHash } from 'node:crypto';
import * as z from 'zod';
import { Arrival } from '../model/arrival.ts';
import { type ObjectName, ownTable } from '../model/object-names.ts';
import type { Load } from '../model/records.ts';
import type { ColumnProfile } from '../schema/values/forms.ts';

/** What passes between steps. It stays small: whatever grows with the file is in the dossier. */
export const LoadState = Arrival.extend({
  execution: z.string(),
  table: z.string().optional(),
  pinned: z.object({ key: z.string(), size: z.number(), checksum: z.string() }).optional(),
  /** The stage is filled from the cleaning stream's output. */
  cleaned: z.boolean().optional(),
  /** The stage's number of columns, once the stage may exist. */
  width: z.number().optional(),
  /** A COPY or commit that is still running. */
  handle: z.string().optional(),
  lease: z.object({ target: z.string(), token: z.string() }).optional(),
  changeId: z.string().optional(),
  /** What the next Choice reads. */
  next: z
    .enum(['clean', 'stage', 'wait', 'compare', 'plan', 'evolve', 'commit', 'hold', 'notify', 'finish'])
    .optional(),
  alert: z.enum(['drift', 'rejected_rows', 'test_warning', 'held', 'failed']).optional(),
  load: z
    .object({
      status: z.enum(['loaded', 'held', 'failed', 'duplicate', 'skipped']),
      summary: z.string().optional(),
      rowsLoaded: z.number().optional(),
      rowsRejected: z.number().optional(),
    })
    .optional(),
  failure: z.object({ Error: z.string(), Cause: z.string().default('') }).optional(),
});

export type LoadState = z.infer<typeof LoadState>;

function tag(execution: string): string {
  return createHash('sha256').update(execution).digest('hex').slice(0, 20);
}

export function stageTable(execution: string): ObjectName {
  return ownTable(`STAGE_${tag(execution).toUpperCase()}`);
}

export function pinnedKey(loadId: string): string {
  return `pinned/${loadId}.csv`;
}

export function scratchKey(execution: string, name: 'clean.csv' | 'dossier.json' | 'report.json'): string {
  return `scratch/${tag(execution)}-${name}`;
}

/** A field that an earlier step has set. */
export function need<Value>(value: Value | undefined, name: string): Value {
  if (value === undefined) throw new Error(`The state has no ${name}: a step was started out of order.`);
  return value;
}

export interface Staged {
  rows: number;
  /** Rows that the cleaning stream marked for rejection. */
  broken: number;
  profiles: ColumnProfile[];
  /** For each column, how many of its fields are not empty. */
  filled: number[];
}

export type Ending = Pick<Load, 'status' | 'reason' | 'needsFix' | 'error'>;
