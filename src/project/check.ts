import { asItIs } from '../checks/data/judged.ts';
import { compileDataTest } from '../checks/data/run.ts';
import { commentStatements, writeComments } from '../checks/descriptions.ts';
import { alertQuietFeeds, checkFreshness } from '../checks/freshness.ts';
import { TestMistake } from '../checks/mistakes.ts';
import type { Context } from '../model/context.ts';
import { UsageError } from '../model/errors.ts';
import { displayName } from '../model/object-names.ts';
import type { FeedFreshness } from '../model/records.ts';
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
  return { coverage, freshness, lint, shares, mistakes, warnings };
}
