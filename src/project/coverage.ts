import picomatch from 'picomatch';
import { descriptionsOf } from '../checks/descriptions.ts';
import { transformMeant } from '../checks/unit/run.ts';
import { feedNamed } from '../feeds/feed-of.ts';
import { kindsMatching, type TestKind } from '../model/check-settings.ts';
import type { Column } from '../model/columns.ts';
import type { Context } from '../model/context.ts';
import { displayName, type ObjectName } from '../model/object-names.ts';
import type { Config, Feed } from '../model/settings.ts';
import { counted, grouped } from '../model/text.ts';
import { settingsByName } from '../schema/match.ts';
import { isOwnColumn } from '../schema/names.ts';

type Rule = NonNullable<Config['coverage']>[number];

/** A table that feeds load. One that no file has reached has no `columns`. */
export interface FedTable {
  name: ObjectName;
  feeds: Feed[];
  columns?: Column[];
}

/** A table that some rule of `coverage` matches, as `--json` prints it. */
export interface TableCoverage {
  table: string;
  status: 'passed' | 'error';
  /** What it lacks, a sentence each. */
  lacks: string[];
}

/** The configured feeds' tables, and those that feeds without configuration have made. */
export async function fedTables({ config, warehouse }: Context): Promise<FedTable[]> {
  const feeds = Object.keys(config.feeds).map((name) => feedNamed(config, name));
  const loaded = config.coverage?.length ? await warehouse.catalog().loadedTables() : [];
  const names = new Map([...feeds.map(({ target }) => target), ...loaded].map((name) => [displayName(name), name]));
  const tables: FedTable[] = [];
  for (const [key, name] of names) {
    const own = feeds.filter(({ target }) => displayName(target) === key);
    const columns = (await warehouse.describe(name))?.columns;
    if (columns || own.length > 0) tables.push({ name, feeds: own, columns });
  }
  return tables;
}

function matches(pattern: string, { name, feeds }: FedTable): boolean {
  const spellings = [name.name, `${name.schema}.${name.name}`, displayName(name), ...feeds.map((feed) => feed.name)];
  return spellings.some((spelling) => picomatch.isMatch(spelling, pattern, { nocase: true, dot: true }));
}

function missingTests(config: Config, rule: Rule, { feeds }: FedTable): string[] {
  const kinds = feeds.flatMap(({ name }): TestKind[] => [
    ...(config.dataTests?.[name] ?? []).map(({ kind }) => kind),
    ...(config.unitTests ?? [])
      .filter(({ model }) => transformMeant({ config }, model)?.name === name)
      .map(() => 'unit' as const),
  ]);
  return Object.entries(rule.tests).flatMap(([pattern, needed]) => {
    const wanted = kindsMatching(pattern);
    const found = kinds.filter((kind) => wanted.includes(kind)).length;
    const noun = /^\.?\*$/.test(pattern) ? 'test' : `${wanted.join(' or ')} test`;
    return found < needed ? `It needs ${counted(needed, noun)}, and has ${grouped(found)}.` : [];
  });
}

function missingDescriptions({ descriptions }: Rule, { feeds, columns }: FedTable): string[] {
  if (!descriptions) return [];
  const declared = feeds.flatMap((feed) => [...settingsByName(feed.columns, []).keys()]);
  const all: Pick<Column, 'name' | 'comment'>[] =
    columns?.filter(({ name }) => !isOwnColumn(name)) ?? [...new Set(declared)].map((name) => ({ name }));
  if (all.length === 0) return ['It needs descriptions, and its feed declares no columns.'];
  const described = feeds.flatMap((feed) => [...descriptionsOf(feed, all).keys()]);
  const bare = all.filter(({ name, comment }) => !comment && !described.includes(name)).map(({ name }) => name);
  const [needed, found] = [descriptions === true ? all.length : descriptions, all.length - bare.length];
  if (found >= needed) return [];
  const listed =
    bare.length > 0 ? ` Without one: ${bare.slice(0, 20).join(', ')}${bare.length > 20 ? ', …' : '.'}` : '';
  return [`It needs ${counted(needed, 'column description')}, and has ${grouped(found)}.${listed}`];
}

/** Every rule that matches a table applies to it. A pattern that matches none is a mistake, or it could never fail. */
export function checkCoverage(config: Config, tables: FedTable[]): { coverage: TableCoverage[]; mistakes: string[] } {
  const rules = config.coverage ?? [];
  const coverage = tables.flatMap((table): TableCoverage[] => {
    const own = rules.filter(({ match }) => match.some((pattern) => matches(pattern, table)));
    const lacks = new Set(
      own.flatMap((rule) => [...missingTests(config, rule, table), ...missingDescriptions(rule, table)]),
    );
    return own.length > 0
      ? [{ table: displayName(table.name), status: lacks.size > 0 ? 'error' : 'passed', lacks: [...lacks] }]
      : [];
  });
  const idle = rules
    .flatMap(({ match }) => match)
    .filter((pattern) => !tables.some((table) => matches(pattern, table)));
  const mistakes = idle.map(
    (pattern) => `driftline.yml: coverage: ${JSON.stringify(pattern)} matches no feed, and no table that a feed loads.`,
  );
  return { coverage, mistakes };
}
