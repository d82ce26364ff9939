import { asItIs } from '../checks/data/judged.ts';
import { compileDataTest } from '../checks/data/run.ts';
import { commentStatements, writeComments } from '../checks/descriptions.ts';
import { alertQuietFeeds, checkFreshness } from '../checks/freshness.ts';
import { TestMistake } from '../checks/mistakes.ts';
import { feedNamed } from '../feeds/feed-of.ts';
import { rememberedFeeds } from '../ledger/feed-memories.ts';
import { digestOf } from '../ledger/loads.ts';
import { openLedger } from '../ledger/open.ts';
import { readPast } from '../ledger/past.ts';
import { settingsHolds } from '../load/settings-drift.ts';
import type { Context } from '../model/context.ts';
import { UsageError } from '../model/errors.ts';
import { displayName } from '../model/object-names.ts';
import type { FeedFreshness } from '../model/records.ts';
import type { Feed } from '../model/settings.ts';
import { holdFinding } from '../wording/holds.ts';
import {
  type CheckedTable,
  checkCoverage,
  checkedTables,
  idlePatterns,
  matches,
  type TableCoverage,
} from './coverage.ts';
import { type LintReport, lintProject } from './lint/index.ts';

/** What `driftline check --json` prints. */
export interface CheckReport extends Pick<LintReport, 'lint' | 'shares'> {
  coverage: TableCoverage[];
  freshness: FeedFreshness[];
  /** Changes of settings for which a feed's next file would be held. */
  settings: { feed: string; message: string }[];
  /** Tests and patterns that name something that is not there. */
  mistakes: string[];
  warnings: string[];
}

/** A test that cannot run would count as coverage, and fail the next load. */
async function brokenTests({ config, warehouse }: Context, { name, checks, columns }: CheckedTable): Promise<string[]> {
  const mistakes: string[] = [];
  for (const { feed, tests } of checks) {
    if (!columns) {
      if (!feed && tests.length > 0)
        mistakes.push(`driftline.yml: watch: ${displayName(name)} has tests, and is not a table or a working view.`);
      continue;
    }
    const bench = { config, warehouse, feed: feed?.name ?? '', judged: asItIs(name, columns) };
    for (const test of tests) {
      await compileDataTest(bench, test).catch((error) => {
        if (!(error instanceof TestMistake)) throw error;
        mistakes.push(error.message);
      });
    }
  }
  return mistakes;
}

/** Each change of a feed's settings that its next file will be held for. */
export async function settingsWarnings(warehouse: Context['warehouse'], feed: Feed): Promise<string[]> {
  const known = await readPast(warehouse, feed, [], []);
  if (known.feedMemory.settings === digestOf(feed)) return [];
  const holds = await settingsHolds(warehouse, feed, known, await warehouse.describe(feed.target));
  return holds.map((hold) => `${holdFinding(hold)} Its next file will be held.`);
}

/** Every feed that has loaded is looked at, since one whose settings were removed has changed too. */
async function changedFeeds({ config, warehouse }: Context, only?: CheckedTable[]): Promise<CheckReport['settings']> {
  await openLedger(warehouse);
  const found: CheckReport['settings'] = [];
  for (const name of new Set((await rememberedFeeds(warehouse, {})).map(({ feed }) => feed))) {
    const feed = feedNamed(config, name);
    if (only && !only.some((table) => displayName(table.name) === displayName(feed.target))) continue;
    found.push(...(await settingsWarnings(warehouse, feed)).map((message) => ({ feed: name, message })));
  }
  return found;
}

/** `only` holds patterns for the tables to check. Without any, all are checked. */
export async function checkProject(
  context: Context,
  { comments, alert, only = [] }: { comments: boolean; alert?: boolean; only?: string[] },
): Promise<CheckReport> {
  const all = await checkedTables(context);
  const { lint, shares, matched } = await lintProject(context, all, only);
  const idle = only.find((pattern) => !matched.includes(pattern) && !all.some((table) => matches([pattern], table)));
  if (idle !== undefined) throw new UsageError(`${idle} matches no feed, table or view that is checked.`);
  const tables = only.length > 0 ? all.filter((table) => matches(only, table)) : all;
  const coverage = await checkCoverage(context, tables);
  const mistakes = idlePatterns(context.config, all);
  const freshness = await checkFreshness(
    context,
    tables.flatMap(({ checks }) => checks),
  );
  const warnings = alert ? await alertQuietFeeds(context, freshness) : [];
  for (const table of tables) {
    mistakes.push(...(await brokenTests(context, table)));
    if (!comments || !table.columns) continue;
    for (const feed of table.checks.flatMap((own) => own.feed ?? [])) {
      warnings.push(...(await writeComments(context.warehouse, feed, commentStatements(feed, table.columns, true))));
    }
  }
  const settings = await changedFeeds(context, only.length > 0 ? tables : undefined);
  return { coverage, freshness, lint, shares, settings, mistakes, warnings };
}
