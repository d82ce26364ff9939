// An erasure is a job for its table's worker. Its values are in one file of the store, which loses them when it ends,
// and never in the queue or an execution's state.

import { hash, randomUUID } from 'node:crypto';
import { feedNamed } from '../../feeds/feed-of.ts';
import { openLedger } from '../../ledger/open.ts';
import { dropTables } from '../../ledger/work-table.ts';
import type { Context, Session } from '../../model/context.ts';
import type { ErasureRequest, Forgotten } from '../../model/erasure.ts';
import { DriftlineError, UsageError } from '../../model/errors.ts';
import { displayName, ownTable } from '../../model/object-names.ts';
import { counted, grouped } from '../../model/text.ts';
import { type Entry, filesIn, laneFor, laneOf, lanes } from '../../queue/entries.ts';
import { workerOf } from '../../queue/workers.ts';
import { eraser } from '../../schema/erasure/quotes.ts';
import { reasonGiven } from '../../wording/records.ts';
import { ownTables } from '../backups.ts';
import { stagePrefix } from '../names.ts';
import { requireDeployedSettings, runJob, type Watcher } from '../requests.ts';
import { gather, type Scope, STAGE_MARK, type Work } from './scope.ts';
import { Erasure, OutOfTime, PREFIX, type Progress, progressKey } from './stages.ts';

const BEYOND_REACH = [
  "The senders' own files, in the landing bucket and its old versions, and any file that is still queued.",
  "Snowflake's Time Travel, Fail-safe and cached results.",
  'Alerts that were already sent, and the logs and execution histories of earlier loads.',
  'Whatever was copied from the table. Dynamic tables follow at their next refresh.',
];
const MOST_VALUES = 1000;

const fresh = ({ request, by }: Pick<Progress, 'request' | 'by'>): Progress => ({
  request,
  by,
  gone: {},
  walked: {},
  found: {},
  kin: {},
  rewritten: {},
  looked: {},
});

function tableOf({ config }: Context, { feed }: ErasureRequest): string {
  return displayName(feedNamed(config, feed).target);
}

/** A dry run neither waits for the table's files nor delays them. */
function laneOfRequest(context: Context, request: ErasureRequest): string {
  return laneOf(tableOf(context, request), { kind: request.dryRun ? 'dry-run' : 'load' });
}

/** Checks a request, and stores it under the id that it returns. */
export async function storeErasure({ store }: Context, request: ErasureRequest, by: string): Promise<string> {
  if (request.values.length === 0 || request.values.some(({ value }) => value.trim() === ''))
    throw new UsageError('forget needs a value, as in: driftline forget customers email=ada@example.com');
  if (request.values.length > MOST_VALUES)
    throw new UsageError(
      `forget takes ${grouped(MOST_VALUES)} values at once, and this request has ${grouped(request.values.length)}. Split it.`,
    );
  const id = randomUUID().replaceAll('-', '').slice(0, 12);
  await store.write(progressKey(id), JSON.stringify(fresh({ request, by })));
  return id;
}

async function queuedErasures({ queue, config }: Context, among?: string[]): Promise<string[]> {
  const ids: string[] = [];
  for (const lane of among?.map((table) => laneFor(config, table)) ?? (await lanes(queue))) {
    for (const { value } of await queue.first<Entry>(filesIn(lane)))
      if ('job' in value && 'kind' in value.job && value.job.kind === 'forget') ids.push(value.job.id);
  }
  return ids;
}

/** An earlier erasure that was killed, or failed unwatched, has left its values behind. */
async function clearAbandoned(work: Work, { tracers: [{ seeker }] }: Scope, id: string): Promise<void> {
  const { warehouse, store } = work;
  const keys = (await store.list('scratch/')).filter((key) => key.startsWith(PREFIX));
  const stages = (await ownTables(warehouse)).filter((name) => name.includes(STAGE_MARK));
  const live = await queuedErasures(work);
  const isLeft = (name: string): boolean => !live.some((other) => other !== id && name.toLowerCase().includes(other));
  await dropTables(warehouse, stages.filter(isLeft).map(ownTable));
  for (const key of keys.filter((one) => isLeft(one) && one !== progressKey(id))) {
    // One that is about to be queued has its file too, and is spared unless it is about the same person.
    const text = await store.read(key).then(String, () => '');
    if (seeker.mentions(text)) await store.remove([key]);
  }
}

function groundOf({ loads }: Scope): string {
  return hash(
    'sha256',
    JSON.stringify(loads.map(({ load, kept, recipe }) => [load.id, load.status, kept?.key, recipe?.settings])),
  );
}

