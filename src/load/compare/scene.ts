import type { Feed } from '../../config/feed-of.ts';
import type { Config } from '../../config/schema.ts';
import type { Layout } from '../../csv/layout.ts';
import { DriftlineError } from '../../errors.ts';
import type { Approval } from '../../ledger/records.ts';
import { type ColumnMemory, type FeedMemory, memoriesByName } from '../../schema/memory.ts';
import { isOwnColumn, OWN_COLUMNS } from '../../schema/names.ts';
import type { Column } from '../../schema/types.ts';
import { displayName, qualified } from '../../warehouse/names.ts';
import type { Table, Warehouse } from '../../warehouse/port.ts';
import type { Dossier, Staged } from '../dossier.ts';
import type { Standing } from '../standing.ts';
import { type LoadState, need, stageTable } from '../state.ts';

/** A staged file beside its target, as both stand under the lease. */
export interface Scene {
  warehouse: Warehouse;
  config: Config;
  feed: Feed;
  state: LoadState;
  standing: Standing;
  layout: Layout;
  staged: Staged;
  /** The stage's name in SQL. */
  stage: string;
  table?: Table;
  /** Driftline made the table, or is about to. */
  managed: boolean;
  /** The columns that files are compared with: the table's, or under a transform those of earlier files. */
  known: Column[];
  memory: FeedMemory;
  memories: Map<string, ColumnMemory>;
  approval?: Approval;
}

export async function setScene(
  warehouse: Warehouse,
  given: Pick<Scene, 'config' | 'feed' | 'state' | 'standing' | 'approval'>,
  dossier: Dossier,
): Promise<Scene> {
  const { feed, state, standing } = given;
  const name = displayName(feed.target);
  const table = await warehouse.describe(feed.target);
  const own = table?.columns.filter((column) => isOwnColumn(column.name)) ?? [];
  const managed = !table || (standing.targetMemory.managed && own.length === OWN_COLUMNS.length);
  if (table?.kind === 'view') {
    throw new DriftlineError(`${name} is a view, so it cannot be loaded. Set the feed's table in driftline.yml.`);
  }
  if (!managed && state.senderNamed && !feed.configured) {
    throw new DriftlineError(
      `${name} was not created by Driftline, and the feed is not configured. If this folder may write to it, add the feed to driftline.yml.`,
    );
  }
  if (!managed && feed.onOverwrite === 'replace' && feed.mode !== 'replace') {
    throw new DriftlineError(
      `onOverwrite: replace needs to know which file each row came from, and ${name} does not record that, since Driftline did not create it. Use onOverwrite: append, or let Driftline create the table.`,
    );
  }

  // A dropped table takes the feed's history with it, but not what is known about how its columns are written.
  const { feedMemory } = standing;
  const kept = feedMemory.columns.map(({ name, aliases, reading }) => ({ name, aliases, reading }));
  const memory: FeedMemory = table ? feedMemory : { columns: kept };
  const known = feed.transformSql
    ? (memory.staged ?? []).map((column) => ({ ...column, nullable: true, hasDefault: false }))
    : (table?.columns.filter((column) => !isOwnColumn(column.name)) ?? []);
  return {
    ...given,
    warehouse,
    layout: need(dossier.layout, 'layout'),
    staged: need(dossier.staged, 'profile'),
    stage: qualified(stageTable(state.execution)),
    table,
    managed,
    known,
    memory,
    memories: memoriesByName(memory),
  };
}
