import { partSiblings, sheetsTaken } from '../../feeds/feed-of.ts';
import { partOf } from '../../feeds/inner-tables.ts';
import { stillProtected } from '../../feeds/settings-drift.ts';
import { inspectFile as inspectBytes, readSettings } from '../../formats/index.ts';
import type { ReadOptions } from '../../formats/layout.ts';
import { screenOf } from '../../formats/screen/columns.ts';
import { feedsOf } from '../../ledger/feeds.ts';
import { recordsOf } from '../../ledger/loads.ts';
import { openFenced, openLedger } from '../../ledger/open.ts';
import { writesNothing } from '../../model/arrival.ts';
import type { Context } from '../../model/context.ts';
import { DriftlineError } from '../../model/errors.ts';
import { displayName, type ObjectName, parseName } from '../../model/object-names.ts';
import type { Place } from '../../model/order.ts';
import { RUNS_IN_A_REPORT } from '../../model/row-lines.ts';
import type { Feed } from '../../model/settings.ts';
import { strategyOf } from '../../model/strategy.ts';
import type { FeedMemory } from '../../schema/memory.ts';
import { isOwnColumn } from '../../schema/names.ts';
import { type InspectedBatch, type Outcome, type ReadableBatch, type TakenBatch, writeBatch } from '../batch/batch.ts';
import { isSettled, type PinnedFile, pinFiles, regrown, takeIn } from '../batch/intake.ts';
import { isMember } from '../batch/member.ts';
import { alertFor, conclude } from '../batch/outcomes.ts';
import { batchStep } from '../batch/step.ts';
import { skippedOutcomes } from '../batch/unmatched.ts';
import { approvedFor } from '../group/questions.ts';
import type { FileHistory, TableHistory } from '../history.ts';
import { readHistory } from '../history.ts';
import { followFormerNames } from '../renamed-feeds.ts';
import { obstacleTo } from '../replay/course.ts';
import { owedFirst } from '../replay/rounds.ts';
import { withSenders } from '../senders.ts';
import { followRename, settingsThen, wasRenamed } from '../settings-drift.ts';
import { bytesOf, several } from '../staged-files.ts';
import type { WorkerState } from '../state.ts';

export async function readOptions({ warehouse }: Context, feed: Feed, memory: FeedMemory): Promise<ReadOptions> {
  const { last, columns } = memory;
  const declared = Object.entries(feed.columns).flatMap(([name, { aliases = [] }]) => [name, ...aliases]);
  const remembered = columns.flatMap(({ header, aliases }) => [...(header ? [header] : []), ...aliases]);
  // Before a feed's first file, a table that the user made is the only sign of what its headers will be.
  const table = last || feed.transformSql ? undefined : await warehouse.describe(feed.target);
  const names = table?.columns.map(({ name }) => name).filter((name) => !isOwnColumn(name)) ?? [];
  return {
    ...readSettings(feed),
    lastHeaders: last?.headers,
    screen: screenOf(feed, memory, names),
    knownHeaders: [...new Set([...(last?.headers ?? names), ...remembered, ...declared])],
    remembered: last,
  };
}

/** A repeated event needs no alert. After a fault, the commit may have been the last thing that was done. */
async function asRecorded(
  { warehouse }: Context,
  state: WorkerState,
  { target }: Feed,
  files: PinnedFile[],
): Promise<Outcome[]> {
  const records = await recordsOf(
    warehouse,
    files.map(({ id }) => id),
    target,
  );
  const loads = new Map(records.map((record) => [record.load.id, record]));
  return files.flatMap(({ id, entry }) => {
    const { load, owed } = loads.get(id) ?? {};
    return load
      ? {
          entry,
          load,
          alert: state.recovering ? alertFor(load) : undefined,
          repeated: !state.recovering,
          interim: owed?.kind === 'place',
        }
      : [];
  });
}

/** The feed as its files are to be read. A column that was protected stays so until a person has approved otherwise. */
async function asAgreed({ warehouse }: Context, batch: TakenBatch, history: FileHistory): Promise<Feed> {
  const { feed, mode } = batch;
  const guarded = stillProtected(feed, settingsThen(history));
  if (guarded === feed || mode.kind !== 'approval') return guarded;
  return (await approvedFor(warehouse, batch))?.holds.some(({ kind }) => kind === 'settings') ? feed : guarded;
}

