import { getChange, publicChange, type StoredChange, saveChange, saveChangeSql } from '../ledger/changes.ts';
import { fenceSql, withLease } from '../ledger/lease.ts';
import { getLoad, listLoads, waitingArrivals } from '../ledger/loads.ts';
import { matching, updateSql } from '../ledger/rows.ts';
import { UsageError } from '../model/errors.ts';
import type { Session } from '../model/ports/workflow.ts';
import type { Approval, Change, Load } from '../model/records.ts';
import { approveDownstream } from '../propagate/index.ts';
import { resolveName } from '../schema/match.ts';
import { commitNow } from './commit/index.ts';
import { suggestedPairs } from './compare/renames.ts';
import { pinnedKey } from './state.ts';

/** What a decision came to. */
export interface Decided {
  changes: Change[];
  loads: Load[];
}

export interface Watcher {
  onStep?(file: string, step: string): void;
  onLoad?(load: Load): void;
}

/** The person's pairs, checked and spelled as the change spells them, with the suggestions that they leave in force. */
export function pairsOf(
  { drift, absent = [] }: StoredChange,
  { renames, alsoSuggested }: Approval,
): Approval['renames'] {
  if (!renames) return undefined;
  const suggested = suggestedPairs(drift);
  const headers = [
    ...drift.filter(({ kind }) => kind === 'added').map(({ column }) => column),
    ...suggested.map(({ to }) => to),
  ];
  const reported = drift.filter(({ kind }) => kind === 'missing' || kind === 'renamed');
  const earlier = absent.filter((name) => !reported.some(({ column }) => column === name));
  const gone = [...reported, ...earlier.map((column) => ({ column, from: undefined }))];
  const pairs: typeof suggested = [];
  const isFree = (pair: { from: string; to: string }): boolean =>
    !pairs.some(({ from, to }) => from === pair.from || to === pair.to);
  for (const given of renames) {
    const refusal = (why: string, choices?: string[]): UsageError =>
      new UsageError(
        `--rename ${given.from}=${given.to}: ${why}.${choices ? ` Those are: ${choices.join(', ') || 'none'}.` : ''}`,
      );
    const from = gone.find(({ column, from: header = column }) => resolveName(given.from, [column, header]))?.column;
    if (!from)
      throw refusal(
        `${given.from} is not a column that the file lacks`,
        gone.map(({ column }) => column),
      );
    const to = resolveName(given.to, headers);
    if (!to) throw refusal(`${given.to} is not one of the file's new columns`, headers);
    if (!isFree({ from, to })) throw refusal('a column can be in only one pair');
    pairs.push({ from, to });
  }
  return alsoSuggested ? [...pairs, ...suggested.filter(isFree)] : pairs;
}

/**
 * Approves a change, and runs the files that wait for it again, oldest first. Each is compared with the live table, so
 * one that now needs something that the plan did not show is held again. With `quiet`, nobody has heard of the hold.
 */
export async function approveChange(
  session: Session,
  approval: Approval,
  watcher: Watcher = {},
  quiet = false,
): Promise<Decided> {
  const { warehouse, workflow } = session;
  const { changeId } = approval;
  const { table, feed, status } = await getChange(warehouse, changeId);
  const amends = status === 'applied' && approval.ddl && (await waitingArrivals(warehouse, { changeId })).length === 0;
  if ((feed === undefined && status === 'pending') || amends) {
    return { changes: [publicChange(await approveDownstream(session, approval))], loads: [] };
  }
  await withLease(warehouse, table, async () => {
    const change = await getChange(warehouse, changeId);
    const waiting = await waitingArrivals(warehouse, { changeId });
    if (waiting.length === 0)
      throw new UsageError(`${changeId} is ${change.status.replace('_', ' ')}, and no file waits for it.`);
    if (change.status === 'applied') return;
    const renames = pairsOf(change, approval);
    await saveChange(warehouse, { ...change, edit: { ...change.edit, approval: { ...approval, renames } } });
  });

  const loads: Load[] = [];
  for (;;) {
    // Listed afresh each time, since files can join the change while it is being approved.
    const waiting = await waitingArrivals(warehouse, { changeId });
    const arrival = waiting.find(({ id }) => !loads.some((load) => load.id === id));
    if (!arrival) break;
    const load = await workflow.run({ ...arrival, approved: changeId, quiet }, (step) =>
      watcher.onStep?.(arrival.file, step),
    );
    loads.push(load);
    watcher.onLoad?.(load);
    // The others would be refused for the same reason.
    if (load.status === 'held' && load.changeId === changeId) break;
  }
  const ids = new Set([changeId, ...loads.flatMap((load) => load.changeId ?? [])]);
  const changes = await Promise.all([...ids].map((id) => getChange(warehouse, id)));
  return { changes: changes.map(publicChange), loads };
}

/** Refuses a change. The files that wait for it are skipped. */
export async function rejectChange({ warehouse, store, now }: Session, changeId: string): Promise<Decided> {
  const { dialect } = warehouse;
  const { table } = await getChange(warehouse, changeId);
  return withLease(warehouse, table, async (lease) => {
    const change = await getChange(warehouse, changeId);
    if (change.unfinished)
      throw new UsageError(`${changeId} is partly applied. Finish it with: driftline approve ${changeId}`);
    if (change.status !== 'pending' && change.status !== 'failed') {
      throw new UsageError(`${changeId} is ${change.status.replace('_', ' ')}, so it cannot be rejected.`);
    }
    const waiting = await waitingArrivals(warehouse, { changeId });
    const rejected: StoredChange = { ...change, status: 'rejected', decidedAt: now().toISOString() };
    const skipped = { STATUS: 'skipped', REASON: `Its change, ${changeId}, was rejected.`, ERROR: undefined };
    const theirs = `${matching(dialect, 'LOADS', { CHANGE_ID: changeId })} AND "STATUS" IN ('held', 'failed')`;
    await commitNow(warehouse, {
      statements: [updateSql(dialect, 'LOADS', skipped, theirs), saveChangeSql(dialect, rejected)],
      fence: fenceSql(dialect, lease),
    });
    await store.remove(waiting.map(({ id }) => pinnedKey(id)));
    return { changes: [publicChange(rejected)], loads: (await listLoads(warehouse, { changeId })).reverse() };
  });
}

/** Runs a failed or held load again from its pinned file, in its old place in the order. */
export async function retryLoad({ warehouse, workflow }: Session, id: string, watcher: Watcher = {}): Promise<Load> {
  const { status } = await getLoad(warehouse, id);
  const [arrival] = await waitingArrivals(warehouse, { id });
  if (!arrival)
    throw new UsageError(
      `${id} is ${status === 'duplicate' ? 'a duplicate' : status}. Only a failed or held load can be run again.`,
    );
  const load = await workflow.run(arrival, (step) => watcher.onStep?.(arrival.file, step));
  watcher.onLoad?.(load);
  return load;
}
