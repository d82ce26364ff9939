import type { StoredChange } from '../ledger/changes.ts';
import { journalOf } from '../ledger/journal.ts';
import type { Context } from '../model/context.ts';
import { UsageError } from '../model/errors.ts';
import { abandonLock, launchesIn, SCAN_LANE } from '../queue/launches.ts';
import { isAltered } from './alter.ts';

/** A step looks at its statements twice a minute, and must then record how it ended. */
const ABANDON_SECONDS = 5 * 60;

export function refuseUnfinished({ id, unfinished }: StoredChange, abandon = false): void {
  if (!unfinished || abandon) return;
  throw new UsageError(
    `${id} is partly applied. Finish it with: driftline approve ${id}\nOr stop it as it is with: driftline reject ${id} --abandon`,
  );
}

/** The table's worker may be at work on any change, and a scan on one that no feed made. */
function lanesOf({ table, feed }: StoredChange): string[] {
  return feed === undefined ? [table, SCAN_LANE] : [table];
}

/** Cancels the change's long statements, and keeps its step from starting another. */
export async function stopStatements({ queue, warehouse }: Context, change: StoredChange): Promise<void> {
  for (const lane of lanesOf(change)) {
    await queue.claim(abandonLock(lane), change.id, ABANDON_SECONDS);
    // Their step cancels them too, since a person may not be allowed to. But it may have died.
    for (const { queryId } of await launchesIn(queue, lane).all()) await warehouse.cancel?.(queryId);
  }
}

/** For whoever has the table's turn, since the step that was stopped has then ended. */
export async function allowStatements({ queue }: Context, change: StoredChange): Promise<void> {
  for (const lane of lanesOf(change)) await queue.release(abandonLock(lane), change.id);
}

/** The change as it stands if none of its remaining DDL ever runs. */
export async function abandoned({ warehouse }: Context, change: StoredChange): Promise<StoredChange> {
  const done = (await journalOf(warehouse, change.id)).filter(
    ({ step, outcome }) => step === 'rewrite' && outcome === 'done',
  );
  const left = change.plan.objects.filter(
    ({ name, action }) => action === 'rewritten' && !done.some(({ object }) => object === name),
  );
  if (!(await isAltered(warehouse, change))) {
    return { ...change, unfinished: false, reason: `It was abandoned before ${change.table} had all its new columns.` };
  }
  const objects = change.plan.objects.map((object) =>
    left.includes(object)
      ? ({ ...object, action: 'needs_review', reason: 'The change was abandoned first.' } as const)
      : object,
  );
  const views = left.length > 0 ? ` Check what was not rewritten: ${left.map(({ name }) => name).join(', ')}.` : '';
  const reason = `It was abandoned after ${change.table} was altered, and the table keeps that change.${views}`;
  return { ...change, unfinished: false, reason, plan: { ...change.plan, objects } };
}
