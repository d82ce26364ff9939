import { checkFreshness } from '../../src/checks/freshness.ts';
import { declaredChecks } from '../../src/checks/table-checks.ts';
import { feedNamed } from '../../src/feeds/feed-of.ts';
import { type Group, groupOf } from '../../src/feeds/groups.ts';
import { profiledLoads } from '../../src/ledger/listings.ts';
import { listLoads } from '../../src/ledger/loads.ts';
import { failureTallies } from '../../src/ledger/tallies.ts';
import type { Session } from '../../src/model/context.ts';
import { statedTime } from '../../src/model/file-time.ts';
import { displayName } from '../../src/model/object-names.ts';
import { compareText } from '../../src/model/order.ts';
import type { FeedFreshness, Load } from '../../src/model/records.ts';
import { type Feed, FeedSettings } from '../../src/model/settings.ts';
import { aliasesYaml, approvedAliases } from '../../src/project/approved-aliases.ts';
import { settingsWarnings } from '../../src/project/check.ts';
import { HISTORY } from '../../src/schema/anomalies/index.ts';
import { type ColumnSummary, DAY, type FileProfile } from '../../src/schema/anomalies/profile.ts';
import { expectedRows } from '../../src/schema/anomalies/volume.ts';
import { privacy } from '../../src/schema/sensitive.ts';
import { type TestState, testStates } from './checks.ts';
import { type ListedLoad, loadList } from './loads.ts';
import { type Paged, pageOf } from './paging.ts';
import { Refusal } from './refusal.ts';
import { type SenderHealth, sendersOf } from './senders.ts';

const FILES = 90;
const COLUMNS = 8;
const STUCK = 5;

export interface FeedFile
  extends Pick<Load, 'id' | 'file' | 'status' | 'replacedBy' | 'rowsRead' | 'drift' | 'anomalies'> {
  /** The day that the file is about. */
  day: string;
  /** How many rows it could have had without being reported. */
  expected?: [low: number, high: number];
  sampled: number;
}

export interface FeedColumn {
  name: string;
  /** In step with the files. NULL where a file lacks the column, or has no profile. */
  summaries: (ColumnSummary | null)[];
}

export interface FeedView {
  feed: string;
  table: string;
  description?: string;
  /** The feeds whose files commit together with its own. */
  group?: Pick<Group, 'name' | 'feeds'>;
  settings: [name: string, value: string][];
  /** How its settings have changed, where that will hold its next file. */
  changed: string[];
  /** Its held and waiting files, and the failures that still need a decision. */
  stuck: Record<'held' | 'failed' | 'waiting', Paged<ListedLoad>>;
  tests: TestState[];
  freshness?: FeedFreshness;
  senders: SenderHealth[];
  /** The one whose files are drawn. */
  sender?: SenderHealth;
  /** Approved aliases that `driftline.yml` lacks, as YAML. */
  aliases?: string;
  /** Those that loaded or are held, oldest first. Later pages go back in time. */
  files: Paged<FeedFile>;
  /** Those that were reported come first. */
  columns: Paged<FeedColumn>;
}

const ALWAYS = ['mode', 'onDrift', 'onAnomaly'];
/** These have places of their own on the page. */
const ELSEWHERE = ['table', 'description', 'freshness', 'tests', 'data_tests'];

function flattened(value: unknown, path: string[]): [string, string][] {
  if (value === undefined || value === null || ELSEWHERE.includes(path.length === 2 ? '' : (path.at(-1) ?? '')))
    return [];
  if (Array.isArray(value) && value.every((item) => typeof item !== 'object'))
    return value.length > 0 ? [[path.join('.'), value.join(', ')]] : [];
  if (typeof value !== 'object') return [[path.join('.'), String(value)]];
  return Object.entries(value).flatMap(([key, inner]) => flattened(inner, [...path, key]));
}

function settingsOf({ name, target, configured, transformSql, ...settings }: Feed): FeedView['settings'] {
  const defaults = new Map(flattened(FeedSettings.parse({}), []));
  return flattened(settings, []).filter(([key, value]) => ALWAYS.includes(key) || defaults.get(key) !== value);
}

