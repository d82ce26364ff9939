import { type StoredChange, transition, type Undo } from '../../ledger/changes.ts';
import { decisionSql } from '../../ledger/decisions.ts';
import { feedsOf, saveFeedSql } from '../../ledger/feeds.ts';
import type { Lease } from '../../ledger/lease.ts';
import { findRecords } from '../../ledger/loads.ts';
import { repairsAfter } from '../../load/replay/memories.ts';
import type { Context } from '../../model/context.ts';
import { DriftlineError } from '../../model/errors.ts';
import type { ReplayEnd, ReplayJob } from '../../model/replay.ts';
import { withoutAliases, withoutAnswers } from '../../schema/memory.ts';
import { holdSentences } from '../../wording/holds.ts';
import { planUndo, renamesInForce, repairsInForce } from './plan.ts';
import { runSteps } from './steps.ts';

export { planUndo };

const FORCE_SPLIT =
  'To end the alias or repair for later files, and leave the loaded values where they are, add --force.';

/** The replay that moves the values of undone renames and repairs, if the rollback has any. */
export function splitOf({ feed = '' }: StoredChange, { parted, repairs }: Undo): ReplayJob | undefined {
  return parted || repairs ? { feed, cause: 'rollback', parted: parted ?? [], repairs } : undefined;
}

export interface Undoing {
  by: string;
  because?: string;
  /** Go ahead although an object cannot follow, or a renamed column cannot be split. */
  force?: boolean;
  /** The replay that the last call asked for. It has no result if it was taken off the queue. */
  replayed?: { dryRun: boolean; result?: ReplayEnd };
  /** Called before the first write. */
  begin?(): Promise<unknown>;
}

/**
 * Takes a rollback as far as it can go under this lease. It gives the change once that is rolled back, or else a replay
 * to run before the next call: first the dry run of its split, and then the split. Nothing is written until the whole
 * plan has passed. One that was interrupted goes on from its record.
 */
export async function rollBack(
  context: Context,
  lease: Lease,
  stored: StoredChange,
  { by, because, force, replayed, begin }: Undoing,
): Promise<{ ended: StoredChange } | { replay: ReplayJob }> {
  const { warehouse } = context;
  const { id, feed = '', table } = stored;
  const undo = await planUndo(context, stored);
  const split = splitOf(stored, undo);
  const why = replayed?.result?.reason ?? 'Its replay was stopped.';
  if (!stored.undo) {
    if (undo.holds.length > 0 && !force) {
      throw new DriftlineError(
        `Change ${id} was not rolled back.\n${[...undo.holds.map(holdSentences), ...undo.hazards].join('\n')}\nFix or drop those objects first, or leave them as they are with --force.`,
      );
    }
    if (split && !force && !replayed) return { replay: { ...split, by, because, dryRun: true } };
    if (replayed && replayed.result?.status !== 'replayed')
      throw new DriftlineError(`Change ${id} was not rolled back. ${why}\n${FORCE_SPLIT}`);
  }
  await begin?.();
  if (!stored.undo) await transition(warehouse, lease, ['applied'], { ...stored, undo });
  const change = await runSteps(context, lease, { ...stored, undo });

  const more: string[] = [];
  // A split that has committed took the aliases with it.
  const parted = undo.parted && (await renamesInForce(context, change));
  const repairs = undo.repairs && (await repairsInForce(context, change));
  const known = (await feedsOf(warehouse, table)).get(feed)?.memory;
  const loads = known?.answers ? await findRecords(warehouse, { CHANGE_ID: id }) : [];
  let memory =
    known && loads.length > 0
      ? withoutAnswers(
          known,
          loads.map(({ load }) => load.id),
        )
      : known;
  if (split && (parted || repairs)) {
    if (!replayed || replayed.dryRun) return { replay: { ...split, by, because } };
    if (!force || !replayed.result) {
      throw new DriftlineError(
        `The views of ${id} are rolled back, but its ${parted ? 'rename' : 'repair'} is not. ${why}\nRun the rollback again once that is fixed. ${FORCE_SPLIT}`,
      );
    }
    memory &&= { ...withoutAliases(memory, parted ?? []), repairs: repairsAfter(memory.repairs, split) };
  }
  if (memory && memory !== known) more.push(saveFeedSql(warehouse.dialect, feed, table, { memory }));
  const decidedAt = context.now().toISOString();
  more.push(decisionSql(warehouse.dialect, { at: decidedAt, by, because, action: 'rollback', table, subject: id }));
  const ended: StoredChange = {
    ...change,
    undo: { ...change.undo, left: [] },
    status: 'rolled_back',
    decidedAt,
    decidedBy: by,
    decidedBecause: because,
  };
  return { ended: await transition(warehouse, lease, ['applied'], ended, more) };
}
