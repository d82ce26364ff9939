import { descriptionsOf } from '../checks/descriptions.ts';
import { declaredChecks, isNamed, type TableChecks } from '../checks/table-checks.ts';
import { transformMeant, viewMeant, type World, worldOf } from '../checks/unit/run.ts';
import { keyMeans, TEST_KINDS } from '../model/check-settings.ts';
import type { Column } from '../model/columns.ts';
import type { Context } from '../model/context.ts';
import { SqlError, UsageError } from '../model/errors.ts';
import { displayName, type ObjectName } from '../model/object-names.ts';
import { originalOf, seenIn } from '../model/previews.ts';
import type { Config } from '../model/settings.ts';
import { counted, grouped } from '../model/text.ts';
import { settingsByName } from '../schema/match.ts';
import { isOwnColumn } from '../schema/names.ts';
import { commentOn } from './inventory.ts';

type Rule = NonNullable<Config['coverage']>[number];

/** A table that feeds load, or a table or view that is watched. One that is not there has no `columns`. */
export interface CheckedTable {
  name: ObjectName;
  /** What patterns know it by. It differs from `name` in a preview. */
  original: ObjectName;
  isFed: boolean;
  checks: TableChecks[];
  columns?: Column[];
}

/** A table that some rule of `coverage` matches, as `--json` prints it. */
export interface TableCoverage {
  table: string;
  status: 'passed' | 'error';
  /** What it lacks, a sentence each. */
  lacks: string[];
}

/** The configured feeds' tables, what is watched, and the tables that feeds without configuration have made. */
export async function checkedTables(context: Context): Promise<CheckedTable[]> {
  const { config, warehouse } = context;
  const all = await declaredChecks(context);
  const loaded =
    config.coverage?.length || config.lint ? seenIn(config.preview, await warehouse.catalog().loadedTables()) : [];
  const names = new Map([...all.map(({ target }) => target), ...loaded].map((name) => [displayName(name), name]));
  const tables: CheckedTable[] = [];
  for (const [key, name] of names) {
    const checks = all.filter(({ target }) => displayName(target) === key);
    // Snowflake cannot list the columns of a view that is broken.
    const found = await warehouse
      .describe(name)
      .catch((error) => (error instanceof SqlError ? undefined : Promise.reject(error)));
    const wasLoaded = loaded.some((table) => displayName(table) === key);
    const isFed = wasLoaded || checks.some(({ feed }) => feed);
    if (found || checks.some(({ feed, tests, freshness }) => feed || tests.length > 0 || freshness))
      tables.push({ name, original: originalOf(config.preview, name), isFed, checks, columns: found?.columns });
  }
  return tables;
}

export function matches(patterns: string[], { original, checks }: CheckedTable): boolean {
  return isNamed(
    patterns,
    original,
    checks.flatMap(({ feed }) => feed?.name ?? []),
  );
}

/** The names of the unit tests of each feed's table and each view. */
export async function unitTestsByTable(context: Context): Promise<Map<string, string[]>> {
  const found = new Map<string, string[]>();
  let world: World | undefined;
  for (const { name, model } of context.config.unitTests ?? []) {
    world ??= await worldOf(context);
    try {
      const tested = transformMeant(context, model)?.target ?? viewMeant(world, model)?.name;
      if (tested) found.set(displayName(tested), [...(found.get(displayName(tested)) ?? []), name]);
    } catch (error) {
      // `driftline test` reports a model that could be several objects.
      if (!(error instanceof UsageError)) throw error;
    }
  }
  return found;
}

