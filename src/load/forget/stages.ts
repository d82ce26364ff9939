import { loadsWithCopies } from '../../ledger/erasure.ts';
import { dropTables, WORK_PREFIX } from '../../ledger/work-table.ts';
import type { ErasureRequest } from '../../model/erasure.ts';
import { ownTable } from '../../model/object-names.ts';
import { chunks, groupBy, inParallel } from '../../model/parallel.ts';
import type { Hit } from '../../schema/erasure/selection.ts';
import { isDistinctive } from '../../schema/erasure/values.ts';
import { leftoverFiles, leftoverTables } from '../leftovers.ts';
import { erasedKey, isErased } from '../names.ts';
import { SMALL_FILE } from '../staged-files.ts';
import { STRAYS_PAGE, strayCopies } from '../stray-copies.ts';
import { commitErasure } from './commit.ts';
import { type Finding, findKin, findMatches } from './find.ts';
import { freeShared, lookInFile, lookInTable, tablesToSearch } from './look.ts';
import { withNeedles } from './needles.ts';
import { type ErasurePlan, type Leads, leadsIn, planErasure } from './plan.ts';
import { type Rewritten, rewrite } from './rewrite.ts';
import { goneAmong, type KeptFile, type Scope, type Work, withoutFiles } from './scope.ts';
import { chosenIn, countIn, type Holder, holdersOf } from './tables.ts';

/** How far an erasure has come. Records are by the id of a file, or the name of a place that has been searched. */
export interface Progress {
  request: ErasureRequest;
  by: string;
  /** When its commit was first tried. */
  at?: string;
  /** The table's loads and copies, as the plan has seen them. */
  ground?: string;
  leads?: Leads;
  /** For each page of the table's files, the copies that the store has lost. */
  gone: Record<string, string[]>;
  /** For each walk through a folder of the store, its last key, or `true` once it has ended. */
  walked: Record<string, string | true>;
  found: Record<string, Finding>;
  kin: Record<string, Hit[]>;
  plan?: ErasurePlan;
  rewritten: Record<string, Rewritten>;
  committed?: true;
  looked: Record<string, string[]>;
}

export const PREFIX = 'scratch/forget-';
export const progressKey = (id: string): string => `${PREFIX}${id}.json`;

const PAGE = 1000;
const FILES_AT_ONCE = 16;

export class OutOfTime extends Error {}

/** One stretch of an erasure's work. Each stage passes over what `progress` shows to be done. */
export class Erasure {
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
  async #inTime<Result>(piece: () => Promise<Result>): Promise<Result> {
    if (!this.#isFresh && Date.now() > this.until) throw new OutOfTime();
    const result = await piece();
    this.#isFresh = false;
    return result;
  }

  async #once<Result>(done: Record<string, Result>, name: string, piece: () => Promise<Result>): Promise<Result> {
    if (!Object.hasOwn(done, name)) done[name] = await this.#inTime(piece);
    return done[name] as Result;
  }

  /** Gives `visit` the keys of a folder, a page at a time. */
  async #walk(name: string, folder: string, limit: number, visit: (keys: string[]) => Promise<void>): Promise<void> {
    const { walked } = this.progress;
    for (let after = walked[name]; after !== true; after = walked[name]) {
      const keys = await this.work.store.list(folder, { after, limit });
      await visit(keys);
      walked[name] = keys.length < limit || (keys.at(-1) as string);
    }
  }

  /** The scope without the files whose copies are gone. */
  async present(scope: Scope): Promise<Scope> {
    const { work, progress } = this;
    const keys = scope.files.map(({ kept }) => kept.key);
    for (const [page, some] of chunks(keys, PAGE).entries())
      await this.#once(progress.gone, `${page}`, () => goneAmong(work, some));
    return withoutFiles(scope, Object.values(progress.gone).flat());
  }

  /** Searches the files of a folder that `matters` selects. Only what is found is remembered, since they may be millions. */
  #search(scope: Scope, folder: string, matters: (key: string) => boolean): Promise<void> {
    const { work, progress } = this;
    return this.#walk(folder, folder, PAGE, async (listed) => {
      const keys = listed.filter(matters);
      const records = new Map((await loadsWithCopies(work.warehouse, 'KEPT', keys)).map((one) => [one.kept?.key, one]));
      const isSmall = (key: string): boolean => (records.get(key)?.kept?.size || Infinity) <= SMALL_FILE;
      for (const some of chunks(keys, FILES_AT_ONCE).flatMap((group) =>
        group.every(isSmall) ? [group] : chunks(group, 1),
      )) {
        await this.#inTime(() =>
          inParallel(some, FILES_AT_ONCE, async (key) => {
            const left = await lookInFile(work, scope, key, records.get(key));
            if (left.length > 0) progress.looked[key] = left;
          }),
        );
        progress.walked[folder] = some.at(-1) as string;
      }
    });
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
      commitErasure(work, scope, { plan, holders, rewritten, spellings, by, because: progress.request.because, at }),
    );
    progress.committed = true;
    await this.save();
  }

  async look(scope: Scope, plan: ErasurePlan): Promise<string[]> {
    const { work, progress } = this;
    const { warehouse, store } = work;
    const { request, found, rewritten, looked } = progress;
    const written = new Set(Object.values(rewritten).map(({ kept }) => kept.key));
    for (const file of scope.files.filter(({ kept }) => written.has(kept.key) || isErased(kept.key))) {
      await this.#once(looked, `shared ${file.id}`, async () =>
        freeShared(
          work,
          scope,
          request,
          file,
          (load) => erasedKey(load, this.id),
          await loadsWithCopies(warehouse, 'CHECKSUM', [file.loads[0].checksum ?? '']),
        ),
      );
      if (!written.has(file.kept.key)) continue;
      await this.#once(looked, file.id, async () => {
        const { hits } = await findMatches(work, scope, file, new Set());
        return hits.length > 0
          ? [`Driftline's copy of ${file.loads[0].load.file}, ${file.kept.key}. Run forget again.`]
          : [];
      });
    }
    // Deleting the copies that no record names also finishes an erasure that was killed.
    await this.#walk('strays', 'pinned/', STRAYS_PAGE, (keys) =>
      this.#inTime(async () => store.remove(await strayCopies(work, keys, scope.tables))),
    );
    await this.#walk('leftovers', 'scratch/', PAGE, (keys) =>
      this.#inTime(async () => store.remove(await leftoverFiles(work, keys))),
    );
    await this.#once(looked, 'leftover tables', async () => {
      const stages = (await leftoverTables(work)).filter((name) => !name.startsWith(WORK_PREFIX));
      await dropTables(warehouse, stages.map(ownTable));
      return [];
    });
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
      const said = Object.values(looked).flat().concat(plan.shown.remaining);
      const matters = (key: string): boolean =>
        !clean.has(key) && !key.startsWith(PREFIX) && !said.some((text) => text.includes(key));
      for (const folder of ['pinned/', 'scratch/', 'previews/']) await this.#search(scope, folder, matters);
      await withNeedles(work, scope, this.spellings, async (needles) => {
        for (const name of await tablesToSearch(work, scope))
          await this.#once(looked, name, () => lookInTable(warehouse, scope, needles, name));
      });
    }
    return Object.values(looked).flat();
  }
}
