import { type DataResult, testData } from '../../src/checks/data/on-demand.ts';
import { testMark } from '../../src/checks/data/outcomes.ts';
import { checkFreshness } from '../../src/checks/freshness.ts';
import { declaredChecks, type TableChecks } from '../../src/checks/table-checks.ts';
import { feedNamed } from '../../src/feeds/feed-of.ts';
import { rememberedTables } from '../../src/ledger/feed-memories.ts';
import { heldByTests } from '../../src/ledger/listings.ts';
import type { Session } from '../../src/model/context.ts';
import { displayName } from '../../src/model/object-names.ts';
import type { DataTest } from '../../src/model/project-files.ts';
import type { FeedFreshness } from '../../src/model/records.ts';
import type { TestOutcomes } from '../../src/schema/memory.ts';

/** How a data test came out on its table's rows, when they were last written. */
export interface TestState extends Pick<DataTest, 'name' | 'severity'> {
  feed: string;
  /** `unknown` until it has run as it is now written. */
  status: TestOutcomes[string]['status'] | 'unknown';
  failures: number;
  /** The newest file that it holds. */
  holds?: string;
}

/** What the ledger alone can tell. */
export interface CheckStates {
  freshness: FeedFreshness[];
  tests: TestState[];
  /** Whether some checks can only be told by reading a table or view, which `runChecks` does. */
  unread: { freshness: boolean; tests: boolean };
}

export async function testStates({ warehouse, config }: Session, checks: TableChecks[]): Promise<TestState[]> {
  const tested = checks.flatMap(({ feed, tests }) => (feed && tests.length > 0 ? [[feed.name, tests] as const] : []));
  if (tested.length === 0) return [];
  const feeds = tested.map(([feed]) => feed);
  const [tables, held] = await Promise.all([rememberedTables(warehouse), heldByTests(warehouse, feeds)]);
  return tested.flatMap(([feed, tests]) => {
    const outcomes = tables.get(displayName(feedNamed(config, feed).target))?.tested?.[feed];
    const file = held.get(feed);
    return tests.map((test): TestState => {
      const { name, severity } = test;
      const holds = file?.failed.some((one) => one.name === name && one.severity === 'error') ? file.id : undefined;
      return { feed, name, severity, holds, ...(outcomes?.[testMark(test)] ?? { status: 'unknown', failures: 0 }) };
    });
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
