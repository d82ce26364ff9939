// CleanFile's part in cleaning a large text: it opens the file, hands out ranges pass by pass, and closes it.
import { firstEncoding, guessEncoding, isFull, joinSamples } from '../../formats/csv/encoding/encoding.ts';
import type { Place } from '../../formats/csv/pause.ts';
import type { Plan } from '../../formats/csv/plan.ts';
import { fromStore } from '../../formats/damage.ts';
import type { Cleaned } from '../../formats/layout.ts';
import { MAX_RANGES, tooManyRows } from '../../formats/limits.ts';
import { pour } from '../../formats/output.ts';
import { close, held, type Notes, open, planOf, type Text } from '../../formats/ranges/reading.ts';
import { soleText } from '../../formats/ranges/source.ts';
import { canCut } from '../../formats/ranges/spans.ts';
import type { Context } from '../../model/context.ts';
import { BadFile } from '../../model/errors.ts';
import { inParallel } from '../../model/parallel.ts';
import { type InspectedBatch, writeBatch } from '../batch/batch.ts';
import { scratchKey } from '../names.ts';
import { bytesOf } from '../staged-files.ts';
import type { WorkerState } from '../state.ts';
import { ROWS_PER_FILE } from '../values/stage-columns.ts';
import { keysOf, runTask, splitKey, stopFor, textOf } from './range.ts';
import { rangesOf } from './sizes.ts';
import { keepPlace, placeAt, type Run, readJson, type Split, type Spot, type Stop, schedule, spotOf } from './split.ts';

/** More than the lines that a reader holds back can take. */
const REACH = 5 * 2 ** 20;
const READS_AT_ONCE = 16;
/** Step Functions ends an execution at 25,000 history events, and the load needs some after its cleaning. */
const MOST_EVENTS = 22_000;
const EVENTS_IN_A_PASS = 11;
const EVENTS_IN_A_RANGE = 9;

interface Pieces {
  layout: Cleaned;
  keys: string[];
}

/** One call of CleanFile. It gives the state for the next pass, the pieces, or nothing if the file must be read whole. */
class Splitter {
  readonly #pass: WorkerState & { pass: number };
  readonly #next: WorkerState & { pass: number };

  constructor(
    private readonly context: Context,
    state: WorkerState,
    /** It gains the keys that are written, for CleanUp to remove. */
    public batch: InspectedBatch,
  ) {
    const [last] = state.ranges ?? [];
    this.#pass = { ...state, pass: last?.round === state.round && last.member === state.member ? last.pass : 0 };
    this.#next = { ...state, pass: this.#pass.pass + 1 };
  }

