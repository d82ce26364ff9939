import { writeComments } from '../../checks/descriptions.ts';
import { fenceSql } from '../../ledger/lease.ts';
import type { Recipe } from '../../ledger/loads.ts';
import { digestOf } from '../../ledger/loads.ts';
import { among, matching, updateSql, upsertSql } from '../../ledger/rows.ts';
import { loadsOf } from '../../ledger/work-table.ts';
import { displayName } from '../../model/object-names.ts';
import type { Dialect } from '../../model/ports/warehouse.ts';
import { replacesAll } from '../../model/strategy.ts';
import { type ComparedBatch, type Leased, stageOf, writeBatch } from '../batch/batch.ts';
import { endedStaged, onward, outcomesSql } from '../batch/outcomes.ts';
import { batchStep } from '../batch/step.ts';
import { waiting } from '../state.ts';

function recipeOf({ feed, comparison, accepted }: ComparedBatch): Recipe {
  const settings = digestOf(feed);
  const read = comparison.feedMemory.columns.filter(({ reading }) => Object.values(reading).some(Boolean));
  return { settings, readings: Object.fromEntries(read.map(({ name, reading }) => [name, reading])), accepted };
}

/** Marks the loads whose rows this one takes the place of. */
function replacedSql(dialect: Dialect, { feed, files, history }: ComparedBatch, standing: string): string[] {
  if (!replacesAll(feed) && !(feed.onOverwrite === 'replace' && history.seen)) return [];
  const theirs = replacesAll(feed)
    ? 'TRUE'
    : among(
        dialect,
        'FILE',
        files.map(({ file }) => file),
      );
  return [
    updateSql(
      dialect,
      loadsOf(feed.target),
      { REPLACED_BY: files[0].id },
      `${standing} AND "REPLACED_BY" IS NULL AND ${theirs}`,
    ),
  ];
}

/** The ledger's statements come last, since on Snowflake each locks its table until the commit. */
function statementsOf(dialect: Dialect, batch: ComparedBatch, recipe: Recipe, now: string): string[] {
  const { feed, mode, comparison, history } = batch;
  const table = displayName(feed.target);
  const counted = matching(dialect, 'LOADS', { TARGET: table, STANDS: true });
  const approved = (id: string): string =>
    `${matching(dialect, 'CHANGES', { ID: id })} AND "STATUS" IN ('pending', 'failed')`;
  const applied = { STATUS: 'applied', REASON: undefined, DECIDED_AT: now };
  const settings =
    recipe.settings in history.settings ? {} : { SETTINGS: { ...history.settings, [recipe.settings]: feed } };
  return [
    ...comparison.statements,
    ...(comparison.startsAfresh ? [updateSql(dialect, 'LOADS', { STANDS: false }, counted)] : []),
    ...replacedSql(dialect, batch, counted),
    ...(mode.kind === 'approval' ? [updateSql(dialect, 'CHANGES', applied, approved(mode.changeId))] : []),
    ...outcomesSql(dialect, batch),
    upsertSql(dialect, 'FEEDS', {
      key: { FEED: feed.name, TARGET: table },
      values: { MEMORY: comparison.feedMemory, ...settings },
    }),
  ];
}

/** Commits the rows, the rejected rows and the ledger's records together, or polls that commit. */
export const stageToTarget = batchStep<Leased<ComparedBatch>>(async (given, state, context) => {
  const { warehouse } = context;
  const { dialect } = warehouse;
  const { feed, comparison, lease } = given;
  if (comparison.comments?.length && !state.handle)
    comparison.warnings.push(...(await writeComments(warehouse, feed, comparison.comments)));
  const recipe = recipeOf(given);
  const loaded = endedStaged(context, state, given, { status: 'loaded' }).map((outcome) => ({
    ...outcome,
    record: outcome.record && { ...outcome.record, recipe },
  }));
  const batch = { ...given, stale: comparison.targetMemory.stale, outcomes: [...given.outcomes, ...loaded] };
  const progress = await (state.handle
    ? warehouse.poll(state.handle)
    : warehouse.commit({
        statements: statementsOf(dialect, batch, recipe, context.now().toISOString()),
        fence: fenceSql(dialect, lease, comparison.targetMemory),
        moves: { from: stageOf(state, batch), to: comparison.edit.table },
      }));
  if (progress.state === 'running') return waiting(state, progress.handle);
  await writeBatch(context, state, { ...batch, settled: true });
  return onward(state, batch);
});
