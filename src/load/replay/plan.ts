import { listDecisions } from '../../ledger/decisions.ts';
import type { TypedName } from '../../model/columns.ts';
import type { Context } from '../../model/context.ts';
import { idFor } from '../../model/ids.ts';
import type { ReplayJob } from '../../model/replay.ts';
import type { Feed } from '../../model/settings.ts';
import type { TargetMemory } from '../../schema/memory.ts';

/** What StartReplay leaves in the store for the rounds that follow it. */
export interface ReplayPlan {
  id: string;
  job: ReplayJob;
  /** The settings that its files are read under, by their digest. Each has the work table as its target. */
  feeds: Record<string, Feed>;
  files: number;
  warnings: string[];
  /** The live table's, when the replay began. */
  memory: TargetMemory;
  fingerprint: string;
}

export function planKey(id: string): string {
  return `scratch/replay-${id}.json`;
}

export async function readPlan({ store }: Context, id: string): Promise<ReplayPlan> {
  return JSON.parse((await store.read(planKey(id))).toString()) as ReplayPlan;
}

/** It changes if a command takes the table's turn between two of a replay's batches, and alters what it rests on. */
export async function fingerprintOf({ warehouse }: Context, table: string, columns: TypedName[]): Promise<string> {
  const decisions = (await listDecisions(warehouse, table)).filter(
    ({ action }) => action === 'unload' || action === 'forget',
  );
  return idFor('c', JSON.stringify([decisions.length, columns.map(({ name, type }) => [name, type])]));
}
