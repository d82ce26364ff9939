// An erasure, as work that can stop after any file and go on in another process. The values are in one file of the
// store, which goes when it ends, and nowhere else.
import { randomUUID } from 'node:crypto';
import { feedNamed } from '../../feeds/feed-of.ts';
import { loadsWithCopies } from '../../ledger/erasure.ts';
import { withLease } from '../../ledger/lease.ts';
import type { Context, Session } from '../../model/context.ts';
import type { ErasureRequest, Forgotten } from '../../model/erasure.ts';
import { UsageError } from '../../model/errors.ts';
import { displayName, ownTable } from '../../model/object-names.ts';
import { groupBy } from '../../model/parallel.ts';
import { counted, grouped } from '../../model/text.ts';
import { eraser } from '../../schema/erasure/quotes.ts';
import type { Hit } from '../../schema/erasure/selection.ts';
import { isDistinctive } from '../../schema/erasure/values.ts';
import { erasedKey, isErased, stagePrefix } from '../names.ts';
import { commitErasure } from './commit.ts';
import { type Finding, findKin, findMatches } from './find.ts';
import { copiesByKey, freeShared, lookInFile, lookInTable, removeOldCopies, tablesToSearch } from './look.ts';
import { withNeedles } from './needles.ts';
import { type ErasurePlan, type Leads, leadsIn, planErasure } from './plan.ts';
import { type Rewritten, rewrite } from './rewrite.ts';
import { gather, type KeptFile, type Scope, type Work } from './scope.ts';
import { chosenIn, countIn, type Holder, holdersOf } from './tables.ts';

const BEYOND_REACH = [
  "The senders' own files, in the landing bucket and its old versions, and any file that is still queued.",
  "Snowflake's Time Travel, Fail-safe and cached results.",
  'Alerts that were already sent, and the logs and execution histories of earlier loads.',
  'Whatever was copied from the table. Dynamic tables follow at their next refresh.',
];
const MOST_VALUES = 1000;

/** How far an erasure has come. Records are by the id of a file, or the name of a place that has been searched. */
interface Progress {
  request: ErasureRequest;
  by: string;
  /** When its commit was first tried. */
  at?: string;
  leads?: Leads;
  found: Record<string, Finding>;
  kin: Record<string, Hit[]>;
  plan?: ErasurePlan;
  rewritten: Record<string, Rewritten>;
  committed?: true;
  looked: Record<string, string[]>;
}

const PREFIX = 'scratch/forget-';
const progressKey = (id: string): string => `${PREFIX}${id}.json`;

class OutOfTime extends Error {}

/** Checks a request, and stores it under the id that it returns. */
export async function storeErasure({ store }: Context, request: ErasureRequest, by: string): Promise<string> {
  if (request.values.length === 0 || request.values.some(({ value }) => value.trim() === ''))
    throw new UsageError('forget needs a value, as in: driftline forget customers email=ada@example.com');
  if (request.values.length > MOST_VALUES)
    throw new UsageError(
      `forget takes ${grouped(MOST_VALUES)} values at once, and this request has ${grouped(request.values.length)}. Split it.`,
    );
  const id = randomUUID().replaceAll('-', '').slice(0, 12);
  const progress: Progress = { request, by, found: {}, kin: {}, rewritten: {}, looked: {} };
  await store.write(progressKey(id), JSON.stringify(progress));
  return id;
}

/** For an erasure that has ended, however it did. */
export function discardErasure({ store }: Context, id: string): Promise<void> {
  return store.remove([progressKey(id)]);
}

/** One stretch of an erasure's work. Each stage passes over what `progress` shows to be done. */
class Erasure {
  #isFresh = true;

  constructor(
    readonly work: Work,
    readonly id: string,
    readonly progress: Progress,
    readonly until: number,
  ) {}

  save(): Promise<void> {
    return this.work.store.write(progressKey(this.id), JSON.stringify(this.progress));
  }

  get spellings(): string[] {
    const { request, found } = this.progress;
    return [
      ...new Set([
        ...request.values.map(({ value }) => value.trim()),
        ...Object.values(found).flatMap(({ spellings }) => spellings),
      ]),
    ];
  }