async function obstacleFor(
  context: Context,
  feed: Feed,
  { targetMemory: memory }: TableHistory,
  file: Place,
): Promise<string | undefined> {
  const { warehouse } = context;
  const columns =
    memory.managed && strategyOf(feed).unitColumns.length > 0
      ? (await warehouse.describe(feed.target))?.columns
      : undefined;
  return (
    columns &&
    obstacleTo(context, { feed, columns, memory, feeds: await feedsOf(warehouse, displayName(feed.target)) }, file)
  );
}

/** Pins the files, ends those that need no reading, and finds out how to read the rest. */
export const inspectFile = batchStep<TakenBatch>(
  async ({ feed, mode, entries, running, left, replyTo }, given, context) => {
    const { warehouse, store } = context;
    const taken: TakenBatch = { feed, mode, entries, running, left, replyTo, outcomes: [], litter: [] };
    const state = { ...given, triedOwed: running || isMember(given) ? given.triedOwed : undefined };
    if (state.fatal) throw new DriftlineError(state.fatal);
    if (mode.kind === 'unmatched')
      return conclude(context, state, { ...taken, outcomes: await skippedOutcomes(context, state, taken) });
    const found = withSenders(feed, await pinFiles(context, taken));
    const lease = writesNothing(mode) ? undefined : await openFenced(warehouse, displayName(feed.target));
    await (lease ? followFormerNames(context, lease) : openLedger(warehouse));
    const read = (target: ObjectName): Promise<TableHistory> =>
      readHistory(warehouse, { ...feed, target }, found, partSiblings(context.config, feed.name));
    const known = await read(feed.target);
    if (lease && (await followRename(warehouse, feed, known, lease))) return conclude(context, state, taken);
    const isRenamed = !lease && (await wasRenamed(warehouse, feed, known));
    const table = isRenamed ? await read(parseName(known.former ?? '')) : known;
    const owed = lease && !running && owedFirst(context, given, table.targetMemory);
    if (owed) return conclude(context, { ...state, triedOwed: true }, { ...taken, followUps: [owed] });
    const pinned = regrown(taken, table, found);

    const settled = new Set(pinned.filter((file) => isSettled(taken, table, file)));
    const intake = await takeIn(
      context,
      state,
      { ...taken, lease },
      table,
      pinned.filter((file) => !settled.has(file)),
    );

    const spare = [...settled].flatMap(({ kept }) => (kept && !table.named.has(kept.key) ? kept.key : []));
    const outcomes = [...(await asRecorded(context, state, feed, [...settled])), ...intake.outcomes];
    // Files that are run again were queued together, so they need not ask for each other.
    const owes = table.owes && !running && (mode.kind === 'load' || settled.size > 0);
    const batch = { ...taken, lease, owes, outcomes, litter: [...spare, ...intake.litter] };
    const files = several(intake.files.map(({ file }) => file));
    const history = intake.files[0]?.history;
    if (!files || !history) return conclude(context, state, batch);

    const options = {
      ...(await readOptions(context, await asAgreed(context, taken, history), history.feedMemory)),
      sheetsTaken: sheetsTaken(context.config, feed, files[0].file),
    };
    if (mode.kind === 'dry-run' && !partOf(feed))
      files[0].tables = await (await import('../../formats/inner-tables.ts')).tablesInside(
        bytesOf(store, files[0].kept),
      );
    if (mode.kind === 'report') options.mostRuns = RUNS_IN_A_REPORT;
    // Of a burst of late files only the first is looked into, since their one job checks again before it writes.
    const obstacle =
      history.newer && !running && !table.owes ? await obstacleFor(context, feed, table, files[0]) : undefined;
    const inspected: InspectedBatch = { ...batch, files, history: { ...history, obstacle }, options };
    // Stored first, so that a file which turns out to be unreadable is recorded with its copy.
    await writeBatch(context, state, inspected);
    const [file] = files;
    const seen = files.length === 1 ? await inspectBytes(bytesOf(store, file.kept), options) : undefined;
    if (seen?.path !== 'direct') return { ...state, next: 'clean' };
    const { layout } = seen;
    const source = { path: 'direct', key: file.kept.key, delimiter: layout.delimiter } as const;
    await writeBatch<ReadableBatch>(context, state, { ...inspected, files: [{ ...file, layout }], layout, source });
    return { ...state, next: 'stage' };
  },
);
