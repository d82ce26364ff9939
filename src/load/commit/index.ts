import { setTimeout as sleep } from 'node:timers/promises';
import { writeComments } from '../../checks/descriptions.ts';
import { feedNamed } from '../../feeds/feed-of.ts';
import { closeIfUnwantedSql } from '../../ledger/changes.ts';
import { fenceSql, renewLease } from '../../ledger/lease.ts';
import { saveLoadSql } from '../../ledger/loads.ts';
import { matching, updateSql, upsertSql } from '../../ledger/rows.ts';
import type { Context } from '../../model/context.ts';
import { LeaseLost } from '../../model/errors.ts';
import type { Transaction, Warehouse } from '../../model/ports/warehouse.ts';
import { alertFor } from '../decide.ts';
import { type Dossier, ended, loadRecord, readDossier } from '../dossier.ts';
import { stageOf } from '../stage.ts';
import { type LoadState, need } from '../state.ts';

/** Commits a transaction that touches only the ledger, and so does not outlast its step. */
export async function commitNow(warehouse: Warehouse, transaction: Transaction): Promise<void> {
  let progress = await warehouse.commit(transaction);
  while (progress.state === 'running') {
    await sleep(1000);
    progress = await warehouse.poll(progress.handle);
  }
}

/** The ledger's statements come last, since on Snowflake each locks its table until the commit. */
function transactionOf(context: Context, state: LoadState, dossier: Dossier): Transaction {
  const { dialect } = context.warehouse;
  const comparison = need(dossier.comparison, 'comparison');
  const load = loadRecord(context, state, dossier, { status: 'loaded' });
  const counted = matching(dialect, 'LOADS', { TARGET: load.table, STANDS: true });
  const approved = `${matching(dialect, 'CHANGES', { ID: state.approved })} AND "STATUS" IN ('pending', 'failed')`;
  return {
    statements: [
      ...comparison.statements,
      ...(comparison.startsAfresh ? [updateSql(dialect, 'LOADS', { STANDS: false }, counted)] : []),
      saveLoadSql(dialect, load, state, state.pinned?.checksum),
      ...(state.approved
        ? [
            updateSql(
              dialect,
              'CHANGES',
              { STATUS: 'applied', REASON: undefined, DECIDED_AT: load.finishedAt },
              approved,
            ),
          ]
        : []),
      ...(dossier.priorChange ? [closeIfUnwantedSql(dialect, dossier.priorChange, load.finishedAt)] : []),
      upsertSql(dialect, 'FEEDS', {
        key: { FEED: load.feed, TARGET: load.table },
        values: { MEMORY: comparison.feedMemory },
      }),
    ],
    fence: fenceSql(dialect, need(state.lease, 'lease'), comparison.targetMemory),
    moves: { from: stageOf(state), to: comparison.edit.table },
  };
}

/** Commits the rows, the rejected rows and the ledger entry together, or polls that commit. */
export async function stageToTarget(state: LoadState, context: Context): Promise<LoadState> {
  const { warehouse } = context;
  const dossier = await readDossier(context, state);
  if (dossier.comparison?.comments?.length && !state.handle) {
    const { comments, warnings } = dossier.comparison;
    warnings.push(...(await writeComments(warehouse, feedNamed(context.config, state.feed), comments)));
  }
  const progress = await (state.handle
    ? warehouse.poll(state.handle)
    : warehouse.commit(transactionOf(context, state, dossier)));
  if (progress.state === 'running') {
    // A commit that has just ended has given the lease up itself. The next poll tells that from a takeover.
    await renewLease(warehouse, need(state.lease, 'lease')).catch((error) => {
      if (!(error instanceof LeaseLost)) throw error;
    });
    return { ...state, next: 'wait', handle: progress.handle };
  }
  const alert = alertFor(need(dossier.comparison, 'comparison'));
  const { status, rowsLoaded, rowsRejected } = loadRecord(context, state, dossier, { status: 'loaded' });
  return {
    ...ended(state, { status }),
    load: { status, rowsLoaded, rowsRejected },
    alert,
    next: alert ? 'notify' : 'finish',
  };
}
