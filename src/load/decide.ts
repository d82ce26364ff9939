import { feedNamed } from '../feeds/feed-of.ts';
import { getChange, listChanges, type StoredChange } from '../ledger/changes.ts';
import { busy, type Lease, releaseLeases, requestLease } from '../ledger/lease.ts';
import type { Context } from '../model/context.ts';
import { DriftlineError } from '../model/errors.ts';
import type { Hold } from '../model/hold.ts';
import { holdKey } from '../model/hold.ts';
import { idFor } from '../model/ids.ts';
import { displayName } from '../model/object-names.ts';
import type { Approval } from '../model/records.ts';
import { driftSummary } from '../wording/drift.ts';
import { type Comparison, compare } from './compare/index.ts';
import { readInputs } from './compare/inputs.ts';
import { suggestedPairs } from './compare/renames.ts';
import { retypes } from './compare/table-edit.ts';
import { conclude, type Dossier, ended, readDossier, writeDossier } from './dossier.ts';
import { finishChange } from './evolve.ts';
import { needless, readHistory } from './history.ts';
import type { LoadState } from './state.ts';

/** Approving one of these changes or rejects values, so a person must have been shown that very hold. */
const LOSSY: Hold['kind'][] = ['to-text', 'date-order', 'separator', 'cut-off', 'rejected-rows', 'test'];

/** Bad rows are each file's own matter, so files with these holds do not share a decision. */
const PER_FILE: Hold['kind'][] = ['rejected-rows', 'cut-off', 'older-file', 'test'];

function isWaived(hold: Hold, approved: StoredChange | undefined): boolean {
  if (!approved || !hold.approvable) return false;
  // A person's own pairing of the columns gives holds that the plan could not have shown.
  const followsFromPairing = approved.edit.approval?.renames !== undefined && !LOSSY.includes(hold.kind);
  return followsFromPairing || approved.holds.some((shown) => holdKey(shown) === holdKey(hold));
}

function signatureOf(state: LoadState, { drift, holds }: Comparison): string {
  const parts = drift.map(({ kind, column, to }) =>
    [kind, column, kind === 'retyped' ? to?.split('(')[0] : ''].join(' '),
  );
  const own = holds.some(({ kind }) => PER_FILE.includes(kind)) ? [state.id] : [];
  return idFor('c', state.feed, ...parts.sort(), ...holds.map(holdKey).sort(), ...own).slice(2);
}

function draftChange(
  context: Context,
  state: LoadState,
  comparison: Comparison,
  approved?: StoredChange,
): StoredChange {
  const { edit, drift, actions, conversions, holds, absent } = comparison;
  const signature = signatureOf(state, comparison);
  const open = approved && approved.status !== 'applied' ? approved : undefined;
  const unseen = holds.some((hold) => hold.approvable && !isWaived(hold, approved));
  const same = unseen ? undefined : open;
  return {
    id: same?.id ?? idFor('c', state.id, signature),
    table: displayName(edit.table),
    feed: state.feed,
    status: 'pending',
    drift,
    createdAt: same?.createdAt ?? context.now().toISOString(),
    actions,
    signature: same?.signature ?? signature,
    unfinished: false,
    edit: { ...edit, approval: same?.edit.approval },
    plan: { objects: [], hazards: [], holds: [] },
    conversions,
    absent: same?.absent ?? absent,
    holds: [...new Map([...(same?.holds ?? []), ...holds].map((hold) => [holdKey(hold), hold])).values()],
  };
}

function altersTable({ edit }: Comparison): boolean {
  return edit.before.length > 0 && (edit.after.length > edit.before.length || retypes(edit).length > 0);
}

