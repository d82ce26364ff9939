import { asItIs } from '../checks/data/judged.ts';
import { compileDataTest } from '../checks/data/run.ts';
import { commentStatements, writeComments } from '../checks/descriptions.ts';
import { alertQuietFeeds, checkFreshness } from '../checks/freshness.ts';
import { TestMistake } from '../checks/mistakes.ts';
import type { Context } from '../model/context.ts';
import type { FeedFreshness } from '../model/records.ts';
import { checkCoverage, type FedTable, fedTables, type TableCoverage } from './coverage.ts';

/** What `driftline check --json` prints. */
export interface CheckReport {
  coverage: TableCoverage[];
  freshness: FeedFreshness[];
  /** Tests and patterns that name something that is not there. */
  mistakes: string[];
  warnings: string[];
}

/** A test that cannot run would count as coverage, and fail the next load. */
async function brokenTests({ config, warehouse }: Context, { name, feeds, columns }: FedTable): Promise<string[]> {
  if (!columns) return [];
  const mistakes: string[] = [];
  for (const feed of feeds) {
    for (const test of config.dataTests?.[feed.name] ?? []) {
      await compileDataTest({ config, warehouse, feed: feed.name, judged: asItIs(name, columns) }, test).catch(
        (error) => {
          if (!(error instanceof TestMistake)) throw error;
          mistakes.push(error.message);
        },
      );
    }
  }
  return mistakes;
}

export async function checkProject(
  context: Context,
  options: { comments: boolean; alert?: boolean },
): Promise<CheckReport> {
  const tables = await fedTables(context);
  const { coverage, mistakes } = checkCoverage(context.config, tables);
  const freshness = await checkFreshness(context);
  const warnings = options.alert ? await alertQuietFeeds(context, freshness) : [];
  for (const table of tables) {
    mistakes.push(...(await brokenTests(context, table)));
    if (!options.comments || !table.columns) continue;
    for (const feed of table.feeds) {
      warnings.push(...(await writeComments(context.warehouse, feed, commentStatements(feed, table.columns, true))));
    }
  }
  return { coverage, freshness, mistakes, warnings };
}
