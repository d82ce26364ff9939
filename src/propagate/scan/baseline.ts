import { createHash } from 'node:crypto';
import picomatch from 'picomatch';
import { feedNamed } from '../../feeds/feed-of.ts';
import { type TypedName, typeLabel } from '../../model/columns.ts';
import type { Context } from '../../model/context.ts';
import { displayName, HOME_SCHEMA, type ObjectName, OWN_SCHEMA, parseName } from '../../model/object-names.ts';
import { keyOf } from '../../sql/lineage.ts';

// Nothing here reads the ledger or runs a SELECT on Snowflake, so a scan that finds nothing wakes no warehouse.

export interface Baseline {
  table: string;
  takenAt: string;
  columns: TypedName[];
}

function baselineKey(table: string): string {
  return `baseline/${createHash('sha256').update(table).digest('hex').slice(0, 32)}.json`;
}

export async function readBaseline({ store }: Context, table: string): Promise<Baseline | undefined> {
  try {
    return JSON.parse((await store.read(baselineKey(table))).toString()) as Baseline;
  } catch (error) {
    const { code, name } = error as NodeJS.ErrnoException;
    if (code === 'ENOENT' || name === 'NoSuchKey') return undefined;
    throw error;
  }
}

export async function writeBaseline({ store, now }: Context, table: string, columns: TypedName[]): Promise<void> {
  const baseline: Baseline = { table, takenAt: now().toISOString(), columns };
  await store.write(baselineKey(table), JSON.stringify(baseline));
}

export async function columnsNow({ warehouse }: Context, table: string): Promise<TypedName[] | undefined> {
  const found = await warehouse.describe(parseName(table));
  return found?.kind === 'table' ? found.columns.map(({ name, type }) => ({ name, type })) : undefined;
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
  return tables.filter((table) => table.schema !== OWN_SCHEMA && isSchema(table.schema) && isName(table.name));
}

export interface Look {
  watched: string[];
  /** Watched tables whose columns are not the baseline's. */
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
  const named = new Map<string, string[]>();
  for (const pattern of config.watch)
    named.set(
      pattern,
      (await matching(context, pattern)).map((table) => keyOf(table, catalog)),
    );
  const look: Look = { watched: [], changed: [], baselined: [], unmatched: [] };
  for (const table of new Set([...targets.map(displayName), ...[...named.values()].flat()])) {
    const columns = await columnsNow(context, table);
    if (!columns) continue;
    look.watched.push(table);
    const baseline = await readBaseline(context, table);
    if (baseline && differing(baseline.columns, columns).length > 0) look.changed.push(table);
    if (baseline) continue;
    look.baselined.push(table);
    if (!dryRun) await writeBaseline(context, table, columns);
  }
  look.unmatched = config.watch.filter((pattern) => !named.get(pattern)?.some((table) => look.watched.includes(table)));
  return look;
}
