import { feedNamed } from '../feeds/feed-of.ts';
import { cleanFile, inspectFile, readSettings } from '../formats/index.ts';
import type { FileBytes, ReadOptions } from '../formats/layout.ts';
import { screenOf } from '../formats/screen/columns.ts';
import { openLedger } from '../ledger/tables.ts';
import type { Context } from '../model/context.ts';
import { displayName } from '../model/object-names.ts';
import type { Pinned } from '../model/ports/store.ts';
import type { Feed } from '../model/settings.ts';
import type { FeedMemory } from '../schema/memory.ts';
import { isOwnColumn } from '../schema/names.ts';
import { conclude, ended, readDossier, writeDossier } from './dossier.ts';
import { needless, readHistory } from './history.ts';
import { type LoadState, need, pinnedKey, scratchKey } from './state.ts';

function bytesOf({ store }: Context, { key, size }: Pinned): FileBytes {
  return { size, read: (start, end) => store.read(key, { start, end }), stream: () => store.stream(key) };
}

async function readOptions({ warehouse }: Context, feed: Feed, memory: FeedMemory): Promise<ReadOptions> {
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

/** Pins the file, ends the load if the file is known, and otherwise finds out how to read it. */
export async function inspect(arrival: LoadState, context: Context): Promise<LoadState> {
  const { warehouse, store } = context;
  const feed = feedNamed(context.config, arrival.feed);
  const pinned = await store.pin(arrival.source, pinnedKey(arrival.id));
  let state: LoadState = { ...arrival, table: displayName(feed.target), pinned };
  await openLedger(warehouse);
  const history = await readHistory(warehouse, feed, state);
  if (history.loadedBy) return ended(state, { status: 'loaded' });
  if (!pinned) {
    return conclude(
      context,
      state,
      {},
      { status: 'skipped', reason: 'The file was overwritten or deleted before it could be read.' },
    );
  }
  // Whether the file is too old to load depends on rows that only the lease's holder can rely on.
  const known = history.original && needless(history, feed);
  if (known) return conclude(context, state, { priorChange: history.priorChange }, known);

  // Running a folder again after a failure must not put the failed file above those that came after it.
  state = { ...state, arrivedAt: history.held?.arrivedAt ?? history.triedAt ?? state.arrivedAt };
  if (history.held && !state.dryRun) {
    // A held file that is sent again is the same load, and keeps its place in the order.
    const { id } = history.held;
    state = { ...state, id, pinned: need(await store.pin(arrival.source, pinnedKey(id)), 'held file') };
    await store.remove([pinned.key]);
  }
  const options = await readOptions(context, feed, history.feedMemory);
  const inspection = await inspectFile(bytesOf(context, need(state.pinned, 'pinned file')), options);
  await writeDossier(context, state, { options, layout: inspection.path === 'direct' ? inspection.layout : undefined });
  if (inspection.path === 'clean') return { ...state, next: 'clean' };
  return { ...state, next: 'stage', width: inspection.layout.headers.length };
}

/** Streams the file into the plain form that the warehouse reads. */
export async function clean(state: LoadState, context: Context): Promise<LoadState> {
  const { options } = await readDossier(context, state);
  const bytes = bytesOf(context, need(state.pinned, 'pinned file'));
  const layout = await cleanFile(
    bytes,
    need(options, 'options'),
    (body) => context.store.write(scratchKey(state.execution, 'clean.csv'), body),
    context.hashSalt,
  );
  await writeDossier(context, state, { options, layout });
  return { ...state, next: 'stage', cleaned: true, width: layout.headers.length };
}
