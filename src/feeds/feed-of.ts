import picomatch from 'picomatch';
import { HOME_SCHEMA, type ObjectName, parseName } from '../model/object-names.ts';
import { writtenIn } from '../model/previews.ts';
import type { DataTest } from '../model/project-files.ts';
import type { Feed } from '../model/settings.ts';
import { type Config, FeedSettings, UNLISTED } from '../model/settings.ts';
import { columnName } from '../schema/names.ts';
import { mayHavePart, partOf } from './inner-tables.ts';
import { patternsOf, withScope } from './path-values.ts';

function successorOf({ feeds }: Config, name: string): string | undefined {
  const isMeant = (former: string): boolean => (columnName(former) || former) === (columnName(name) || name);
  return Object.keys(feeds).find((known) => feeds[known]?.formerly?.some(isMeant));
}

/** The configured feed that `name` is a spelling or a former name of, or else `name`. */
export function feedName(config: Config, name: string): string {
  if (Object.hasOwn(config.feeds, name)) return name;
  return (
    Object.keys(config.feeds).find((known) => columnName(known) === columnName(name)) ??
    successorOf(config, name) ??
    name
  );
}

function tableNamed(name: string, own: FeedSettings | undefined): ObjectName {
  return own?.table ? parseName(own.table) : { schema: HOME_SCHEMA, name: columnName(name) || 'UNNAMED' };
}

const UNSET = FeedSettings.parse({});

export function feedNamed(config: Config, given: string): Feed {
  const name = Object.hasOwn(config.feeds, given) ? given : (successorOf(config, given) ?? given);
  const configured = Object.hasOwn(config.feeds, name);
  const own = configured ? config.feeds[name] : config.unlisted;
  const table = tableNamed(name, own);
  const transformSql = own?.transform === undefined ? undefined : config.transforms[configured ? name : UNLISTED];
  return {
    ...withScope(own ?? UNSET),
    name,
    target: writtenIn(config.preview, table),
    configured,
    transformSql,
  };
}

/** The settings of each listed feed, and those that the defaults give any other. */
export function allSettings({ feeds, unlisted }: Pick<Config, 'feeds' | 'unlisted'>): FeedSettings[] {
  return [...Object.values(feeds), ...(unlisted ? [unlisted] : [])];
}

export function dataTestsOf({ dataTests }: Config, { name, configured }: Feed): DataTest[] {
  return dataTests?.[configured ? name : UNLISTED] ?? [];
}

/** Once any feed has a `match`, only listed feeds get files. */
export function takesUnlisted({ feeds }: Config): boolean {
  return !Object.values(feeds).some(patternsOf);
}

function matchingFeeds(config: Config, paths: string[]): string[] {
  const matches = ([, settings]: [string, FeedSettings]): boolean => {
    const patterns = patternsOf(settings);
    return (
      patterns !== undefined && paths.some((path) => picomatch.isMatch(path, patterns, { dot: true, nocase: true }))
    );
  };
  return Object.entries(config.feeds)
    .filter(matches)
    .map(([name]) => name);
}

/** The first feed with a `match` for one of these spellings of a file's path. */
export function matchedFeed(config: Config, paths: string[]): string | undefined {
  return matchingFeeds(config, paths)[0];
}

function haveSameFiles(one: FeedSettings, other: FeedSettings): boolean {
  return (one.match ?? []).some((pattern) => other.match?.includes(pattern));
}

/** Every feed of a file that goes to `feed`: that one, and each other that matches the file and selects a part of it. */
export function feedsSharing(config: Config, feed: string, paths: string[]): string[] {
  if (!allSettings(config).some(partOf)) return [feed];
  const [first, ...others] = matchingFeeds(config, paths).map((name) => feedNamed(config, name));
  if (first?.name !== feed) return [feed];
  const takers = [first];
  for (const other of others) {
    // Of two feeds with the same part the first wins, as with whole files. A sheet may go to several tables.
    const isTaken = other.excel?.sheet === undefined && takers.some((taker) => partOf(taker) === partOf(other));
    const isBeside = takers.some((taker) => haveSameFiles(taker, other));
    const selects = partOf(other) && (isBeside || mayHavePart(other, paths[0] ?? ''));
    // The records at the top of JSON need no path.
    const isParent = isBeside && first.json?.parent !== undefined;
    if (!isTaken && (selects || isParent)) takers.push(other);
  }
  return takers.map(({ name }) => name);
}

