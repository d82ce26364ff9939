// Under a scope of columns, each sender meets only its own part of the ledger.
import { senderOf } from '../feeds/path-values.ts';
import type { LoadRecord } from '../ledger/loads.ts';
import type { PastLoad } from '../ledger/past.ts';
import type { Arrival, ReplayedMode, RunMode } from '../model/arrival.ts';
import { overlaps, type Sender, senderKey } from '../model/scope.ts';
import type { Feed } from '../model/settings.ts';
import type { ColumnMemory, FeedMemory, Manner } from '../schema/memory.ts';
import { asSeenBy, type Habits, isLearnedAlias, plainHeader } from '../schema/sender-memory.ts';
import { asNewest, type Lists, type TableHistory } from './history.ts';

/** A delivery is one load, so its parts have only the values that they all share. */
export function withSenders<File extends Arrival>(feed: Feed, files: File[]): File[] {
  const senders = files.map(({ file }) => senderOf(feed, file));
  if (!senders.some(Boolean)) return files;
  const shared = Object.entries(senders[0] ?? {}).filter(([name, value]) =>
    senders.every((one) => one?.[name] === value),
  );
  return files.map((file, at) => ({ ...file, scope: file.delivery ? Object.fromEntries(shared) : senders[at] }));
}

export function habitsIn({ load: { file, arrivedAt }, recipe }: LoadRecord): Habits | undefined {
  return recipe?.manner && { last: { ...recipe.manner, file, arrivedAt }, readings: recipe.readings };
}

/** A header can be both one column's alias and another's name. It goes where it went, while that alias stands. */
function firstHeader(column: ColumnMemory, { headers }: ReplayedMode): string | undefined {
  if (!headers) return column.header;
  return isLearnedAlias(column, headers[column.name]) ? headers[column.name] : plainHeader(column);
}

/** A replayed file's headers, dates and numbers are read as they were when it loaded, whatever later files have shown. */
function asFirstRead(memory: FeedMemory, mode: RunMode): FeedMemory {
  if (mode.kind !== 'replayed') return memory;
  const columns = memory.columns.map((column) => ({
    ...column,
    header: firstHeader(column, mode),
    reading: mode.readings[column.name] ?? column.reading,
  }));
  const first = { file: '', arrivedAt: new Date(0).toISOString() };
  return { ...memory, columns, last: mode.manner ? { ...(mode.manner as Manner), ...first } : memory.last };
}

function narrowed(table: TableHistory, feed: Feed, sender: Sender): TableHistory {
  const isTheirs = ({ scope }: Pick<PastLoad, 'scope'>): boolean => overlaps(scope, sender);
  const only = (lists: Lists): Lists => ({
    get: (key) => lists.get(key)?.filter(isTheirs),
  });
  const related = table.senders.filter(({ load }) => isTheirs(load));
  const own = related.findLast(({ load }) => load.feed === feed.name && senderKey(load.scope) === senderKey(sender));
  const newest = related.at(-1);
  return {
    ...table,
    byId: new Map([...table.byId].filter(([, load]) => isTheirs(load))),
    byPlainName: only(table.byPlainName),
    byChecksum: only(table.byChecksum),
    newest: newest && asNewest(newest),
    feedMemory: asSeenBy(table.feedMemory, own && habitsIn(own)),
    sharedMemory: table.feedMemory,
  };
}

/** Gives what the ledger knows as it bears on a file. */
export function viewsOf(table: TableHistory, feed: Feed, mode: RunMode): (file: Arrival) => TableHistory {
  const views = new Map<string, TableHistory>();
  return ({ scope = {} }) => {
    const key = senderKey(scope);
    if (!views.has(key)) {
      const view = key ? narrowed(table, feed, scope) : table;
      views.set(key, { ...view, feedMemory: asFirstRead(view.feedMemory, mode) });
    }
    return views.get(key) as TableHistory;
  };
}