/** Takes the target's lease, compares the file with the table as it now is, and chooses the next step. */
export async function compareSchemas(given: LoadState, context: Context): Promise<LoadState> {
  const { warehouse, config } = context;
  const feed = feedNamed(config, given.feed);
  const table = displayName(feed.target);
  const lease: Lease | undefined = given.dryRun ? undefined : await requestLease(warehouse, table, given.execution);
  let state: LoadState = { ...given, lease, handle: undefined, alert: undefined };
  const history = await readHistory(warehouse, feed, state);
  if (lease && history.token !== lease.token) throw busy(table);
  const { layout, staged, comparison: earlier, alerts } = await readDossier(context, state);

  const ending = needless(history, feed);
  if (history.loadedBy || ending) {
    const mine = history.loadedBy === state.execution && earlier;
    const done =
      ending && !history.loadedBy
        ? await conclude(context, state, { layout, staged, priorChange: history.priorChange }, ending)
        : ended(state, { status: 'loaded' });
    await releaseLeases(warehouse, state.execution);
    return mine && alertFor(earlier) ? { ...done, next: 'notify', alert: alertFor(earlier) } : done;
  }

  // A change whose DDL was cut short is finished first, and then counts as this load's, so that the team hears of it.
  if (lease && history.unfinished) {
    await finishChange(context, lease, await getChange(warehouse, history.unfinished));
    state = { ...state, changeId: history.unfinished };
  }
  const applied = state.changeId ? await listed(context, state.changeId) : undefined;
  const approved = await approvedChange(context, state);
  const inputs = await readInputs(
    warehouse,
    { config, feed, state, history, approval: pairing(approved) },
    { layout, staged },
  );
  const comparison = await compare(inputs);
  const { drift, holds } = comparison;
  const changes = drift.length > 0 || holds.length > 0 || altersTable(comparison);
  const change = changes ? draftChange(context, state, comparison, approved) : undefined;
  const overruled = holds.filter((hold) => hold.kind === 'test' && isWaived(hold, approved));
  const dossier: Dossier = {
    layout,
    staged,
    change,
    alerts,
    priorChange: history.priorChange,
    comparison: {
      ...comparison,
      drift: change || !applied ? drift : applied.drift,
      holds: holds.filter((hold) => !isWaived(hold, approved)),
      warnings: [...comparison.warnings, ...overruled.map(({ finding }) => `Approved although ${finding}.`)],
    },
  };
  await writeDossier(context, state, dossier);

  if (feed.onDrift === 'fail' && drift.length > 0 && !approved) {
    throw new DriftlineError(
      `The columns have drifted (${driftSummary(drift)}), and the feed has onDrift: fail. To take the file, change that setting and run it again.`,
    );
  }
  if (change) return { ...state, next: 'plan', changeId: change.id };
  if (state.dryRun) return conclude(context, state, dossier, { status: 'loaded' });
  return { ...state, next: inputs.table ? 'commit' : 'evolve', changeId: applied?.id };
}

async function approvedChange(
  { warehouse }: Context,
  { approved, rehearsal }: LoadState,
): Promise<StoredChange | undefined> {
  if (!approved) return undefined;
  const change = await getChange(warehouse, approved);
  return rehearsal ? { ...change, edit: { ...change.edit, approval: { changeId: approved, ...rehearsal } } } : change;
}

async function listed({ warehouse }: Context, id: string): Promise<StoredChange | undefined> {
  const [change] = await listChanges(warehouse, { id });
  return change?.decidedAt ? change : undefined;
}

/** An approval that names no renames accepts those that were suggested, for every file that waited. */
function pairing(change: StoredChange | undefined): Approval | undefined {
  if (!change) return undefined;
  return { changeId: change.id, renames: change.edit.approval?.renames ?? suggestedPairs(change.drift) };
}

/** What the team hears of a file that has loaded. */
export function alertFor({ drift, rowsRejected, failedTests }: Comparison): LoadState['alert'] {
  if (drift.length > 0) return 'drift';
  if (rowsRejected > 0) return 'rejected_rows';
  return failedTests?.some(({ severity }) => severity === 'warn') ? 'test_warning' : undefined;
}
