import { listChanges } from '../../src/ledger/changes.ts';
import { type Closure, type Dismissal, dismissalOf, withClosures } from '../../src/ledger/failures.ts';
import { type LoadSearch, loadListing, type Span } from '../../src/ledger/listings.ts';
import { listLoads, rejectedRows } from '../../src/ledger/loads.ts';
import type { Session } from '../../src/model/context.ts';
import { messageOf } from '../../src/model/errors.ts';
import type { Load, RejectedRow, StepTime } from '../../src/model/records.ts';
import { dayAfter } from './calendar.ts';
import { whyHeld } from './changes.ts';
import { PAGE_SIZE, type Paged, rangeOf } from './paging.ts';
import { Refusal } from './refusal.ts';

interface Filter extends Omit<LoadSearch, 'arrived'> {
  page: number;
  size?: number;
  day?: string;
}

/** Both days, in UTC, are included. */
export function spanOfDays(first: string, last: string): Span {
  return [`${first}T00:00:00Z`, `${dayAfter(last)}T00:00:00Z`];
}

export type ListedLoad = Load & { closure?: Closure };

export async function loadList({ warehouse }: Session, filter: Filter): Promise<Paged<ListedLoad>> {
  const { page, size = PAGE_SIZE, day, ...search } = filter;
  const arrived = day ? spanOfDays(day, day) : undefined;
  const { items, total } = await loadListing(warehouse, { ...search, arrived }, rangeOf(page, size));
  return { items: await withClosures(warehouse, items), total, page, size };
}

export interface LoadView {
  load: ListedLoad;
  /** For a held file, what its change asks, and whether that was found in another file. */
  held?: { why: string[]; isAnothers: boolean };
  dismissed?: Dismissal;
  steps: StepTime[];
  /** Why the steps could not be read. A deployment's are in Step Functions, which the rest does not need. */
  stepsError?: string;
  rejected: Paged<RejectedRow>;
}

export async function loadView(session: Session, { id, page }: { id: string; page: number }): Promise<LoadView> {
  const { warehouse, workflow } = session;
  const [load] = await withClosures(warehouse, await listLoads(warehouse, { id }));
  if (!load) throw new Refusal(404, `There is no load ${id}.`);
  const [items, dismissed, [change], timing] = await Promise.all([
    load.rowsRejected > 0 ? rejectedRows(warehouse, id, rangeOf(page)) : [],
    dismissalOf(warehouse, load),
    load.status === 'held' && load.changeId ? listChanges(warehouse, { id: load.changeId, status: 'pending' }) : [],
    workflow.steps(load).then(
      (steps) => ({ steps }),
      (error) => ({ steps: [], stepsError: messageOf(error) }),
    ),
  ]);
  const held = change && {
    why: whyHeld(change),
    isAnothers: change.origin === 'load' && (change.openedBy ?? id) !== id,
  };
  return { load, held, dismissed, ...timing, rejected: { items, total: load.rowsRejected, page, size: PAGE_SIZE } };
}