/** The other feeds that load another part of the same files into the same table as this one does. */
export function partSiblings({ feeds }: Pick<Config, 'feeds'>, name: string): string[] {
  const own = feeds[name];
  if (!own || !partOf(own)) return [];
  const tableOf = (feed: string): string => JSON.stringify(tableNamed(feed, feeds[feed]));
  const isSibling = (other: FeedSettings): boolean =>
    [own, other].every(({ excel }) => excel?.sheet !== undefined) ||
    (partOf(other) !== partOf(own) && haveSameFiles(own, other));
  return Object.entries(feeds).flatMap(([feed, other]) =>
    feed !== name && isSibling(other) && tableOf(feed) === tableOf(name) ? feed : [],
  );
}

/** The `excel.sheet` of each other feed that takes this file. */
export function sheetsTaken(config: Config, { name }: Feed, file: string): (string | number)[] {
  const own = config.feeds[name];
  const paths = file.split('/').map((_, depth, parts) => parts.slice(depth).join('/'));
  const takers = Object.entries(config.feeds).filter(
    ([feed, { excel }]) => feed !== name && excel?.sheet !== undefined,
  );
  const matching = takers.length > 0 ? matchingFeeds(config, paths) : [];
  return takers.flatMap(([feed, other]) =>
    matching.includes(feed) || (own && haveSameFiles(own, other)) ? (other.excel?.sheet ?? []) : [],
  );
}

const STAMP =
  /\d{4}[-_.]?\d\d[-_.]?\d\d([T_ -]?\d\d([-_:.]?\d\d){1,2}Z?)?|\d\d?[-_.]\d\d?[-_.]\d{4}|\d{4}[-_.]\d\d(?!\d)/g;

function withoutDate(fileName: string): string {
  const stem = fileName.replace(
    /(\.(csv|tsv|psv|txt|dat|xls[xm]|(nd)?jsonl?|(snappy\.|zstd\.)?parquet|gz|zip|zst|bz2|tar|tgz|pgp|gpg|asc))+$/i,
    '',
  );
  return (
    stem
      .replace(STAMP, '')
      .replace(/^[-_. ]+|[-_. ]+$/g, '')
      .replace(/([-_. ])[-_. ]+/g, '$1') || stem
  );
}

/** The feed that a file's folder, or else its name, stands for, whatever any `match` says. */
export function namedFeed(config: Config, path: string, folder?: string): string {
  const [first = '', ...rest] = path.split('/').filter(Boolean);
  return feedName(config, rest.length > 0 ? first : (folder ?? withoutDate(first)));
}

/**
 * The feed of the file at `path`, which starts below the root that is loaded or watched, or `undefined` if the file is
 * to be skipped. `folder` is the name of the file's own folder, where the root is not a bucket's.
 */
export function feedOf(config: Config, path: string, folder?: string): string | undefined {
  const matched = matchedFeed(config, [path]);
  if (matched !== undefined) return matched;
  const name = namedFeed(config, path, folder);
  if (takesUnlisted(config)) return name;
  const feed = feedNamed(config, name);
  return feed.configured && !patternsOf(feed) ? name : undefined;
}

/** Whether the feed's `exclude` fits the path. A pattern may start at any folder on it. */
export function isExcluded(config: Config, feed: string | undefined, path: string): boolean {
  const patterns = feed === undefined ? undefined : feedNamed(config, feed).exclude;
  if (!patterns?.length) return false;
  const fits = picomatch(patterns, { dot: true, nocase: true });
  return path.split('/').some((_, depth, parts) => fits(parts.slice(depth).join('/')));
}
