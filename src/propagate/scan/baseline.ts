import picomatch from 'picomatch';
import { hasChecks } from '../../checks/table-checks.ts';
import { feedNamed } from '../../feeds/feed-of.ts';
import { type TypedName, typeLabel } from '../../model/columns.ts';
import type { Context } from '../../model/context.ts';
import { displayName, HOME_SCHEMA, type ObjectName, parseName } from '../../model/object-names.ts';
import { inProduction } from '../../model/previews.ts';
import { keyOf } from '../../sql/lineage.ts';
import { lostSince } from './carried.ts';
import { keyFor, readKept } from './kept.ts';

// Nothing here reads the ledger or runs a SELECT on Snowflake, so a scan that finds nothing wakes no warehouse.

export interface Baseline {
  table: string;
  takenAt: string;
  columns: TypedName[];
  /** The table is gone, and that has been reported. */
  dropped?: true;
}

/** The tables that each entry of `watch` named at the last scan. The feeds' targets are under the empty name. */
type Seen = Record<string, string[]>;
const SEEN_KEY = 'baseline/seen.json';

export function readBaseline(context: Context, table: string): Promise<Baseline | undefined> {
  return readKept<Baseline>(context, keyFor(table));
}

export async function writeBaseline(
  { store, now }: Context,
  table: string,
  columns: TypedName[],
  dropped?: true,
): Promise<void> {
  const baseline: Baseline = { table, takenAt: now().toISOString(), columns, dropped };
  await store.write(keyFor(table), JSON.stringify(baseline));
}

export async function columnsNow({ warehouse }: Context, table: string): Promise<TypedName[] | undefined> {
  const found = await warehouse.describe(parseName(table));
  return found?.kind === 'table' ? found.columns.map(({ name, type }) => ({ name, type })) : undefined;
}

/** A view that has taken a table's name keeps its readers working, so it does not count. */
export async function isGone({ warehouse }: Context, table: string): Promise<boolean> {
  return (await warehouse.describe(parseName(table))) === undefined;
}

/** The names of the columns that only one list has, or that the two give different types. */
export function differing(a: TypedName[], b: TypedName[]): string[] {
  const [first, second] = [a, b].map((columns) => new Map(columns.map(({ name, type }) => [name, typeLabel(type)])));
  return [...new Set([...a, ...b].map(({ name }) => name))].filter((name) => first?.get(name) !== second?.get(name));
}

async function matching({ warehouse }: Context, pattern: string): Promise<ObjectName[]> {
  if (!/[*?]/.test(pattern)) return [parseName(pattern)];
  const [name = '', schema = HOME_SCHEMA, database] = (pattern.match(/(?:"[^"]*"|[^."])+/g) ?? []).reverse();
  const like = (part: string): ((text: string) => boolean) =>
    picomatch(part.replaceAll('"', ''), { nocase: !part.includes('"'), dot: true });
  const [isSchema, isName] = [like(schema), like(name)];
  const tables = await warehouse.catalog().tables(database && parseName(database).name);
  return inProduction(tables).filter((table) => isSchema(table.schema) && isName(table.name));
}

export interface Look {
  watched: string[];
  /** Watched tables that are new or gone, whose columns are not the baseline's, or whose columns a view has lost. */
  changed: string[];
  /** Those seen for the first time. */
  baselined: string[];
  /** Entries of `watch` that name no table. */
  unmatched: string[];
}

/** Compares every feed's target and every table in `watch` with its baseline. */
export async function lookForChanges(context: Context, { dryRun = false } = {}): Promise<Look> {
  const { config, warehouse } = context;
  const catalog = warehouse.catalog();
  const targets = [
    ...Object.keys(config.feeds).map((feed) => feedNamed(config, feed).target),
    ...(await catalog.loadedTables()),
  ];
  const named = new Map([['', targets.map(displayName)]]);
  for (const pattern of config.watch)
    named.set(
      pattern,
      (await matching(context, pattern)).map((table) => keyOf(table, catalog)),
    );
  const seen = new Map(Object.entries((await readKept<Seen>(context, SEEN_KEY)) ?? {}));
  const entries = [...named].map(([pattern, now]) => ({
    pattern,
    tables: [...new Set([...now, ...(seen.get(pattern) ?? [])])],
  }));
  const isNew = (table: string): boolean =>
    !named.get('')?.includes(table) &&
    config.watch.some((pattern) => seen.has(pattern) && named.get(pattern)?.includes(table));

  const look: Look = { watched: [], changed: [], baselined: [], unmatched: [] };
  const current = new Set([...named.values()].flat());
  for (const table of new Set(entries.flatMap(({ tables }) => tables))) {
    const [columns, baseline] = [await columnsNow(context, table), await readBaseline(context, table)];
    if (!columns && baseline && !baseline.dropped && (await isGone(context, table))) look.changed.push(table);
    if (!columns || !current.has(table)) continue;
    look.watched.push(table);
    const differs = baseline ? baseline.dropped || differing(baseline.columns, columns).length > 0 : isNew(table);
    if (!baseline && !differs) {
      look.baselined.push(table);
      if (!dryRun) await writeBaseline(context, table, columns);
    }
    if (differs || (await lostSince(context, table)).length > 0) look.changed.push(table);
  }
  const known = new Set([...look.watched, ...look.changed]);
  const next = JSON.stringify(
    Object.fromEntries(entries.map(({ pattern, tables }) => [pattern, tables.filter((table) => known.has(table))])),
  );
  if (!dryRun && next !== JSON.stringify(Object.fromEntries(seen))) await context.store.write(SEEN_KEY, next);
  // An entry with checks may be for views, and `check` reports one that names nothing.
  const checked = config.watched?.filter(hasChecks).map(({ table }) => table) ?? [];
  look.unmatched = config.watch.filter(
    (pattern) =>
      !checked.includes(pattern) &&
      !entries.some((entry) => entry.pattern === pattern && entry.tables.some((table) => known.has(table))),
  );
  return look;
}
