import { decisionSql } from '../../ledger/decisions.ts';
import { fenceSql } from '../../ledger/lease.ts';
import { matching, updateSql } from '../../ledger/rows.ts';
import { displayName, qualified } from '../../model/object-names.ts';
import { writeBatch } from '../batch/batch.ts';
import { endedJob, onward } from '../batch/outcomes.ts';
import { batchStep } from '../batch/step.ts';
import type { FinishingBatch } from '../replay/finishing.ts';
import { signatureStart } from '../replay/finishing.ts';
import { unloadedSql } from '../replay/swap.ts';
import { waiting } from '../state.ts';

/** Keeps a backup, and commits the replay's rows and records in place of the old ones, or polls that commit. */
export const swapRows = batchStep<FinishingBatch>(async (batch, state, context) => {
  const { warehouse } = context;
  const { dialect } = warehouse;
  const { feed, mode, lease, backup, changeId, memory } = batch;
  const { by, without = [], approved } = mode.job;
  const result = { ...batch.replay, changeId, backup: displayName(backup) };
  const at = context.now().toISOString();
  if (!state.handle)
    await warehouse.run(`CREATE OR REPLACE TABLE ${qualified(backup)} CLONE ${qualified(feed.target)}`);
  const action = without.length > 0 ? 'unload' : 'replay';
  const decision = {
    at,
    by,
    action,
    table: result.table,
    subject: without.join(' ') || feed.name,
    backup: backup.name,
  } as const;
  const applied = { STATUS: 'applied', REASON: undefined, DECIDED_AT: at };
  const needless = { STATUS: 'rejected', REASON: 'A later replay has finished without it.', DECIDED_AT: at };
  const progress = await (state.handle
    ? warehouse.poll(state.handle)
    : warehouse.commit({
        statements: [
          ...batch.statements,
          ...unloadedSql(dialect, without, by, at),
          ...(approved
            ? [
                updateSql(
                  dialect,
                  'CHANGES',
                  applied,
                  matching(dialect, 'CHANGES', { ID: approved, STATUS: 'pending' }),
                ),
              ]
            : []),
          updateSql(
            dialect,
            'CHANGES',
            needless,
            `"STATUS" = 'pending' AND "SIGNATURE" LIKE '${signatureStart(mode.job)}%'`,
          ),
          decisionSql(dialect, decision),
        ],
        fence: fenceSql(dialect, lease, { ...memory, replayed: { id: mode.replay, result } }),
      }));
  if (progress.state === 'running') return waiting(state, progress.handle);
  const settled = { ...batch, outcomes: [endedJob(context, state, batch, result)], settled: true as const };
  await writeBatch(context, state, settled);
  return onward(state, settled);
});
