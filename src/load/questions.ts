// A change is the question that held files wait on. This decides which files share one, and what an approval lifts.

import { listChanges, type StoredChange } from '../ledger/changes.ts';
import type { Drift } from '../model/columns.ts';
import { HOLDS, type Hold, holdKey, proposedIn } from '../model/hold.ts';
import { idFor } from '../model/ids.ts';
import { displayName } from '../model/object-names.ts';
import type { Warehouse } from '../model/ports/warehouse.ts';
import type { Approval } from '../model/records.ts';
import { senderKey } from '../model/scope.ts';
import { resolveName } from '../schema/match.ts';
import { newColumnName } from '../schema/names.ts';
import type { Comparison } from './compare/index.ts';
import { suggestedPairs } from './compare/renames.ts';
import type { BatchFile } from './staged-files.ts';

/** An approval that names no renames accepts those that were suggested, for every file that waited. */
export function pairing({ id, edit, drift, holds }: StoredChange): Approval {
  const renames = edit.approval?.renames ?? suggestedPairs(drift);
  const added = drift.flatMap(({ kind, column, to }) =>
    kind === 'added' ? [column] : kind === 'renamed' && to ? [to] : [],
  );
  const given = edit.approval?.repairs;
  const repairs = given?.length === 0 ? proposedIn(holds) : given;
  const ends = holds.flatMap(({ kind, subject = '' }) => (kind === 'repair-ends' && !given ? subject : []));
  return { changeId: id, renames, shown: added, repairs, ends };
}

/** The header that a rename pairs this hold's column with. */
function newHeader({ kind, subject }: Hold, drift: Drift[]): string | undefined {
  return kind === 'renamed' ? suggestedPairs(drift).find(({ from }) => from === subject)?.to : undefined;
}

export function isLifted(hold: Hold, drift: Drift[], file: BatchFile, approved: StoredChange | undefined): boolean {
  if (!approved || !hold.approvable) return false;
  const isOpener = approved.origin !== 'load' || (approved.openedBy ?? file.id) === file.id;
  if (hold.kind === 'renamed') {
    const to = newHeader(hold, drift);
    const given = pairing(approved).renames ?? [];
    return given.some(
      (pair) => pair.from === hold.subject && to !== undefined && resolveName(pair.to, [to, newColumnName(to)]),
    );
  }
  // A person's own pairing of the columns gives holds that the plan could not have shown.
  if (isOpener && approved.edit.approval?.renames !== undefined && !HOLDS[hold.kind].lossy) return true;
  if (isOpener && approved.edit.approval?.accepted?.includes(holdKey(hold))) return true;
  const isSame = (shown: Hold): boolean =>
    isOpener || HOLDS[hold.kind].shared || (hold.digest !== undefined && hold.digest === shown.digest);
  return approved.holds.some((shown) => holdKey(shown) === holdKey(hold) && isSame(shown));
}

/** An answer about one sender's files says nothing of another's, unless the question is only about the settings. */
function senderAsked({ scope }: BatchFile, holds: Hold[]): string | undefined {
  return (holds.length > 0 && holds.every(({ kind }) => kind === 'settings') ? '' : senderKey(scope)) || undefined;
}

function signatureOf(file: BatchFile, { drift, holds }: Comparison): string {
  const parts = drift.map(({ kind, column, to }) =>
    [kind, column, kind === 'retyped' ? to?.split('(')[0] : ''].join(' '),
  );
  const own = new Set(holds.flatMap(({ kind, digest }) => (HOLDS[kind].shared ? [] : (digest ?? file.id))));
  return idFor(
    'c',
    file.feed,
    ...parts.sort(),
    ...holds.map(holdKey).sort(),
    ...own,
    ...[senderAsked(file, holds) ?? []].flat(),
  ).slice(2);
}

/** The change that the file makes: the approved one, if that is still open and covers it, or else a new one. */
export function draftChange(file: BatchFile, comparison: Comparison, now: Date, approved?: StoredChange): StoredChange {
  const { edit, drift, actions, conversions, holds, absent } = comparison;
  const signature = signatureOf(file, comparison);
  const open = approved && approved.status !== 'applied' ? approved : undefined;
  const unseen = holds.some((hold) => hold.approvable && !isLifted(hold, drift, file, approved));
  const same = unseen ? undefined : open;
  const own = same?.origin === 'load' ? same : undefined;
  return {
    origin: 'load',
    id: same?.id ?? idFor('c', file.id, signature, approved?.id ?? ''),
    table: displayName(edit.table),
    feed: file.feed,
    status: 'pending',
    drift,
    createdAt: same?.createdAt ?? now.toISOString(),
    decidedBy: same?.decidedBy,
    decidedBecause: same?.decidedBecause,
    openedBy: same ? own?.openedBy : file.id,
    sender: same ? own?.sender : senderAsked(file, holds),
    actions,
    signature: same?.signature ?? signature,
    unfinished: false,
    edit: { ...edit, approval: same?.edit.approval },
    plan: { objects: [], hazards: [], holds: [] },
    conversions,
    absent: own?.absent ?? absent,
    siblings: own?.siblings,
    holds: [...new Map([...(same?.holds ?? []), ...holds].map((hold) => [holdKey(hold), hold])).values()],
  };
}

function questionsOf({ holds, plan, drift }: StoredChange): string[] {
  const shared = [...holds, ...plan.holds].filter(({ kind, subject }) => subject !== undefined && HOLDS[kind].shared);
  return shared.map((hold) => JSON.stringify([holdKey(hold), newHeader(hold, drift)]));
}

/** The oldest pending change that asks one of this one's questions, whatever else differs. Not the one just approved, nor one from before an undo. */
export async function sameQuestion(
  warehouse: Warehouse,
  draft: StoredChange,
  approved: string | undefined,
  undoneAt = '',
): Promise<StoredChange | undefined> {
  if (draft.id === approved) return undefined;
  const asked = new Set(questionsOf(draft));
  const pending = await listChanges(warehouse, { table: draft.table, feed: draft.feed, status: 'pending' });
  return pending.findLast(
    (change) =>
      change.id !== approved &&
      change.createdAt > undoneAt &&
      (change.signature === draft.signature ||
        (change.origin === 'load' &&
          draft.origin === 'load' &&
          change.sender === draft.sender &&
          questionsOf(change).some((question) => asked.has(question)))),
  );
}