function missingTests(rule: Rule, { checks }: CheckedTable, unitTests: string[]): string[] {
  const tests: { name: string; kind: string; columns?: string[] }[] = [
    ...checks.flatMap((own) => own.tests),
    ...unitTests.map((name) => ({ name, kind: 'unit' })),
  ];
  return Object.entries(rule.tests).flatMap(([key, needed]) => {
    const words = ({ name, kind, columns = [] }: (typeof tests)[number]): string[] =>
      kind === 'unique' && columns.length > 1 ? [name, kind, 'unique_combination_of_columns'] : [name, kind];
    const found = tests.filter((test) => words(test).some((word) => keyMeans(key, word))).length;
    if (found >= needed) return [];
    const kinds = TEST_KINDS.filter((kind) => keyMeans(key, kind));
    const noun = kinds.length === 0 || kinds.length === TEST_KINDS.length ? 'test' : `${kinds.join(' or ')} test`;
    return `It needs ${counted(needed, noun)}${kinds.length === 0 ? ` named ${key}` : ''}, and has ${grouped(found)}.`;
  });
}

function missingDescriptions({ descriptions }: Rule, { checks, columns }: CheckedTable): string[] {
  if (!descriptions) return [];
  const declared = checks.flatMap((own) => [...settingsByName(own.columns, []).keys()]);
  const all: Pick<Column, 'name' | 'comment'>[] =
    columns?.filter(({ name }) => !isOwnColumn(name)) ?? [...new Set(declared)].map((name) => ({ name }));
  if (all.length === 0) return ['It needs descriptions, and its feed declares no columns.'];
  const described = checks.flatMap((own) => [...descriptionsOf(own, all).keys()]);
  const bare = all.filter(({ name, comment }) => !comment && !described.includes(name)).map(({ name }) => name);
  const [needed, found] = [descriptions === true ? all.length : descriptions, all.length - bare.length];
  if (found >= needed) return [];
  const listed =
    bare.length > 0 ? ` Without one: ${bare.slice(0, 20).join(', ')}${bare.length > 20 ? ', …' : '.'}` : '';
  return [`It needs ${counted(needed, 'column description')}, and has ${grouped(found)}.${listed}`];
}

export function hasDescription(table: CheckedTable | undefined): boolean {
  return Boolean(table?.checks.some(({ description }) => description?.trim()));
}

/** Every rule that matches a table applies to it, unless one of them exempts it. */
export async function checkCoverage(context: Context, tables: CheckedTable[]): Promise<TableCoverage[]> {
  const rules = context.config.coverage ?? [];
  const unitTests = rules.length > 0 ? await unitTestsByTable(context) : undefined;
  const coverage: TableCoverage[] = [];
  for (const table of tables) {
    const key = displayName(table.name);
    const own = rules.filter(({ match, except }) => matches(match, table) && !matches(except, table));
    const forTests = own.some(({ waivesTests }) => waivesTests) ? [] : own;
    const forDescriptions = own.some(({ waivesDescriptions }) => waivesDescriptions) ? [] : own;
    const lacks = new Set([
      ...forTests.flatMap((rule) => missingTests(rule, table, unitTests?.get(key) ?? [])),
      ...forDescriptions.flatMap((rule) => missingDescriptions(rule, table)),
    ]);
    if (forDescriptions.some(({ tableDescription }) => tableDescription) && !hasDescription(table)) {
      if (!(await commentOn(context.warehouse, table.name)).trim()) lacks.add('It needs a description of its own.');
    }
    if (own.length > 0) coverage.push({ table: key, status: lacks.size > 0 ? 'error' : 'passed', lacks: [...lacks] });
  }
  return coverage;
}

/** A pattern that matches no table is a mistake, or its rule could never fail. */
export function idlePatterns({ coverage = [], preview }: Config, tables: CheckedTable[]): string[] {
  // A preview has only some of the tables.
  return (preview ? [] : coverage)
    .flatMap(({ match }) => match)
    .filter((pattern) => !tables.some((table) => matches([pattern], table)))
    .map(
      (pattern) =>
        `driftline.yml: coverage: ${JSON.stringify(pattern)} matches no feed, no table that a feed loads, and nothing under watch.`,
    );
}
