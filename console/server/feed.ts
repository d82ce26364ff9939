import { checkFreshness } from '../../src/checks/freshness.ts';
import { feedNamed } from '../../src/feeds/feed-of.ts';
import { loadFrom, NEWEST_FIRST } from '../../src/ledger/loads.ts';
import { jsonOf, matching, pageSql } from '../../src/ledger/rows.ts';
import { ledger } from '../../src/ledger/tables.ts';
import type { Session } from '../../src/model/context.ts';
import { displayName } from '../../src/model/object-names.ts';
import type { FeedFreshness, Load } from '../../src/model/records.ts';
import { type Feed, FeedSettings } from '../../src/model/settings.ts';
import { HISTORY } from '../../src/schema/anomalies/index.ts';
import { type ColumnSummary, DAY, type FileProfile } from '../../src/schema/anomalies/profile.ts';
import { expectedRows } from '../../src/schema/anomalies/volume.ts';
import { privacy } from '../../src/schema/sensitive.ts';
import { type Paged, pageOf } from './paging.ts';
import { Refusal } from './refusal.ts';

const FILES = 90;
const COLUMNS = 8;

export interface FeedFile extends Pick<Load, 'id' | 'file' | 'status' | 'rowsRead' | 'drift' | 'anomalies'> {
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
  settings: [name: string, value: string][];
  tests: { name: string; kind: string; severity: string; failed: number }[];
  freshness?: FeedFreshness;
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
  if (Array.isArray(value)) return value.length > 0 ? [[path.join('.'), value.join(', ')]] : [];
  if (typeof value !== 'object') return [[path.join('.'), String(value)]];
  return Object.entries(value).flatMap(([key, inner]) => flattened(inner, [...path, key]));
}

function settingsOf({ name, target, configured, transformSql, ...settings }: Feed): FeedView['settings'] {
  const defaults = new Map(flattened(FeedSettings.parse({}), []));
  return flattened(settings, []).filter(([key, value]) => ALWAYS.includes(key) || defaults.get(key) !== value);
}

export async function feedView(
  session: Session,
  asked: { name: string; page: number; columns: number },
): Promise<FeedView> {
  const { warehouse, config } = session;
  const where = matching(warehouse.dialect, 'LOADS', { FEED: asked.name });
  const range = pageSql({ limit: FILES + HISTORY, offset: (asked.page - 1) * FILES });
  const [rows, freshness] = await Promise.all([
    warehouse.query(`SELECT *, COUNT(*) OVER () AS "TOTAL" FROM ${ledger('LOADS')}
WHERE ${where} AND "STATUS" IN ('loaded', 'held') ORDER BY ${NEWEST_FIRST}${range}`),
    checkFreshness(session),
  ]);
  if (rows.length === 0 && !Object.hasOwn(config.feeds, asked.name)) {
    const [any] = await warehouse.query(`SELECT "ID" FROM ${ledger('LOADS')} WHERE ${where} LIMIT 1`);
    if (!any) throw new Refusal(404, `There is no feed ${JSON.stringify(asked.name)}.`);
  }
  const feed = feedNamed(config, asked.name);
  const history: FileProfile[] = [];
  const shown = rows
    .reverse()
    .map((row) => {
      const profile = jsonOf<FileProfile>(row.PROFILE);
      const expected = profile && expectedRows(profile, history.slice(-HISTORY));
      if (profile && row.STANDS === true) history.push(profile);
      return { load: loadFrom(row), profile, expected };
    })
    .slice(-FILES);

  const files = shown.map(({ load, profile, expected }): FeedFile => {
    const { id, file, status, rowsRead, drift, anomalies, arrivedAt } = load;
    const day = (profile ? new Date(profile.day * DAY).toISOString() : arrivedAt).slice(0, 10);
    return { id, file, status, rowsRead, drift, anomalies, day, expected, sampled: profile?.sampled ?? 0 };
  });
  const names = [...new Set(shown.toReversed().flatMap(({ profile }) => Object.keys(profile?.columns ?? {})))];
  const isOdd = (name: string): number => Number(shown.some(({ profile }) => profile?.columns[name]?.odd));
  // A column may have been made private since its earlier files were profiled.
  const isPrivate = privacy(
    config,
    feed,
    names.map((name) => ({ name })),
  );
  const columns = pageOf(
    names.sort((a, b) => isOdd(b) - isOdd(a)),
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
    settings: settingsOf(feed),
    tests: (config.dataTests?.[feed.name] ?? []).map(({ name, kind, severity }) => ({
      name,
      kind,
      severity,
      failed: shown.filter(({ load }) => load.failedTests?.some((test) => test.name === name)).length,
    })),
    freshness: freshness.find((one) => one.feed === feed.name),
    files: { items: files, total: Number(rows[0]?.TOTAL ?? 0), page: asked.page, size: FILES },
    columns: { ...columns, items: columns.items.map((name) => ({ name, summaries: summariesOf(name) })) },
  };
}