interface Stretch {
  /** After this time it begins no further piece of work. */
  until: number;
  /** Called before anything is written. */
  begin(): Promise<void>;
}

async function carryOn(
  work: Work,
  id: string,
  given: Progress,
  { until, begin }: Stretch,
): Promise<Forgotten | undefined> {
  const { request, by } = given;
  let scope = await gather(work, request);
  // Between two stretches, a decision or a late file may have had the table's turn.
  const isStale = !request.dryRun && !given.at && given.ground !== groundOf(scope);
  const progress = isStale ? { ...fresh(given), ground: groundOf(scope) } : given;
  const erasure = new Erasure(work, id, progress, until);
  try {
    scope = await erasure.present(scope);
    progress.plan ??= await erasure.plan(scope);
    const { shown, notes } = progress.plan;
    const result = { ...shown, unreachable: [...notes, ...BEYOND_REACH] };
    if (request.dryRun || shown.choice) return result;
    if (!progress.committed) {
      await begin();
      await erasure.run(scope, progress.plan);
      scope = await erasure.present(await gather(work, request));
    }
    work.warehouse.purge?.();
    await clearAbandoned(work, scope, id);
    const remaining = [...new Set([...shown.remaining, ...(await erasure.look(scope, progress.plan))])];
    const table = tableOf(work, request);
    const columns = scope.tracers[0].sought.map(({ column }) => column).join(' or ');
    const left = remaining.length > 0 ? ` The value is still in ${counted(remaining.length, 'place')}.` : '';
    const message = `${by} erased ${counted(shown.rows, 'row')} from ${table} by ${columns}, and rewrote ${counted(shown.files, 'kept file')}.${reasonGiven(request)}${left}`;
    await work.notifier.send({ event: 'decision', table, message });
    return { ...result, remaining };
  } catch (error) {
    if (!(error instanceof OutOfTime)) throw error;
    await erasure.save();
    return undefined;
  }
}

/** Does one stretch of the work, and gives the result if it has reached the end. No error that it throws has a value in it. */
export async function advanceErasure(context: Context, id: string, stretch: Stretch): Promise<Forgotten | undefined> {
  const { warehouse, store, queue } = context;
  const stored = JSON.parse((await store.read(progressKey(id))).toString()) as Progress | { result: Forgotten };
  if ('result' in stored) return stored.result;
  const { request } = stored;
  const worker = (await workerOf(queue, laneOfRequest(context, request))) ?? id;
  const work: Work = {
    ...context,
    stage: (name) => ownTable(`${stagePrefix(worker)}${STAGE_MARK}${id.toUpperCase()}_${name}`),
    scratch: (name) => `${PREFIX}${id}-${name}`,
  };
  try {
    await openLedger(warehouse);
    const result = await carryOn(work, id, stored, stretch);
    if (result) await store.write(progressKey(id), JSON.stringify({ result }));
    return result;
  } catch (error) {
    // A refusal is Driftline's own sentence, and ends the job. Any other error may quote a row, and may pass.
    if (error instanceof UsageError) await store.remove([progressKey(id)]);
    else if (error instanceof Error) {
      const erase = eraser(request.values.map(({ value }) => value.trim()));
      Object.assign(error, { message: erase(error.message), stack: erase(error.stack ?? ''), cause: undefined });
    }
    throw error;
  }
}

/** Erases the rows that have these values from a feed's table, and from everything that Driftline keeps of it. */
export async function erase(session: Session, request: ErasureRequest, watcher: Watcher = {}): Promise<Forgotten> {
  if (!request.dryRun) await requireDeployedSettings(session);
  const because = session.reason && eraser(request.values.map(({ value }) => value.trim()))(session.reason);
  const id = await storeErasure(session, { ...request, because }, await session.user());
  const lane = laneOfRequest(session, request);
  try {
    // Behind the files that wait, which may have the person too.
    const forgotten = await runJob(session, lane, { kind: 'forget', id }, watcher, 'last');
    if (!forgotten) throw new DriftlineError('The erasure was stopped, and may not be complete. Run it again.');
    return forgotten;
  } finally {
    const goesOn = await queuedErasures(session, [lane]).then(
      (ids) => ids.includes(id),
      () => true,
    );
    if (!goesOn) await session.store.remove([progressKey(id)]);
  }
}

/** For one value. */
export function forget(
  session: Session,
  feed: string,
  column: string,
  value: string,
  options: Pick<ErasureRequest, 'scope' | 'dryRun'> = {},
): Promise<Forgotten> {
  return erase(session, { feed, values: [{ column, value }], ...options });
}
