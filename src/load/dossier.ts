import { feedNamed } from '../feeds/feed-of.ts';
import type { Layout, ReadOptions } from '../formats/layout.ts';
import { closeIfUnwantedSql, type StoredChange } from '../ledger/changes.ts';
import { saveLoadSql } from '../ledger/loads.ts';
import type { Context } from '../model/context.ts';
import { displayName } from '../model/object-names.ts';
import type { Load } from '../model/records.ts';
import type { Comparison } from './compare/index.ts';
import type { Ending, Staged } from './state.ts';
import { type LoadState, scratchKey } from './state.ts';

/** What the steps have found out about a file. It goes by reference, since it grows with the file's width. */
export interface Dossier {
  options?: ReadOptions;
  /** With the number of rows, once the cleaning stream has counted them. */
  layout?: Layout & { rows?: number };
  staged?: Staged;
  comparison?: Comparison;
  change?: StoredChange;
  /** The change that an earlier execution held this load for. */
  priorChange?: string;
  /** This execution is the one to tell the team that the file is held. */
  alerts?: boolean;
}

export async function readDossier({ store }: Context, state: LoadState): Promise<Dossier> {
  return JSON.parse((await store.read(scratchKey(state.execution, 'dossier.json'))).toString()) as Dossier;
}

export function writeDossier({ store }: Context, state: LoadState, dossier: Dossier): Promise<void> {
  return store.write(scratchKey(state.execution, 'dossier.json'), JSON.stringify(dossier));
}

/** The load's record, if it ends like this. */
export function loadRecord(
  context: Context,
  state: LoadState,
  { layout, staged, comparison }: Dossier,
  ending: Ending,
): Load {
  const rowsRead = staged?.rows ?? 0;
  const rowsRejected = ending.status === 'loaded' ? (comparison?.rowsRejected ?? 0) : 0;
  return {
    id: state.id,
    file: state.file,
    feed: state.feed,
    table: displayName(feedNamed(context.config, state.feed).target),
    rowsRead,
    rowsLoaded: ending.status === 'loaded' ? rowsRead - rowsRejected : 0,
    rowsRejected,
    drift: comparison?.drift ?? [],
    changeId: state.changeId ?? state.approved,
    warnings: [...(layout?.warnings ?? []), ...(comparison?.warnings ?? [])],
    failedTests: comparison?.failedTests,
    arrivedAt: state.arrivedAt,
    finishedAt: context.now().toISOString(),
    execution: state.execution,
    leftOut: layout?.leftOut ?? [],
    ...ending,
  };
}

export function ended(state: LoadState, { status, reason, error }: Ending): LoadState {
  return { ...state, next: 'finish', handle: undefined, load: { status, summary: (error ?? reason)?.slice(0, 1000) } };
}

/** Ends a load that commits no rows. A dry run's record goes to the store, since it must leave the ledger alone. */
export async function conclude(
  context: Context,
  state: LoadState,
  dossier: Dossier,
  ending: Ending,
): Promise<LoadState> {
  const { warehouse, store } = context;
  const load = loadRecord(context, state, dossier, ending);
  if (state.dryRun) {
    const report = { load: { ...load, changeId: undefined }, change: dossier.change };
    await store.write(scratchKey(state.execution, 'report.json'), JSON.stringify(report));
    return ended(state, ending);
  }
  await warehouse.query(saveLoadSql(warehouse.dialect, load, state, state.pinned?.checksum));
  // A held file that is no longer needed may have been the last to wait for its change.
  const waitedFor = dossier.priorChange ?? state.approved;
  if (waitedFor) await warehouse.query(closeIfUnwantedSql(warehouse.dialect, waitedFor, load.finishedAt));
  return ended(state, ending);
}
