import { isDeepStrictEqual } from 'node:util';
import { writeComments } from '../../checks/descriptions.ts';
import { appliedSql } from '../../ledger/change-endings.ts';
import { saveFeedSql } from '../../ledger/feeds.ts';
import { fenceSql } from '../../ledger/lease.ts';
import type { Recipe } from '../../ledger/loads.ts';
import { digestOf } from '../../ledger/loads.ts';
import { noneStandsSql, replacedBySql } from '../../ledger/standing.ts';
import { isWorkTable } from '../../ledger/work-table.ts';
import { displayName } from '../../model/object-names.ts';
import type { Dialect } from '../../model/ports/warehouse.ts';
import { replacesAll, strategyOf, supersedes } from '../../model/strategy.ts';
import type { FeedMemory } from '../../schema/memory.ts';
import { sharedAfter } from '../../schema/sender-memory.ts';
import { type ComparedBatch, type Leased, type Outcome, stageOf, writeBatch } from '../batch/batch.ts';
import { isMember, park } from '../batch/member.ts';
import { endedStaged, onward, outcomesSql } from '../batch/outcomes.ts';
import { batchStep } from '../batch/step.ts';
import { isDelivery } from '../staged-files.ts';
import { waiting } from '../state.ts';

function recipeOf({ feed, comparison, accepted, layout, history }: ComparedBatch): Recipe {
  const { feedMemory, targetMemory, manner, readings = {}, written, stepsBack } = comparison;
  return {
    settings: digestOf(feed),
    readings,
    accepted,
    manner: manner && history.sharedMemory ? { ...manner, warned: feedMemory.last?.warned } : manner,
    columns: strategyOf(feed).unit === 'key' ? written : undefined,
    saltMark: layout.protection?.saltMark,
    edition: stepsBack ? targetMemory.edition : undefined,
  };
}

/** Marks the loads whose rows this one takes the place of. */
function replacedSql(dialect: Dialect, { feed, files, history }: ComparedBatch): string[] {
  if (!supersedes(feed) && !(feed.onOverwrite === 'replace' && history.seen)) return [];
  const theirs = replacesAll(feed)
    ? 'all'
    : supersedes(feed)
      ? { feed: feed.name }
      : { files: files.map(({ file }) => file) };
  return [replacedBySql(dialect, feed.target, files[0].id, theirs)];
}

/** A late file's rows are left to a job, with the alert that they will call for. */
function waitingForPlace({ alert, load, record, ...outcome }: Outcome, newer?: string): Outcome {
  const reason = `It is older than ${newer}, and is being put in its place. If that was interrupted, run: driftline retry ${load.id}`;
  const none = {
    rowsLoaded: 0,
    rowsRejected: 0,
    rowsInserted: undefined,
    rowsUpdated: undefined,
    rowsDeleted: undefined,
    rowsUnchanged: undefined,
  };
  return {
    ...outcome,
    interim: true,
    load: { ...load, ...none, status: 'waiting', reason },
    record: record && { ...record, owed: { kind: 'place', alert } },
  };
}

/** Whether the load leaves what the ledger `stored` as it is. Its commit then only inserts, and waits for no other table's. */
function leaves({ feed, changeId, comparison }: ComparedBatch, stored: object, next: object): boolean {
  if (changeId || comparison.startsAfresh || isWorkTable(feed.target)) return false;
  return isDeepStrictEqual(JSON.parse(JSON.stringify(next)), stored);
}

const unplaced = ({ last, ...memory }: FeedMemory): object => ({
  ...memory,
  last: { ...last, file: '', arrivedAt: '' },
});

/** The ledger's statements come last, since on Snowflake each locks its table until the commit. */
function statementsOf(dialect: Dialect, batch: ComparedBatch, recipe: Recipe, now: string): string[] {
  const { feed, mode, comparison, history } = batch;
  const { sharedMemory } = history;
  const memory =
    sharedMemory && !comparison.startsAfresh
      ? sharedAfter(sharedMemory, comparison.feedMemory, comparison.manner?.names ?? [], batch.files[0])
      : comparison.feedMemory;
  const settings = recipe.settings in history.settings ? undefined : { ...history.settings, [recipe.settings]: feed };
  const next = { ...memory, settings: recipe.settings };
  const isKnown = !settings && leaves(batch, unplaced(sharedMemory ?? history.feedMemory), unplaced(next));
  return [
    ...comparison.statements,
    ...(comparison.startsAfresh && !isWorkTable(feed.target) ? [noneStandsSql(dialect, feed.target)] : []),
    ...(comparison.placed ? [] : replacedSql(dialect, batch)),
    ...(mode.kind === 'approval' ? [appliedSql(dialect, mode.changeId, ['pending', 'failed'], now)] : []),
    ...outcomesSql(dialect, batch),
    ...(isKnown ? [] : [saveFeedSql(dialect, feed.name, displayName(feed.target), { memory: next, settings })]),
  ];
}

/** Most of a batch's bulk is of no use to the steps after its commit. */
function withoutCommitted(batch: ComparedBatch): ComparedBatch {
  const outcomes = batch.outcomes.map(({ record, ...outcome }) => ({
    ...outcome,
    record: record && { ...record, profile: undefined, recipe: undefined },
  }));
  return { ...batch, outcomes, comparison: { ...batch.comparison, records: undefined, statements: [] } };
}

/** Commits the rows, the rejected rows and the ledger's records together, or polls that commit. */
export const stageToTarget = batchStep<Leased<ComparedBatch>>(async (given, state, context) => {
  const { warehouse } = context;
  const { dialect } = warehouse;
  const { feed, comparison, lease, history } = given;
  const { targetMemory } = comparison;
  if (comparison.comments?.length && !state.handle)
    comparison.warnings.push(...(await writeComments(warehouse, feed, comparison.comments)));
  const recipe = recipeOf(given);
  const successors = replacesAll(feed) && !isDelivery(given.files) ? given.files.slice(1) : [];
  const loaded = endedStaged(context, state, given, { status: 'loaded' }).map((outcome, at) => ({
    ...outcome,
    record: outcome.record && {
      ...outcome.record,
      recipe: { ...recipe, columns: comparison.writtenByFile?.[at] ?? recipe.columns },
      replacedBy: successors[at]?.id,
    },
  }));
  const outcomes = comparison.placed ? loaded.map((outcome) => waitingForPlace(outcome, history.newer)) : loaded;
  const batch = { ...given, owes: given.owes || comparison.placed, outcomes: [...given.outcomes, ...outcomes] };
  // Were this step repeated, only a record that says `loaded` would explain why the stage is gone.
  const drops = !comparison.placed && !isMember(state);
  const transaction = {
    statements: statementsOf(dialect, batch, recipe, context.now().toISOString()),
    fence: fenceSql(dialect, lease, leaves(given, history.targetMemory, targetMemory) ? undefined : targetMemory),
    moves: [{ from: stageOf(state, batch), to: comparison.edit.table, drops }],
  };
  if (isMember(state)) return park(context, state, batch, transaction, 'ready');
  const progress = await (state.handle ? warehouse.poll(state.handle) : warehouse.commit(transaction));
  if (progress.state === 'running') return waiting(state, progress.handle);
  await writeBatch(context, state, { ...withoutCommitted(batch), settled: true, isUnstaged: drops });
  return onward(state, batch);
});
