import { listChanges, publicChange, type StoredChange } from '../../src/ledger/changes.ts';
import { matching } from '../../src/ledger/rows.ts';
import type { Session } from '../../src/model/context.ts';
import type { Change, Load, ObjectPlan } from '../../src/model/records.ts';
import { differences, type Fingerprint, fingerprintNow, fingerprintOfPlan } from './fingerprint.ts';
import { loadList } from './loads.ts';
import { countOf, PAGE_SIZE, type Paged, rangeOf } from './paging.ts';
import { Refusal } from './refusal.ts';

/** A change without its SQL. */
export interface ChangeSummary extends Omit<Change, 'objects' | 'columns' | 'hazards'> {
  rewritten: number;
  toReview: number;
}

export function summaryOf(change: StoredChange): ChangeSummary {
  const { objects, columns: _columns, hazards: _hazards, ...rest } = publicChange(change);
  const count = (fate: ObjectPlan['action']): number => objects.filter(({ action }) => action === fate).length;
  return { ...rest, rewritten: count('rewritten'), toReview: count('needs_review') };
}

export async function changeList(
  { warehouse }: Session,
  { page, status, table }: { page: number; status?: Change['status']; table?: string },
): Promise<Paged<ChangeSummary>> {
  const [changes, total] = await Promise.all([
    listChanges(warehouse, { status, table, ...rangeOf(page) }),
    countOf(warehouse, 'CHANGES', matching(warehouse.dialect, 'CHANGES', { STATUS: status, TARGET: table })),
  ]);
  return { items: changes.map(summaryOf), total, page, size: PAGE_SIZE };
}

export async function storedChange({ warehouse }: Session, id: string): Promise<StoredChange> {
  const [change] = await listChanges(warehouse, { id });
  if (!change) throw new Refusal(404, `There is no change ${id}.`);
  return change;
}

export interface ChangeView {
  change: Change;
  loads: Paged<Load>;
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
  const [loads, now] = await Promise.all([loadList(session, { page: 1, change: id }), fingerprintNow(session, change)]);
  const shown = fingerprintOfPlan(change, now);
  return {
    change: publicChange(change),
    loads,
    waiting: now.files.length,
    restored: change.status === 'rolled_back' ? change.undo?.objects : undefined,
    shown,
    stale: differences(change, shown, now),
    hasLlm: session.llm() !== undefined,
  };
}
