import type { Company } from '../checks/data/company.ts';
import type { Layout, ReadOptions } from '../formats/layout.ts';
import type { Recipe } from '../ledger/loads.ts';
import { loadBefore } from '../ledger/standing.ts';
import type { ReplayedMode } from '../model/arrival.ts';
import type { Column } from '../model/columns.ts';
import type { Context } from '../model/context.ts';
import { DriftlineError } from '../model/errors.ts';
import { displayName } from '../model/object-names.ts';
import { isBefore } from '../model/order.ts';
import type { Store } from '../model/ports/store.ts';
import type { Table, Warehouse } from '../model/ports/warehouse.ts';
import type { Approval } from '../model/records.ts';
import type { Config, Feed } from '../model/settings.ts';
import { strategyOf } from '../model/strategy.ts';
import { type ColumnMemory, type FeedMemory, memoriesByName } from '../schema/memory.ts';
import { addedColumns, isOwnColumn, OWN_COLUMNS } from '../schema/names.ts';
import { habitsOf } from '../schema/sender-memory.ts';
import type { FileHistory } from './history.ts';
import type { Several, Staged, StagedFile } from './staged-files.ts';
import { isDelivery } from './staged-files.ts';
import { type FromPath, withPathColumns } from './values/path-columns.ts';
import { withPlaces, withTurnedPlaces } from './values/staged-lines.ts';

/** A staged file beside its target, as both stand under the lease. */
export interface CompareInputs {
  warehouse: Warehouse;
  store: Store;
  /** How the files were read. */
  options: ReadOptions;
  config: Config;
  feed: Feed;
  /** The first file. */
  state: StagedFile;
  files: Several<StagedFile>;
  /** The files are the parts of one delivery, and count as one file. */
  together: boolean;
  history: FileHistory;
  layout: Layout;
  staged: Staged;
  /** The stage's name in SQL. */
  stage: string;
  fromPath?: FromPath;
  table?: Table;
  /** Driftline made the table, or is about to. */
  managed: boolean;
  /** The columns that files are compared with: the table's, or under a transform those of earlier files. */
  known: Column[];
  memory: FeedMemory;
  /** Its columns. For a late file, they have the date and number habits of the file before it. */
  memories: Map<string, ColumnMemory>;
  approval?: Approval;
  llm?: Context['llm'];
  /**
   * Set if a newer file has loaded, and the order matters. A `placed` file is compared with the table as it was before
   * that one, and a job commits it. Otherwise all that is known is that any row may be newer.
   */
  late?: 'placed' | 'blind';
  /** Set for a file on its way into a work table. */
  replayed?: ReplayedMode;
  company?: Company;
}

function withHabits(memory: FeedMemory, readings: Recipe['readings'] = {}): FeedMemory {
  const columns = memory.columns.map((column) => ({
    ...column,
    reading: { ...column.reading, ...habitsOf(readings[column.name] ?? {}) },
  }));
  return { ...memory, columns };
}

export async function readInputs(
  warehouse: Warehouse,
  given: Pick<
    CompareInputs,
    | 'store'
    | 'options'
    | 'config'
    | 'feed'
    | 'files'
    | 'history'
    | 'approval'
    | 'layout'
    | 'staged'
    | 'stage'
    | 'replayed'
    | 'llm'
    | 'company'
  >,
): Promise<CompareInputs> {
  const { feed, files, history } = given;
  const [state] = files;
  const name = displayName(feed.target);
  const table = await warehouse.describe(feed.target);
  const isTracked = OWN_COLUMNS.every((own) => table?.columns.some((column) => column.name === own));
  const managed = !table || (history.targetMemory.managed && isTracked);
  if (table?.kind === 'view') {
    throw new DriftlineError(`${name} is a view, so it cannot be loaded. Set the feed's table in driftline.yml.`);
  }
  if (!feed.configured && given.config.unlistedMistake) {
    throw new DriftlineError(
      `The feed ${feed.name} is not in driftline.yml, and the defaults are not enough for it (${given.config.unlistedMistake}) List it there, and retry.`,
    );
  }
  if (!managed && state.senderNamed && !feed.configured) {
    throw new DriftlineError(
      `${name} was not created by Driftline, and the feed is not configured. If this folder may write to it, add the feed to driftline.yml.`,
    );
  }
  if (!managed && strategyOf(feed).overwrites) {
    throw new DriftlineError(
      `onOverwrite: replace needs to know which file each row came from, and ${name} does not record that, since Driftline did not create it. Use onOverwrite: append, or let Driftline create the table.`,
    );
  }

  if (!managed && feed.scope === 'feed' && (strategyOf(feed).replaces || feed.snapshot)) {
    throw new DriftlineError(
      `scope: feed needs to know which feed each row came from, and ${name} does not record that, since Driftline did not create it. Name a column in scope instead, and give it in values.`,
    );
  }

  // A dropped table takes the feed's history with it, but not what is known about how its columns are written.
  const { feedMemory } = history;
  const kept = feedMemory.columns.map(({ name, aliases, reading }) => ({ name, aliases, reading }));
  const memory: FeedMemory = table ? feedMemory : { columns: kept, protected: feedMemory.protected };
  const isOwn = (column: Column): boolean =>
    managed ? isOwnColumn(column.name) : addedColumns(feed).includes(column.name);
  const known = feed.transformSql
    ? (memory.staged ?? []).map((column) => ({ ...column, nullable: true, hasDefault: false }))
    : (table?.columns.filter((column) => !isOwn(column)) ?? []);
  const isLate = history.newer !== undefined && table !== undefined && strategyOf(feed).unitColumns.length > 0;
  const isOlder = !given.replayed && memory.last !== undefined && isBefore(state, memory.last);
  const before = isOlder ? await loadBefore(warehouse, feed, state) : undefined;
  return withPathColumns<CompareInputs>({
    ...given,
    staged: withPlaces(given.staged, files),
    layout: withTurnedPlaces(given.layout, files),
    late: !isLate ? undefined : managed && !history.obstacle ? 'placed' : 'blind',
    warehouse,
    state,
    together: isDelivery(files),
    table,
    managed,
    known,
    memory,
    memories: memoriesByName(before ? withHabits(memory, before.recipe?.readings) : memory),
  });
}
