import { listChanges, publicChange, type StoredChange } from '../../src/ledger/changes.ts';
import { changeListing, filesOfChanges, type Listing } from '../../src/ledger/listings.ts';
import type { Session } from '../../src/model/context.ts';
import type { Change, ObjectPlan } from '../../src/model/records.ts';
import { holdWithoutFlags } from '../../src/wording/holds.ts';
import { differences, type Fingerprint, fingerprintNow, fingerprintOfPlan } from './fingerprint.ts';
import { PAGE_SIZE, type Paged, rangeOf } from './paging.ts';
import { Refusal } from './refusal.ts';

const FILES_NAMED = 3;

/** A change without its SQL. */
export interface ChangeSummary extends Omit<Change, 'objects' | 'columns' | 'hazards'> {
  rewritten: number;
  toReview: number;
  /** The first few of its files, oldest first. */
  files: string[];
  fileCount: number;
}

/** What a change was held for, from its holds, since its `reason` also tells which flags to type. */
export function whyHeld(change: StoredChange): string[] {
  const holds = [...change.holds, ...change.plan.holds].map(holdWithoutFlags);
  return holds.length > 0 ? [...new Set(holds)] : change.reason ? [change.reason] : [];
}

export function summaryOf(change: StoredChange, files?: Listing<string>): ChangeSummary {
  const { objects, columns: _columns, hazards: _hazards, ...rest } = publicChange(change);
  const count = (fate: ObjectPlan['action']): number => objects.filter(({ action }) => action === fate).length;
  return {
    ...rest,
    reason: whyHeld(change).join(' ') || undefined,
    rewritten: count('rewritten'),
    toReview: count('needs_review'),
    files: files?.items ?? [],
    fileCount: files?.total ?? 0,
  };
}

export async function changeList(
  { warehouse }: Session,
  { page, size = PAGE_SIZE, status, table }: { page: number; size?: number; status?: Change['status']; table?: string },
): Promise<Paged<ChangeSummary>> {
  const { items, total } = await changeListing(warehouse, { status, table }, rangeOf(page, size));
  const ids = items.map(({ id }) => id);
  const files = await filesOfChanges(warehouse, ids, FILES_NAMED);
  return { items: items.map((change) => summaryOf(change, files.get(change.id))), total, page, size };
}

export async function storedChange({ warehouse }: Session, id: string): Promise<StoredChange> {
  const [change] = await listChanges(warehouse, { id });
  if (!change) throw new Refusal(404, `There is no change ${id}.`);
  return change;
}

export interface ChangeView {
  change: Change;
  /** A replay made it, and approval runs that again. */
  isReplay: boolean;
  /** Its columns may be paired with other headers. */
  canPair: boolean;
  /** Why it is or was held, or why it failed or is no longer needed. */
  why: string[];
  /** How many files approval would run. */
  waiting: number;
  /** What a rollback did. */
  restored?: ObjectPlan[];
  /** What a decision must send back. */
  shown: Fingerprint;
  /** How the warehouse has moved on since a pending change was planned. */
  stale: string[];
  hasLlm: boolean;
}

export async function changeView(session: Session, { id }: { id: string }): Promise<ChangeView> {
  const change = await storedChange(session, id);
  const now = await fingerprintNow(session, change);
  const shown = fingerprintOfPlan(change, now);
  const wasAsked = change.status === 'pending' || (change.status === 'rejected' && change.decidedBy !== undefined);
  return {
    change: publicChange(change),
    isReplay: change.origin === 'replay',
    canPair: change.origin === 'load' || change.origin === 'scan',
    why: wasAsked || !change.reason ? whyHeld(change) : [change.reason],
    waiting: now.files.length,
    restored: change.status === 'rolled_back' ? change.undo?.objects : undefined,
    shown,
    stale: differences(change, shown, now),
    hasLlm: session.llm() !== undefined,
  };
}
