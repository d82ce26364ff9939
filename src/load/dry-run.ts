import { feedNamed } from '../feeds/feed-of.ts';
import { folderOf } from '../feeds/parts.ts';
import { getChange, publicChange } from '../ledger/changes.ts';
import type { TypedName } from '../model/columns.ts';
import type { Session } from '../model/context.ts';
import { groupBy } from '../model/parallel.ts';
import type { Load, ShownColumn } from '../model/records.ts';
import { isOwnColumn } from '../schema/names.ts';
import { type LoadOptions, loadFiles, type Offered } from './files.ts';

/** The first of a feed's files, with the other parts of its delivery. */
function firstDelivery([first, ...rest]: [Offered, ...Offered[]]): Offered[] {
  return [
    first,
    ...rest.filter(({ marked, file }) => first.marked && marked && folderOf(file) === folderOf(first.file)),
  ];
}

/** The columns, with the values that the feed's first file showed. */
function shown(columns: TypedName[], first: ShownColumn[] = []): ShownColumn[] {
  const seen = new Map(first.map((column) => [column.name, column]));
  return columns
    .filter(({ name }) => !isOwnColumn(name))
    .map(({ name, type }) => ({ ...seen.get(name), name, type: type.kind }));
}

/**
 * Loads the files in order into a copy of the warehouse, and reports them as a dry run does. So each file meets the
 * table as the files before it would leave it.
 */
export async function tryInOrder(copy: Session, files: Offered[], options: LoadOptions): Promise<Load[]> {
  const { warehouse, config } = copy;
  const readable = files.filter(({ unmatched, unreadable, excluded }) => !unmatched && !unreadable && !excluded);
  const looks = new Map<string, Load | undefined>();
  const before = new Map<string, TypedName[] | undefined>();
  for (const [feed, theirs] of groupBy(readable, ({ feed }) => feed)) {
    before.set(feed, (await warehouse.describe(feedNamed(config, feed).target))?.columns);
    looks.set(feed, (await loadFiles(copy, firstDelivery(theirs), { dryRun: true, signal: options.signal }))[0]);
  }

  const loads: Load[] = [];
  for (const { changeId, ...load } of await loadFiles(copy, files, { ...options, dryRun: false })) {
    const { feed, file, status } = load;
    const look = looks.get(feed);
    const change = changeId === undefined ? undefined : publicChange(await getChange(warehouse, changeId));
    if (change?.status === 'applied') before.set(feed, change.columns.after);
    const isFirst = look?.file === file;
    const columns = change?.columns.after ?? before.get(feed);
    const isRead = status === 'loaded' || status === 'held';
    loads.push({
      ...load,
      plan: change && { ...change, status: 'pending', decidedAt: undefined, decidedBy: undefined },
      columns: isFirst
        ? look.columns
        : isRead
          ? columns
            ? shown(columns)
            : look?.columns?.map(({ name, type }) => ({ name, type }))
          : undefined,
      likelyKey: isFirst ? look.likelyKey : undefined,
    });
  }
  return loads;
}
