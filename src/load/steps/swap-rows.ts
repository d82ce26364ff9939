import { appliedSql, overtakenSql } from '../../ledger/change-endings.ts';
import { decisionSql } from '../../ledger/decisions.ts';
import { fenceSql } from '../../ledger/lease.ts';
import { amendLoadsSql } from '../../ledger/loads.ts';
import { displayName } from '../../model/object-names.ts';
import { unloadedBy } from '../../model/replay.ts';
import { writeBatch } from '../batch/batch.ts';
import { isMember, park } from '../batch/member.ts';
import { onward, swapped } from '../batch/outcomes.ts';
import { batchStep } from '../batch/step.ts';
import { clone } from '../clone.ts';
import type { FinishingBatch } from '../replay/finishing.ts';
import { signatureStart } from '../replay/finishing.ts';
import { waiting } from '../state.ts';

/** Keeps a backup, and commits the replay's rows and records in place of the old ones, or polls that commit. */
export const swapRows = batchStep<FinishingBatch>(async (batch, state, context) => {
  const { warehouse } = context;
  const { dialect } = warehouse;
  const { feed, mode, lease, backup, changeId, memory } = batch;
  const { by, because, approved } = mode.job;
  const without = unloadedBy(mode.job);
  const result = { ...batch.replay, changeId, backup: backup && displayName(backup) };
  const at = context.now().toISOString();
  // A second try must leave the first one's backup, since that try may have committed.
  if (backup && !state.handle) await clone(warehouse, feed.target, backup, 'unless there');
  const action = without.length > 0 ? 'unload' : 'replay';
  const decision = {
    at,
    by,
    because,
    action,
    table: result.table,
    subject: without.join(' ') || feed.name,
    backup: backup?.name,
  } as const;
  const transaction = {
    statements: [
      ...batch.statements,
      ...(approved ? [appliedSql(dialect, approved, ['pending'], at)] : []),
      overtakenSql(dialect, signatureStart(mode.job), at),
      ...(mode.job.cause === 'late'
        ? amendLoadsSql(
            dialect,
            batch.plan.causes.map(({ id }) => id),
            { EXECUTION: state.execution },
          )
        : [decisionSql(dialect, decision)]),
    ],
    fence: fenceSql(dialect, lease, { ...memory, replayed: { id: batch.plan.id, result } }),
  };
  if (isMember(state)) return park(context, state, { ...batch, replay: result }, transaction, 'ready');
  const progress = await (state.handle ? warehouse.poll(state.handle) : warehouse.commit(transaction));
  if (progress.state === 'running') return waiting(state, progress.handle);
  const settled = { ...(await swapped(context, batch, batch.plan.causes, result)), settled: true as const };
  await writeBatch(context, state, settled);
  return onward(state, settled);
});
