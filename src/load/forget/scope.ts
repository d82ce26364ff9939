// Gathers what an erasure must reach: a table's loads, their kept files, and the settings that each was read under.
import { feedNamed } from '../../feeds/feed-of.ts';
import { loadsOfEither } from '../../ledger/erasure.ts';
import { feedsOf, type StoredFeed } from '../../ledger/feeds.ts';
import type { LoadRecord } from '../../ledger/loads.ts';
import type { Context } from '../../model/context.ts';
import type { ErasureRequest } from '../../model/erasure.ts';
import { displayName, type ObjectName, parseName } from '../../model/object-names.ts';
import { groupBy, inParallel } from '../../model/parallel.ts';
import type { Pinned } from '../../model/ports/store.ts';
import type { Feed } from '../../model/settings.ts';
import { Seeker } from '../../schema/erasure/sought.ts';
import type { TargetMemory } from '../../schema/memory.ts';
import { readHistory } from '../history.ts';
import { type KeyPart, keyPartsOf, type Reader, type Traced, trace } from './columns.ts';

/** In the names of an erasure's stages, which hold its values. */
export const STAGE_MARK = '_FORGET_';

/** A worker's means, and names for what it makes on the way. */
export interface Work extends Context {
  stage(name: string): ObjectName;
  scratch(name: string): string;
}

export interface Tracer extends Reader {
  sought: Traced[];
  seeker: Seeker;
  key: KeyPart[];
}

/** A copy, as one feed reads it. Several loads of the same content share it. */
export interface KeptFile {
  /** The same from one step to the next. */
  id: string;
  kept: Pinned;
  loads: [LoadRecord, ...LoadRecord[]];
  tracer: Tracer;
  /** For a part, the others of its delivery, one of which has the header. */
  parts: LoadRecord[];
}

export interface Scope {
  feed: Feed;
  /** The table's name, and then any that the feed's earlier loads went to. */
  tables: string[];
  memory: TargetMemory;
  loads: LoadRecord[];
  /** In the order that they load in. */
  files: KeptFile[];
  /** Today's settings come first. */
  tracers: [Tracer, ...Tracer[]];
  tracerOf(record: LoadRecord): Tracer;
}

/** Older settings, but with today's protection and aliases. */
function asThen(then: Feed, today: Feed): Feed {
  const columns = Object.entries(today.columns).flatMap(([name, own]) =>
    own.protect ? [[name, own]] : own.aliases ? [[name, { ...then.columns[name], aliases: own.aliases }]] : [],
  );
  return { ...then, columns: { ...then.columns, ...Object.fromEntries(columns) }, target: today.target };
}

/** Its files are those that the ledger names. With `foreign`, the feed is another table's, which need not have the request's columns. */
export async function gather(context: Context, request: ErasureRequest, foreign = false): Promise<Scope> {
  const { warehouse, config } = context;
  const feed = feedNamed(config, request.feed);
  const loads = await loadsOfEither(warehouse, feed, displayName(feed.target));
  const tables = [...new Set([displayName(feed.target), ...loads.map(({ load }) => load.table)])];
  const stored = new Map<string, StoredFeed>();
  for (const table of tables.toReversed()) {
    for (const [name, one] of await feedsOf(warehouse, table))
      stored.set(name, { ...one, settings: { ...stored.get(name)?.settings, ...one.settings } });
  }
  const { targetMemory: memory, feedMemory } = await readHistory(warehouse, feed, []);
  let table = (await warehouse.describe(feed.target))?.columns;
  for (const name of tables.slice(1)) table ??= (await warehouse.describe(parseName(name)))?.columns;

  const tracers = new Map<string, Tracer>();
  const tracerFor = (name: string, version = ''): Tracer => {
    const today = { ...feedNamed(config, name), target: feed.target };
    const then = stored.get(name)?.settings[version];
    const reader = {
      feed: then ? asThen(then, today) : today,
      memory: stored.get(name)?.memory ?? (name === feed.name ? feedMemory : { columns: [] }),
      table: table ?? [],
      undecided: memory.undecided,
    };
    const sought = foreign ? [] : trace(reader, request);
    return { ...reader, sought, seeker: new Seeker(sought), key: keyPartsOf(reader) };
  };
  const tracerOf = ({ load, recipe }: Pick<LoadRecord, 'recipe'> & { load: { feed: string } }): Tracer => {
    const key = `${load.feed} ${recipe?.settings}`;
    if (!tracers.has(key)) tracers.set(key, tracerFor(load.feed, recipe?.settings));
    return tracers.get(key) as Tracer;
  };
  const today = tracerOf({ load: { feed: feed.name } });

  const kept = loads.filter((record) => record.kept);
  const folderOf = ({ load }: LoadRecord): string => `${load.feed} ${load.file.replace(/[^/]*$/, '')}`;
  const folders = groupBy(kept, folderOf);
  const files = [...groupBy(kept, ({ kept, load }) => `${kept?.key} ${load.feed}`)].map(([id, sharing]): KeptFile => {
    const main = sharing.findLast(({ load }) => load.status === 'loaded') ?? sharing[0];
    const tracer = tracerOf(main);
    const parts = tracer.feed.parts ? (folders.get(folderOf(main)) ?? []) : [];
    return { id, kept: main.kept as Pinned, loads: [main, ...sharing.filter((one) => one !== main)], tracer, parts };
  });
  return { feed, tables, memory, loads, files, tracers: [today, ...[...tracers.values()].slice(1)], tracerOf };
}

/** The keys of those of the files that the store no longer has. */
export async function goneAmong({ store }: Context, keys: string[]): Promise<string[]> {
  const found = await inParallel(keys, 16, (key) => store.has(key));
  return keys.filter((_, at) => !found[at]);
}

export function withoutFiles(scope: Scope, keys: string[]): Scope {
  const gone = new Set(keys);
  const isThere = ({ kept }: Pick<LoadRecord, 'kept'>): boolean => !gone.has(kept?.key ?? '');
  // The files of a folder share one list of parts.
  const parts = new Map([...new Set(scope.files.map((file) => file.parts))].map((all) => [all, all.filter(isThere)]));
  return {
    ...scope,
    files: scope.files.filter(isThere).map((file) => ({ ...file, parts: parts.get(file.parts) ?? [] })),
  };
}
