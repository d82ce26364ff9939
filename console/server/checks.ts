import { type DataResult, testData } from '../../src/checks/data/on-demand.ts';
import { checkFreshness } from '../../src/checks/freshness.ts';
import { declaredChecks, type TableChecks } from '../../src/checks/table-checks.ts';
import { feedNamed } from '../../src/feeds/feed-of.ts';
import { lastTested } from '../../src/ledger/listings.ts';
import { digestOf } from '../../src/ledger/loads.ts';
import type { Session } from '../../src/model/context.ts';
import type { FeedFreshness } from '../../src/model/records.ts';

/** How a feed's data tests came out on the last file that they judged. */
export interface TestState {
  feed: string;
  /** `unknown` until a file has loaded under the feed's present settings. */
  status: 'passed' | 'warn' | 'failed' | 'unknown';
  tests: number;
  failed: string[];
  load?: string;
}

/** What the ledger alone can tell. */
export interface CheckStates {
  freshness: FeedFreshness[];
  tests: TestState[];
  /** Whether some checks can only be told by reading a table or view, which `runChecks` does. */
  unread: { freshness: boolean; tests: boolean };
}

async function testStates({ warehouse, config }: Session, checks: TableChecks[]): Promise<TestState[]> {
  const tested = checks.flatMap(({ feed, tests }) => (feed && tests.length > 0 ? [[feed.name, tests] as const] : []));
  if (tested.length === 0) return [];
  const feeds = tested.map(([feed]) => feed);
  const judged = await lastTested(warehouse, feeds);
  return tested.map(([feed, tests]) => {
    const last = judged.get(feed);
    const failed = (last?.failed ?? []).filter(({ name }) => tests.some((test) => test.name === name));
    const haveRun = last?.settings === digestOf(feedNamed(config, feed));
    const worst = failed.some(({ severity }) => severity === 'error') ? 'failed' : 'warn';
    const status = failed.length > 0 ? worst : haveRun ? 'passed' : 'unknown';
    return { feed, status, tests: tests.length, failed: failed.map(({ name }) => name), load: last?.id };
  });
}

/** `lastFiles` has when each feed's newest loaded file arrived. */
export async function checkStates(session: Session, lastFiles: Map<string, string | undefined>): Promise<CheckStates> {
  const { watched = [] } = session.config;
  const feeds = await declaredChecks(session, []);
  const byFile = feeds.filter(({ freshness }) => freshness?.loadedAtField === undefined);
  return {
    freshness: await checkFreshness(session, byFile, async () => lastFiles),
    tests: await testStates(session, feeds),
    unread: {
      freshness: byFile.length < feeds.length || watched.some(({ freshness }) => freshness),
      tests: watched.some(({ dataTests }) => dataTests.length > 0),
    },
  };
}

/** Every data test and freshness check, on the tables and views as they are. */
export async function runChecks(session: Session): Promise<{ tests: DataResult[]; freshness: FeedFreshness[] }> {
  return { tests: await testData(session), freshness: await checkFreshness(session) };
}
