import { getChange, type StoredChange, transition } from '../ledger/changes.ts';
import { type Lease, raiseFence } from '../ledger/lease.ts';
import { waitingArrivals } from '../ledger/loads.ts';
import type { Context } from '../model/context.ts';
import { UsageError } from '../model/errors.ts';
import { offers } from '../model/hold.ts';
import type { Approval } from '../model/records.ts';
import type { GivenRepair } from '../model/repair.ts';
import { entriesFor, type FileEntry, type Queued } from '../queue/entries.ts';
import { resolveName } from '../schema/match.ts';
import { repairMistake } from '../sql/repair.ts';
import { suggestedPairs } from './compare/renames.ts';
import { shareOf } from './group/approval.ts';

/** Throws unless each is one expression, for a column of its own. */
export function checkRepairs(repairs: GivenRepair[]): void {
  for (const [at, { column, sql }] of repairs.entries()) {
    const isRepeated = repairs.slice(0, at).some((other) => resolveName(column, [other.column]));
    const mistake = isRepeated ? 'the column has another already' : repairMistake(sql);
    if (mistake) throw new UsageError(`${column}=${sql} cannot be a repair: ${mistake}.`);
  }
}

/** Throws if the approval asks for repairs that cannot be. */
export function requireRepairs(change: StoredChange, { repairs }: Approval): void {
  const { id, origin, siblings = [] } = change;
  const holds = [change, ...siblings].flatMap((one) => one.holds);
  if (!repairs) return;
  checkRepairs(repairs);
  if (origin !== 'load') throw new UsageError(`No file waits for ${id}. To repair loaded files, use: driftline repair`);
  if (repairs.length === 0 && !holds.some((hold) => offers(hold, 'repair', 'end-repair')))
    throw new UsageError(`${id} proposes no repair. Give your own with --repair "COLUMN=SQL".`);
}

/** The person's pairs, checked and spelled as the change spells them, with the suggestions that they leave in force. */
export function pairsOf(change: StoredChange, { renames, alsoSuggested }: Approval): Approval['renames'] {
  if (!renames) return undefined;
  const { drift } = change;
  const absent = (change.origin === 'load' && change.absent) || [];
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
 * Stores a person's decisions with the change, and gives the entries that run its files again, oldest first. The caller
 * has the table's turn.
 */
export async function approvalEntries(
  context: Context,
  approval: Approval,
  {
    yes,
    replyTo,
    by,
    because,
    lease,
  }: { yes?: boolean; replyTo?: string; by?: string; because?: string; lease?: Lease },
): Promise<Queued<FileEntry>[]> {
  const { warehouse } = context;
  const { changeId } = approval;
  const change = await getChange(warehouse, changeId);
  const waiting = await waitingArrivals(warehouse, changeId);
  if (change.status === 'rolled_back' || change.undo)
    throw new UsageError(`${changeId} is rolled back. To load the files that waited for it, use driftline retry.`);
  if (change.status !== 'applied' && waiting.length > 0) {
    const decided = (one: StoredChange): StoredChange => {
      const own = shareOf(change, one, approval);
      return {
        ...one,
        edit: { ...one.edit, approval: { ...own, renames: pairsOf(one, own) } },
        decidedBy: by,
        decidedBecause: because,
      };
    };
    const siblings = change.siblings?.map((one) => (one.reason ? decided(one) : one));
    const held = lease ?? (await raiseFence(warehouse, change.table));
    await transition(warehouse, held, [change.status], { ...decided(change), siblings });
  }
  return entriesFor(waiting, {
    mode: { kind: 'approval', changeId, yes },
    queuedAt: context.now().toISOString(),
    replyTo,
  });
}
