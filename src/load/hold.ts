import { closeIfUnwantedSql, listChanges, type StoredChange, saveChangeSql } from '../ledger/changes.ts';
import { fenceSql } from '../ledger/lease.ts';
import { saveLoadSql } from '../ledger/loads.ts';
import type { Context } from '../model/context.ts';
import type { Hold } from '../model/hold.ts';
import { planDownstream } from '../propagate/index.ts';

import { holdReason } from '../wording/holds.ts';
import { commitNow } from './commit/index.ts';
import { conclude, type Dossier, ended, loadRecord, readDossier, writeDossier } from './dossier.ts';
import { type LoadState, need } from './state.ts';

/** The pending change that a file with the same drift has opened. */
async function joinable(
  { warehouse }: Context,
  state: LoadState,
  change: StoredChange,
): Promise<StoredChange | undefined> {
  if (change.id === state.approved) return undefined;
  const [pending] = await listChanges(warehouse, {
    table: change.table,
    status: 'pending',
    signature: change.signature,
  });
  return pending;
}

function reasonsOf({ comparison, change }: Dossier): Hold[] {
  return [...(comparison?.holds ?? []), ...(change?.plan.holds ?? [])];
}

function verdictOf(dossier: Dossier): { reason: string; needsFix?: true } {
  const needsFix = dossier.comparison?.holds.some(({ approvable }) => !approvable) || undefined;
  return { reason: holdReason(reasonsOf(dossier), needsFix), needsFix };
}

/** Plans what the change does downstream, and finds out whether it can go ahead unattended. */
export async function planPropagation(state: LoadState, context: Context): Promise<LoadState> {
  const read = await readDossier(context, state);
  const draft = need(read.change, 'change');
  // A file that is held anyway joins the plan that is already waiting, which spares the LLM.
  const waiting = reasonsOf(read).length > 0 ? await joinable(context, state, draft) : undefined;
  // Whoever rehearses plans for themselves, with DDL that is too large to pass through the state.
  const plans = draft.edit.before.length > 0 && !state.rehearsal;
  const planned =
    waiting?.plan ?? (plans ? await planDownstream(context, draft.edit, state.dryRun ? '' : draft.id) : draft.plan);
  const dossier = { ...read, change: { ...draft, plan: planned } };
  await writeDossier(context, state, dossier);

  const reasons = reasonsOf(dossier);
  if (!state.dryRun) return { ...state, next: reasons.length > 0 ? 'hold' : 'evolve' };
  if (reasons.length === 0) return conclude(context, state, dossier, { status: 'loaded' });
  const verdict = verdictOf(dossier);
  return conclude(
    context,
    state,
    { ...dossier, change: { ...dossier.change, ...verdict } },
    { status: 'held', ...verdict },
  );
}

/** Holds the file: its load and its change are recorded together, and the lease is given up. */
export async function recordChange(given: LoadState, context: Context): Promise<LoadState> {
  const { warehouse } = context;
  const { dialect } = warehouse;
  const dossier = await readDossier(context, given);
  const draft = need(dossier.change, 'change');
  const verdict = verdictOf(dossier);
  const pending = await joinable(context, given, draft);
  const change = pending ?? { ...draft, ...verdict };
  const state = { ...given, changeId: change.id };
  const load = loadRecord(context, state, dossier, { status: 'held', ...verdict });

  // The alert is settled before the commit, so that repeating this step after it gives the same answer.
  const refused = change.id === state.approved;
  const alerts =
    dossier.alerts ?? (refused ? state.quiet === true : !pending && (!state.quiet || state.approved !== undefined));
  await writeDossier(context, state, { ...dossier, alerts });
  await commitNow(warehouse, {
    statements: [
      saveLoadSql(dialect, load, state, state.pinned?.checksum),
      ...(pending ? [] : [saveChangeSql(dialect, change)]),
      ...(dossier.priorChange ? [closeIfUnwantedSql(dialect, dossier.priorChange, load.finishedAt)] : []),
    ],
    fence: fenceSql(dialect, need(state.lease, 'lease')),
  });
  return { ...ended(state, load), alert: alerts ? 'held' : undefined };
}
