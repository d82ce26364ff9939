// The columns that a file gets from where it lies and from its feed's settings, and the sender that they name.

import picomatch from 'picomatch';
import { nameDates } from '../model/name-dates.ts';
import { compareText } from '../model/order.ts';
import type { Sender } from '../model/scope.ts';
import type { FeedSettings } from '../model/settings.ts';
import { strategyOf } from '../model/strategy.ts';
import { columnName, nameKey } from '../schema/names.ts';

type Settings = Pick<FeedSettings, 'path' | 'values' | 'scope' | 'asOf'>;

export interface PathValue {
  name: string;
  value: string | null;
  from: 'path' | 'values' | 'folder';
  /** It says when the file is for, and not whose it is. */
  isTime: boolean;
}

/** Braces with a comma in them stay a glob's alternatives. */
const PLACEHOLDER = /\{([\p{L}_][\p{L}\p{N}_ -]*)\}/gu;
const TIME_NAME = /(^|_)(YEAR|QUARTER|MONTH|WEEK|DAY|DATE|DT|DS|HOUR|HR|MINUTE|TIME|TS|TIMESTAMP)$/;
const HIVE_NULL = '__HIVE_DEFAULT_PARTITION__';

export function placeholdersIn(pattern: string): string[] {
  return [...pattern.matchAll(PLACEHOLDER)].map(([, name = '']) => name);
}

/** The globs that select the feed's files, if it has any. */
export function patternsOf({ match, path }: Pick<FeedSettings, 'match' | 'path'>): string[] | undefined {
  return path ? [...(match ?? []), ...path.map((pattern) => pattern.replace(PLACEHOLDER, '?*'))] : match;
}

/** A text can be divided in several ways, so a date is first sought where a year starts: `north_2_2031_05_19`. */
function compiled(pattern: string): RegExp[] {
  const names = placeholdersIn(pattern);
  let count = 0;
  const marked = pattern.replace(PLACEHOLDER, () => `placeholder${count++}x`);
  const { source } = picomatch.makeRe(marked, { dot: true, fastpaths: false });
  return ['(?:19|20)\\d\\d[^/]*?', '[^/]+?'].map((date) => {
    const filled = source.replace(/placeholder(\d+)x/g, (_, at: string) => {
      const name = names[Number(at)] ?? '';
      if (names.indexOf(name) < Number(at)) return `\\k<v${names.indexOf(name)}>`;
      return `(?<v${at}>${TIME_NAME.test(columnName(name)) ? date : '[^/]+?'})`;
    });
    // The pattern starts at the root that is watched, which may be any folder on the path.
    return new RegExp(filled.replace(/^\^/, '(?:^|/)'), 'i');
  });
}

const expressions = new Map<string, RegExp[]>();

/** Nothing, if the path fits none of the patterns. */
export function captured(patterns: string[], file: string): [string, string][] | undefined {
  const path = file.replace(/^s3:\/\/[^/]*\//, '');
  for (const pattern of patterns) {
    if (!expressions.has(pattern)) expressions.set(pattern, compiled(pattern));
    for (const expression of expressions.get(pattern) ?? []) {
      const found = expression.exec(path);
      if (!found) continue;
      return placeholdersIn(pattern).flatMap((name, at): [string, string][] => {
        const value = found.groups?.[`v${at}`];
        return value === undefined ? [] : [[name, value]];
      });
    }
  }
  return undefined;
}

/** Hive and Spark write such characters as `:` and `/` in percent notation. */
function unescaped(value: string): string | null {
  if (value === HIVE_NULL || value === '') return null;
  try {
    return value.includes('%00') ? value : decodeURIComponent(value);
  } catch {
    return value;
  }
}

/** Such as `country=DE`. */
export function isPartitionFolder(name: string): boolean {
  return /^[\p{L}_][\p{L}\p{N}_.-]*=/u.test(name);
}

function isOnlyDate(value: string): boolean {
  return !/\p{L}{2}/u.test(value.replace(/jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec/i, '')) && !!nameDates(value);
}

/** Of two with one name, `path` goes before `values`, and both before a folder such as `country=DE`. */
export function pathValues({ path = [], values = {}, asOf }: Settings, file: string): PathValue[] {
  if (path.length === 0 && !file.includes('=') && Object.keys(values).length === 0) return [];
  const isCaptured = (name: string): boolean => path.some((pattern) => pattern.includes(`${name}={`));
  const inFolder = (name: string): boolean => path.some((pattern) => pattern.includes(`={${name}}`));
  const folders = file
    .split('/')
    .slice(0, -1)
    .flatMap((folder) => {
      const [name = '', value = ''] = folder.split(/=(.*)/s);
      return isPartitionFolder(folder) && !isCaptured(name)
        ? { name, value: unescaped(value), from: 'folder' as const }
        : [];
    });
  const all = [
    ...(captured(path, file) ?? []).map(([name, value]) => ({
      name,
      value: inFolder(name) ? unescaped(value) : value,
      from: 'path' as const,
    })),
    ...Object.entries(values).map(([name, value]) => ({ name, value: String(value), from: 'values' as const })),
    ...folders,
  ];
  const keys = all.map(({ name }) => nameKey(name));
  return all.flatMap((one, at) => {
    if (keys.indexOf(keys[at] ?? '') < at) return [];
    const isNamed = (asOf !== undefined && nameKey(asOf) === keys[at]) || TIME_NAME.test(columnName(one.name));
    // Cells lose their spaces too, so `acme ` is no other sender than `acme`.
    const value = one.from === 'values' ? one.value : (one.value?.trim() ?? null);
    return { ...one, value, isTime: isNamed || isOnlyDate(one.value ?? '') };
  });
}

export function scopeColumns({ scope }: Pick<FeedSettings, 'scope'>): string[] {
  return Array.isArray(scope) ? scope : [];
}

export function isInScope(feed: Pick<FeedSettings, 'scope'>, name: string): boolean {
  return scopeColumns(feed).some((column) => nameKey(column) === nameKey(name));
}

/** Rows in different scopes are different rows, so the scope's columns join the key, or the slices. */
export function withScope(feed: FeedSettings): FeedSettings {
  const scope = scopeColumns(feed);
  if (scope.length === 0) return feed;
  const joined = (names: string[] = []): string[] => [...names.filter((name) => !isInScope(feed, name)), ...scope];
  const { unit, replaces } = strategyOf(feed);
  return {
    ...feed,
    ...(unit === 'key' && { key: joined(feed.key) }),
    ...(replaces && { replaceBy: joined(feed.replaceBy) }),
  };
}

/** Whose file it is. A date in the scope divides the rows, but each day is no sender of its own. */
export function senderOf(feed: Settings, file: string): Sender | undefined {
  if (scopeColumns(feed).length === 0) return undefined;
  const named = pathValues(feed, file)
    .filter(({ name, isTime }) => !isTime && isInScope(feed, name))
    .map(({ name, value }) => [columnName(name).toLowerCase(), value ?? ''] as const)
    .sort(([one], [other]) => compareText(one, other));
  return named.length > 0 ? Object.fromEntries(named) : undefined;
}

/** Whether two paths give the same values, but for dates. If not, the same bytes are other rows. */
export function giveSameValues(feed: Settings, one: string, other: string): boolean {
  const named = (file: string): string =>
    JSON.stringify(pathValues(feed, file).filter(({ from, isTime }) => from === 'path' && !isTime));
  return !feed.path || named(one) === named(other);
}