  /** Each stretch does at least one piece, however late it is. */
  async #once<Result>(done: Record<string, Result>, name: string, piece: () => Promise<Result>): Promise<Result> {
    if (!Object.hasOwn(done, name)) {
      if (!this.#isFresh && Date.now() > this.until) throw new OutOfTime();
      done[name] = await piece();
      this.#isFresh = false;
    }
    return done[name] as Result;
  }

  #withHolders<Result>(scope: Scope, use: (holders: Holder[]) => Promise<Result>): Promise<Result> {
    const { warehouse, config } = this.work;
    return withNeedles(this.work, scope, this.spellings, async (needles) =>
      use(await holdersOf(warehouse, scope, needles, config.preview !== undefined)),
    );
  }

  async plan(scope: Scope): Promise<ErasurePlan> {
    const { work, progress } = this;
    const { request, found, kin } = progress;
    progress.leads ??= await this.#withHolders(scope, (holders) => leadsIn(work.warehouse, scope, holders));
    const { leads } = progress;
    const places = groupBy(leads.places, ([load]) => load);
    for (const file of scope.files) {
      const rows = new Set(file.loads.flatMap(({ load }) => (places.get(load.id) ?? []).map(([, row]) => row)));
      await this.#once(found, file.id, () => findMatches(work, scope, file, rows));
    }
    const keys = new Set([
      ...leads.keys,
      ...Object.values(found).flatMap(({ hits }) => hits.flatMap(({ key }) => key ?? [])),
    ]);
    const files: (KeptFile & Finding)[] = [];
    for (const file of scope.files) {
      const finding = found[file.id] as Finding;
      const { key, sought } = file.tracer;
      // Every row of such a key has the value.
      const isByKey = sought.every(({ inputs }) => inputs.every((input) => key.some(({ name }) => name === input)));
      const others =
        keys.size > 0 && !isByKey
          ? await this.#once(kin, file.id, () => findKin(work, scope, file, keys, finding.hits))
          : [];
      files.push({ ...file, ...finding, hits: [...finding.hits, ...others] });
    }
    return this.#withHolders(scope, (holders) =>
      planErasure(work.warehouse, scope, request, { leads, files, holders }),
    );
  }

  async run(scope: Scope, plan: ErasurePlan): Promise<void> {
    const { work, progress, spellings } = this;
    const { rewritten, by } = progress;
    for (const file of scope.files) {
      const going = plan.files[file.id];
      if (going)
        await this.#once(rewritten, file.id, () =>
          rewrite(work, scope, file, going, erasedKey(file.loads[0].load.id, this.id)),
        );
    }
    progress.at ??= work.now().toISOString();
    const { at } = progress;
    // A step that is repeated after the commit must still know what was erased.
    await this.save();
    await this.#withHolders(scope, (holders) =>
      commitErasure(work, scope, { plan, holders, rewritten, spellings, by, at }),
    );
    progress.committed = true;
    await this.save();
  }

  async look(scope: Scope, plan: ErasurePlan): Promise<string[]> {
    const { work, progress } = this;
    const { warehouse, store } = work;
    const { request, found, rewritten, looked } = progress;
    const written = new Set(Object.values(rewritten).map(({ kept }) => kept.key));
    const copies = await loadsWithCopies(warehouse);
    const feeds = groupBy(copies, ({ checksum = '' }) => checksum);
    for (const file of scope.files.filter(({ kept }) => written.has(kept.key) || isErased(kept.key))) {
      const shared = feeds.get(file.loads[0].checksum ?? '') ?? [];
      await this.#once(looked, `shared ${file.id}`, () =>
        freeShared(work, scope, request, file, (load) => erasedKey(load, this.id), shared),
      );
      if (!written.has(file.kept.key)) continue;
      await this.#once(looked, file.id, async () => {
        const { hits } = await findMatches(work, scope, file, new Set());
        return hits.length > 0
          ? [`Driftline's copy of ${file.loads[0].load.file}, ${file.kept.key}. Run forget again.`]
          : [];
      });
    }
    await removeOldCopies(work, scope);
    await this.#once(looked, 'holders', () =>
      this.#withHolders(scope, async (holders) => {
        const left: string[] = [];
        for (const holder of holders) {
          if ((await countIn(warehouse, holder, chosenIn(warehouse, holder, plan.places))) > 0)
            left.push(`${holder.name}, where the rows could not be deleted. Delete them, or drop it.`);
        }
        return left;
      }),
    );
    if (scope.tracers[0].sought.some(({ values }) => values.some(isDistinctive))) {
      const clean = new Set(scope.files.filter(({ id }) => found[id]?.clean).map(({ kept }) => kept.key));
      const records = await copiesByKey(work);
      const stored = [
        ...(await store.list('pinned/')),
        ...(await store.list('scratch/')),
        ...(await store.list('previews/')),
      ];
      const said = Object.values(looked).flat().concat(plan.shown.remaining);
      for (const key of stored.filter(
        (one) => !clean.has(one) && !one.startsWith(PREFIX) && !said.some((text) => text.includes(one)),
      ))
        await this.#once(looked, key, () => lookInFile(work, scope, key, records.get(key)));
      await withNeedles(work, scope, this.spellings, async (needles) => {
        for (const name of await tablesToSearch(work, scope))
          await this.#once(looked, name, () => lookInTable(warehouse, scope, needles, name));
      });
    }
    return Object.values(looked).flat();
  }
}

