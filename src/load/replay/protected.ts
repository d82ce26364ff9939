// When a replay has protected a column, its plain values go from the records of earlier loads too.
import { WITHHELD } from '../../formats/screen/rows.ts';
import { loadsOfEither, rewriteQuotesSql, withholdKeptOutSql } from '../../ledger/erasure.ts';
import { feedsOf } from '../../ledger/feeds.ts';
import { displayName, type ObjectName, qualified, quote } from '../../model/object-names.ts';
import type { Warehouse } from '../../model/ports/warehouse.ts';
import type { Feed } from '../../model/settings.ts';
import type { FileProfile } from '../../schema/anomalies/profile.ts';
import { withoutColumns } from '../../schema/erasure/quotes.ts';
import { settingsByName } from '../../schema/match.ts';
import { nameAfter } from '../../schema/nested.ts';
import { transformSelect } from '../../sql/transform.ts';
import { outputSources } from '../../sql/transform-meaning.ts';
import { backupsOf, ownTables } from '../backups.ts';

const HASH = '[0-9a-f]{64}';

function protectedIn({ columns }: Feed, names: string[]): string[] {
  return [...settingsByName(columns, names)].flatMap(([name, { protect }]) => (protect ? name : []));
}

/** Whether the table has a value of these columns that is no hash. */
async function hasPlain(warehouse: Warehouse, table: ObjectName, names: string[]): Promise<boolean> {
  const { dialect } = warehouse;
  const columns = ((await warehouse.describe(table))?.columns ?? []).filter(({ name }) => names.includes(name));
  const tests = columns.map(({ name, type }) => `NOT ${dialect.matches(dialect.toText(quote(name), type), HASH)}`);
  return (
    tests.length > 0 &&
    (await warehouse.query(`SELECT 1 AS ONE FROM ${qualified(table)} WHERE ${tests.join(' OR ')} LIMIT 1`)).length > 0
  );
}

/**
 * For a replay under the feed's settings: the statements that go before its own, and what to tell of the backups that
 * keep plain values. `backup` is the one that it makes.
 */
export async function clearProtected(
  warehouse: Warehouse,
  feed: Feed,
  backup: ObjectName,
): Promise<{ statements: string[]; warnings: string[] }> {
  const table = displayName(feed.target);
  const { memory = { columns: [] }, settings = {} } = (await feedsOf(warehouse, table)).get(feed.name) ?? {};
  const names = memory.columns.map(({ name }) => name);
  const guarded = protectedIn(feed, names);
  if (guarded.length === 0) return { statements: [], warnings: [] };
  const isOpen = (version = ''): boolean => {
    const then = settings[version] ? protectedIn(settings[version], names) : [];
    return guarded.some((name) => !then.includes(name));
  };
  const loads = (await loadsOfEither(warehouse, feed, table)).filter(
    ({ load, recipe }) => load.feed === feed.name && isOpen(recipe?.settings),
  );
  const ids = new Set(loads.map(({ load }) => load.id));
  // A list has the values of the columns that would be inside it.
  const columns = [
    ...new Set([...guarded, ...names.filter((outer) => guarded.some((name) => nameAfter(name, [outer]).length > 0))]),
  ];
  const present = await ownTables(warehouse);
  const quotes = await rewriteQuotesSql(
    warehouse,
    ids.size > 0 ? [table] : [],
    present,
    ({ load, isProfile, value }) => {
      if (load !== undefined && !ids.has(load)) return value;
      if (!isProfile) return withoutColumns(value, columns);
      const profile = value as FileProfile;
      for (const name of columns) delete profile.columns[name]?.values;
      return profile;
    },
  );

  const outputs = [...guarded, ...derivedFrom(feed, names, guarded)];
  const plain: string[] = [];
  for (const { name } of await backupsOf(warehouse, table))
    if (await hasPlain(warehouse, name, outputs)) plain.push(displayName(name));
  if (await hasPlain(warehouse, feed.target, outputs)) plain.push(displayName(backup));
  const offer = `Backups keep the plain values of ${guarded.join(' and ')}: ${plain.join(', ')}. After the replay, drop the table's backups with: driftline prune --backups ${feed.name}`;
  return {
    statements: [
      ...quotes,
      ...(ids.size > 0 ? withholdKeptOutSql(warehouse.dialect, [...ids], guarded, WITHHELD, present) : []),
    ],
    warnings: plain.length > 0 ? [offer] : [],
  };
}

function derivedFrom({ transformSql }: Feed, names: string[], guarded: string[]): string[] {
  if (!transformSql) return [];
  const outputs = outputSources(transformSelect(transformSql), names);
  return outputs.names.filter((name) => outputs.of(name).inputs.some((input) => guarded.includes(input)));
}
