import type { StoredChange } from '../ledger/changes.ts';
import { journalOf } from '../ledger/journal.ts';
import type { Context } from '../model/context.ts';
import { abandonLock, launchesIn, SCAN_LANE } from '../queue/launches.ts';
import { isAltered } from './alter.ts';

/** A step looks at its statements twice a minute, and must then record how it ended. */
export const ABANDON_SECONDS = 5 * 60;

/** Runs `work` while the change's long statements are cancelled, and no step may start another. */
export async function whileStopped<Result>(
  { queue, warehouse }: Context,
  { id, table, feed }: StoredChange,
  work: () => Promise<Result>,
): Promise<Result> {
  const lane = feed === undefined ? SCAN_LANE : table;
  await queue.claim(abandonLock(lane), id, ABANDON_SECONDS);
  try {
    // Their step cancels them too, since a person may not be allowed to. But it may have died.
    for (const { queryId } of await launchesIn(queue, lane).all()) await warehouse.cancel?.(queryId);
    return await work();
  } finally {
    await queue.release(abandonLock(lane), id);
  }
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