/**
 * Works until the time `until` has passed, and gives the result if it has reached the end. The caller has the table's
 * turn, unless it is a dry run. No error that it throws has a value in it.
 */
export async function advanceErasure(
  context: Context,
  id: string,
  worker: string,
  until: number,
): Promise<Forgotten | undefined> {
  const progress = JSON.parse((await context.store.read(progressKey(id))).toString()) as Progress;
  const work: Work = {
    ...context,
    stage: (name) => ownTable(`${stagePrefix(worker)}_FORGET_${name}`),
    scratch: (name) => `${PREFIX}${id}-${name}`,
  };
  const { request } = progress;
  const erasure = new Erasure(work, id, progress, until);
  try {
    let scope = await gather(work, request);
    progress.plan ??= await erasure.plan(scope);
    const { shown, notes } = progress.plan;
    const result = { ...shown, unreachable: [...notes, ...BEYOND_REACH] };
    if (request.dryRun || shown.choice) return result;
    if (!progress.committed) {
      await erasure.run(scope, progress.plan);
      scope = await gather(work, request);
    }
    context.warehouse.purge?.();
    return { ...result, remaining: [...new Set([...shown.remaining, ...(await erasure.look(scope, progress.plan))])] };
  } catch (error) {
    if (error instanceof OutOfTime) return erasure.save().then(() => undefined);
    if (error instanceof Error && !(error instanceof UsageError)) {
      const erase = eraser(erasure.spellings);
      Object.assign(error, { message: erase(error.message), stack: erase(error.stack ?? ''), cause: undefined });
    }
    throw error;
  }
}

/** What the team is told, which has no value in it. */
export function erasureMessage(by: string, table: string, { rows, files, remaining }: Forgotten): string {
  const left = remaining.length > 0 ? ` The value is still in ${counted(remaining.length, 'place')}.` : '';
  return `${by} erased ${counted(rows, 'row')} from ${table}, and rewrote ${counted(files, 'kept file')}.${left}`;
}

/** Erases the rows that have these values from a feed's table, and from everything that Driftline keeps of it. */
export async function erase(session: Session, request: ErasureRequest): Promise<Forgotten> {
  const by = await session.user();
  const id = await storeErasure(session, request, by);
  const table = displayName(feedNamed(session.config, request.feed).target);
  try {
    const forgotten = (await withLease(session, table, () => advanceErasure(session, id, id, Infinity))) as Forgotten;
    if (!request.dryRun && !forgotten.choice)
      await session.notifier.send({ event: 'decision', table, message: erasureMessage(by, table, forgotten) });
    return forgotten;
  } finally {
    await discardErasure(session, id);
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