export async function feedView(
  session: Session,
  asked: { name: string; sender?: string; page: number; columns: number },
): Promise<FeedView> {
  const { warehouse, config } = session;
  const own = (await declaredChecks(session, [])).filter(({ feed }) => feed?.name === asked.name);
  const [[freshness], failed] = await Promise.all([
    checkFreshness(session, own),
    loadList(session, { feed: asked.name, open: 'unresolved', page: 1, size: STUCK }),
  ]);
  const failures = failed.total > 0 ? await failureTallies(warehouse) : [];
  const senders =
    (await sendersOf(session, [asked.name], freshness ? [freshness] : [], failures)).get(asked.name) ?? [];
  // A chart of several senders' files would show changes that none of them has made.
  const sender = senders.find(({ key }) => key === asked.sender) ?? senders[0];
  const [{ items: recent, total }, aliases, tests, held, waiting] = await Promise.all([
    profiledLoads(
      warehouse,
      { feed: asked.name, sender: sender?.key },
      { limit: FILES + HISTORY, offset: (asked.page - 1) * FILES },
    ),
    approvedAliases(session, asked.name),
    testStates(session, own),
    loadList(session, { feed: asked.name, status: 'held', page: 1, size: STUCK }),
    loadList(session, { feed: asked.name, status: 'waiting', page: 1, size: STUCK }),
  ]);
  if (total === 0 && !Object.hasOwn(config.feeds, asked.name)) {
    const [any] = await listLoads(warehouse, { feed: asked.name, limit: 1 });
    if (!any) throw new Refusal(404, `There is no feed ${JSON.stringify(asked.name)}.`);
  }
  const feed = feedNamed(config, asked.name);
  const history: FileProfile[] = [];
  const shown = recent
    .reverse()
    .map(({ load, profile, stands }) => {
      const expected = profile && expectedRows(profile, history.slice(-HISTORY));
      if (profile && stands) history.push(profile);
      const rowsDay = profile && new Date(profile.day * DAY).toISOString();
      return { load, profile, expected, day: (statedTime(load) ?? rowsDay ?? load.arrivedAt).slice(0, 10) };
    })
    .slice(-FILES)
    .sort((a, b) => compareText(a.day, b.day));

  const files = shown.map(({ load, profile, expected, day }): FeedFile => {
    const { id, file, status, replacedBy, rowsRead, drift, anomalies } = load;
    return { id, file, status, replacedBy, rowsRead, drift, anomalies, day, expected, sampled: profile?.sampled ?? 0 };
  });
  const names = [...new Set(shown.toReversed().flatMap(({ profile }) => Object.keys(profile?.columns ?? {})))];
  const reported = shown.flatMap(({ load }) => [
    ...load.anomalies,
    ...load.drift.filter(({ kind }) => kind !== 'added'),
  ]);
  const named = new Set(reported.map(({ column }) => column));
  const weight = (name: string): number =>
    named.has(name) ? 2 : Number(shown.some(({ profile }) => profile?.columns[name]?.odd));
  // A column may have been made private since its earlier files were profiled.
  const isPrivate = privacy(
    config,
    feed,
    names.map((name) => ({ name })),
  );
  const columns = pageOf(
    names.sort((a, b) => weight(b) - weight(a)),
    asked.columns,
    COLUMNS,
  );
  const summariesOf = (name: string): FeedColumn['summaries'] =>
    shown.map(({ profile }) => {
      const summary = profile?.sampled ? profile.columns[name] : undefined;
      return summary && isPrivate(name) ? { ...summary, values: undefined } : (summary ?? null);
    });
  return {
    feed: feed.name,
    table: displayName(feed.target),
    description: feed.description,
    group: groupOf(config, feed.name),
    settings: settingsOf(feed),
    changed: total > 0 ? await settingsWarnings(warehouse, feed) : [],
    stuck: { held, waiting, failed },
    tests,
    freshness,
    senders,
    sender,
    aliases: aliases.length > 0 ? aliasesYaml(aliases) : undefined,
    files: { items: files, total, page: asked.page, size: FILES },
    columns: { ...columns, items: columns.items.map((name) => ({ name, summaries: summariesOf(name) })) },
  };
}
