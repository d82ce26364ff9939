import { feedNamed } from '../feeds/feed-of.ts';
import { deliveryFolder } from '../feeds/parts.ts';
import { getChange, publicChange } from '../ledger/changes.ts';
import type { Session } from '../model/context.ts';
import { groupBy } from '../model/parallel.ts';
import type { Load, ShownColumn } from '../model/records.ts';
import { shownColumns } from './compare/first-look.ts';
import { type LoadOptions, loadFiles, type Offered } from './files.ts';

/** How many of a feed's files may fail before its columns are given up on. */
const TRIES = 3;

/** A dry run of the feed's first readable file, with the other parts of its delivery. Only that has values to show. */
async function lookAt(copy: Session, files: Offered[], signal?: AbortSignal): Promise<Load | undefined> {
  for (const first of files.slice(0, TRIES)) {
    const parts = files.filter((one) => one.marked && deliveryFolder(one) === deliveryFolder(first));
    const [load] = await loadFiles(copy, first.marked ? parts : [first], { dryRun: true, signal });
    if (load?.status !== 'failed' || load.tables) return load;
  }
  return undefined;
}

/**
 * Loads the files in order into a copy of the warehouse, and reports them as a dry run does. So each file meets the
 * table as the files before it would leave it.
 */
export async function tryInOrder(copy: Session, files: Offered[], options: LoadOptions): Promise<Load[]> {
  const { warehouse, config } = copy;
  const readable = files.filter(({ unmatched, unreadable, excluded }) => !unmatched && !unreadable && !excluded);
  const looks = new Map<string, Load | undefined>();
  const soFar = new Map<string, ShownColumn[] | undefined>();
  for (const [feed, theirs] of groupBy(readable, ({ feed }) => feed)) {
    const look = await lookAt(copy, theirs, options.signal);
    const table = await warehouse.describe(feedNamed(config, feed).target);
    looks.set(feed, look);
    soFar.set(feed, table ? shownColumns(table.columns) : look?.columns?.map(({ name, type }) => ({ name, type })));
  }

  const loads: Load[] = [];
  for (const { changeId, ...load } of await loadFiles(copy, files, { ...options, dryRun: false })) {
    const { feed, file, status } = load;
    const named = changeId === undefined ? undefined : publicChange(await getChange(warehouse, changeId));
    // In a group it may be another table's.
    const change = named?.table === load.table ? named : undefined;
    const columns = change ? shownColumns(change.columns.after) : soFar.get(feed);
    if (change?.status === 'applied') soFar.set(feed, columns);
    const look = looks.get(feed);
    loads.push({
      ...load,
      plan: change && {
        ...change,
        status: 'pending',
        decidedAt: undefined,
        decidedBy: undefined,
        decidedBecause: undefined,
      },
      ...((status === 'loaded' || status === 'held') && { columns }),
      ...(look?.file === file && { columns: look.columns, likelyKey: look.likelyKey, tables: look.tables }),
    });
  }
  return loads;
}
