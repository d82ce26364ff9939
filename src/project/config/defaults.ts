// How one layer of settings is laid over another: an environment's over the rest, and each feed's over the defaults.

import { nameKey } from '../../schema/names.ts';
import type { Mistake } from './mistakes.ts';

export type Keys = Record<string, unknown>;

export function isMap(value: unknown): value is Keys {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Maps are merged key by key. A list or a single value takes the other's place. */
export function overlay(base: unknown, over: unknown, path: string[] = []): unknown {
  // A feed's name alone stands for a feed without settings, so it changes none.
  if (over === null && path[0] === 'feeds' && path.length === 2) return base ?? over;
  if (!isMap(base) || !isMap(over)) return over;
  // One provider's keys are not another's.
  if (path.join() === 'llm' && (over.provider ?? base.provider) !== base.provider) return over;
  const laid = Object.entries(over).map(([key, value]) => [key, overlay(base[key], value, [...path, key])]);
  return { ...base, ...Object.fromEntries(laid) };
}

/** Whether the value at `path` comes from these keys. */
export function sets(keys: unknown, [key, ...rest]: PropertyKey[]): boolean {
  if (key === undefined || !isMap(keys)) return keys !== null;
  return Object.hasOwn(keys, key) && (rest.length === 0 || sets(keys[String(key)], rest));
}

/** These say which feed is which. */
const NEVER_DEFAULTS = ['match', 'path', 'formerly'];

export function defaultsMistakes(defaults: unknown): Mistake[] {
  return NEVER_DEFAULTS.filter((key) => isMap(defaults) && key in defaults).map((key) => ({
    path: ['defaults', key],
    message: 'this cannot be the same for every feed. Set it under each.',
  }));
}

const KEYED = ['merge', 'history'];
/** The only modes that take each of these. */
const MODES: Record<string, string[]> = {
  key: KEYED,
  orderBy: KEYED,
  deleteWhen: KEYED,
  snapshot: KEYED,
  replaceBy: ['replace'],
};
/** Maps that are one value: their keys make sense only together. */
const WHOLE = ['fixed', 'warnAfter', 'errorAfter'];
const SPELLINGS: Record<string, string> = { warn_after: 'warnAfter', error_after: 'errorAfter' };

/** As `overlay`, but a null takes a default away. */
function over(defaults: Keys, own: Keys): Keys {
  const spelled = (key: string): string => SPELLINGS[key] ?? key;
  const taken = Object.keys(own).map(spelled);
  const laid = Object.entries(own).flatMap(([key, value]) => {
    const under = defaults[key];
    // `omitted: null` is a choice of its own.
    if (value === null && under !== undefined && key !== 'omitted') return [];
    // A header that the defaults protect stays protected.
    if (key === 'aliases' && under) return [[key, [...new Set([under, value].flat())]]];
    return [[key, isMap(under) && isMap(value) && !WHOLE.includes(spelled(key)) ? over(under, value) : value]];
  });
  return Object.fromEntries([...Object.entries(defaults).filter(([key]) => !taken.includes(spelled(key))), ...laid]);
}

/** The default columns under the names that the feed has for them, so that another spelling escapes no `protect`. */
function respelled(columns: Keys, own: Keys): Keys {
  const spellings = (name: string, column: unknown): string[] =>
    [name, (isMap(column) && column.aliases) || []].flat().map((one) => nameKey(String(one), true));
  return Object.fromEntries(
    Object.entries(columns).map(([name, column]) => {
      const theirs = spellings(name, column);
      const same = Object.keys(own).find((other) => spellings(other, own[other]).some((one) => theirs.includes(one)));
      if (same === undefined || nameKey(same, true) === theirs[0] || !isMap(column)) return [same ?? name, column];
      return [same, { ...column, aliases: [name, column.aliases ?? []].flat() }];
    }),
  );
}

/** A feed's keys with the defaults under them. Those that its mode cannot use are left out. */
export function withDefaults(defaults: unknown, feed: unknown): unknown {
  const own = feed ?? {};
  if (!isMap(defaults) || !isMap(own)) return feed;
  const mode = String((own.mode === undefined ? defaults.mode : own.mode) ?? 'append');
  const suited = Object.fromEntries(Object.entries(defaults).filter(([key]) => MODES[key]?.includes(mode) ?? true));
  if (isMap(suited.columns) && isMap(own.columns)) suited.columns = respelled(suited.columns, own.columns);
  const laid = over(suited, own);
  // A zone and holidays alone are for the feeds that have a calendar.
  if (
    isMap(laid.freshness) &&
    !own.freshness &&
    Object.keys(laid.freshness).every((key) => /^(zone|except)$/.test(key))
  )
    delete laid.freshness;
  return laid;
}