  async advance(): Promise<WorkerState | Pieces | undefined> {
    const { context, batch } = this;
    const split =
      this.#pass.pass > 0 ? await readJson<Split>(context.store, splitKey(this.#pass)) : await this.#begin();
    if (!split) return undefined;
    const text = await textOf(context, split, batch.options);
    await this.#gather(split, text);
    let plan: Plan | undefined;
    for (;;) {
      const step = await this.#step(split, text, plan).catch((error: unknown) => ({
        stop: stopFor(error, text.options),
      }));
      if (!step || 'layout' in step) return step;
      if ('tasks' in step) return this.#handOut({ ...split, tasks: step.tasks });
      const { stop } = step;
      if ('error' in stop) throw new BadFile(stop.error);
      plan = 'plan' in stop ? stop.plan : undefined;
      const doubt = plan ? undefined : { ranges: 0, sample: { odd: [], utf8Lines: 0 } };
      Object.assign(split, { doubt, opened: undefined, runs: {} });
    }
  }

  async #willWrite(...keys: string[]): Promise<void> {
    this.batch = { ...this.batch, scratch: [...new Set([...(this.batch.scratch ?? []), ...keys])] };
    await writeBatch(this.context, this.#pass, this.batch);
  }

  async #scratch(name: string): Promise<string> {
    const key = scratchKey(this.#pass, `${this.#pass.pass}-${name}`);
    await this.#willWrite(key);
    return key;
  }

  async #begin(): Promise<Split | undefined> {
    const { store } = this.context;
    const { files, options } = this.batch;
    const { kept } = files[0];
    const { bytes } = rangesOf(this.context);
    const sole = await soleText(fromStore(bytesOf(store, kept)), options);
    if (!sole || (!sole.unpacked && kept.size < 2 * bytes)) return undefined;
    const encoding = firstEncoding(sole.head, options.settings.encoding);
    if (!canCut(encoding)) return undefined;
    const text = sole.unpacked ? await this.#unpack(sole.unpacked) : { key: kept.key, size: kept.size };
    if (text.size === 0) return undefined;
    const count = Math.min(MAX_RANGES, Math.floor(text.size / bytes) || 1);
    return { text, warnings: sole.warnings, count, reach: Math.min(REACH, bytes), encoding, runs: {}, tasks: [] };
  }

  async #unpack(chunks: AsyncIterable<Buffer>): Promise<Split['text']> {
    const text = { key: await this.#scratch('unpacked'), size: 0 };
    async function* measured(): AsyncGenerator<Buffer> {
      for await (const chunk of chunks) {
        text.size += chunk.length;
        yield chunk;
      }
    }
    await pour(measured(), (body) => this.context.store.write(text.key, body));
    return text;
  }

  /** Takes in the last pass. The first task that left nothing is done here, where a lasting fault fails the file. */
  async #gather(split: Split, text: Text): Promise<void> {
    const { context } = this;
    const runs = await inParallel(split.tasks, READS_AT_ONCE, ({ index }) =>
      readJson<Run>(context.store, keysOf(this.#pass, index).run).catch(() => undefined),
    );
    const lost = runs.indexOf(undefined);
    for (const [at, task] of split.tasks.entries()) {
      const run = at === lost ? await runTask(context, this.#pass, split, text, task) : runs[at];
      const { doubt } = split;
      if (run && !doubt) split.runs[task.index] = { ...run, tries: (split.runs[task.index]?.tries ?? 0) + 1 };
      if (!run || doubt?.ranges !== task.index || isFull(doubt.sample)) continue;
      if (run.stop && 'error' in run.stop) throw new BadFile(run.stop.error);
      if (run.sample) split.doubt = { ranges: task.index + 1, sample: joinSamples(doubt.sample, run.sample) };
    }
  }

  async #step(
    split: Split,
    text: Text,
    given?: Plan,
  ): Promise<Pick<Split, 'tasks'> | { stop: Stop } | Pieces | undefined> {
    const { store } = this.context;
    const { atOnce } = rangesOf(this.context);
    const { doubt, count } = split;
    if (doubt && doubt.ranges < count && !isFull(doubt.sample)) {
      const length = Math.min(atOnce, count - doubt.ranges);
      return { tasks: Array.from({ length }, (_, at) => ({ index: doubt.ranges + at })) };
    }
    if (doubt) split.encoding = await guessEncoding(doubt.sample, text.options.remembered?.encoding);
    split.doubt = undefined;
    if (!split.opened) {
      const plan = text.options.fixed ? undefined : (given ?? (await planOf(text, split.encoding)));
      if (!plan && !text.options.fixed) return undefined;
      if (plan?.hold) {
        const key = await this.#scratch('rows.csv');
        await store.write(key, '');
        return { layout: held(text, plan, split.encoding), keys: [key] };
      }
      const { method, start, later } = await open(text, split.encoding, plan, split.reach);
      split.opened = {
        method,
        start: spotOf(start),
        later: await keepPlace(store, later, await this.#scratch('edge.json')),
      };
    }
    const next = schedule(split, split.opened.start, atOnce);
    return 'end' in next ? this.#close(split, split.opened, text, next.end) : next;
  }

  async #close(split: Split, { method }: NonNullable<Split['opened']>, text: Text, end: Spot): Promise<Pieces> {
    const { store } = this.context;
    const written = Object.values(split.runs).flatMap(({ wrote }) => wrote ?? []);
    const notes = await inParallel(written, READS_AT_ONCE, (wrote) => readJson<Notes>(store, wrote.notes));
    const last = await this.#scratch('rows.csv');
    const layout = await close(text, method, (await placeAt(store, end)) as Place, notes, (body) =>
      store.write(last, body),
    );
    if (layout.rows >= ROWS_PER_FILE) throw tooManyRows();
    return { layout, keys: [...written.map(({ piece }) => piece), last] };
  }

  async #handOut(split: Split): Promise<WorkerState> {
    const next = this.#next;
    const { pass, ...state } = next;
    const { lane, worker, round, member } = state;
    const events = next.events + EVENTS_IN_A_PASS + EVENTS_IN_A_RANGE * split.tasks.length;
    if (events > MOST_EVENTS && this.context.workflow.outlastsOutages)
      throw new BadFile('The file is too irregular to be cleaned at its size. Have it sent as several smaller files.');
    await this.#willWrite(splitKey(next), ...split.tasks.flatMap(({ index }) => Object.values(keysOf(next, index))));
    await this.context.store.write(splitKey(next), JSON.stringify(split));
    const ranges = split.tasks.map(({ index }) => ({ lane, worker, round, member, pass, index }));
    return { ...state, events, ranges, next: 'ranges' };
  }
}

/** Takes the cleaning of a batch's one file a pass further. The batch comes back with the scratch keys that it now has. */
export async function cleanInRanges(
  context: Context,
  state: WorkerState,
  batch: InspectedBatch,
): Promise<{ batch: InspectedBatch; result: WorkerState | Pieces | BadFile | undefined }> {
  const splitter = new Splitter(context, state, batch);
  const result = await splitter.advance().catch((error: unknown) => {
    if (error instanceof BadFile) return error;
    throw error;
  });
  return { batch: splitter.batch, result };
}
