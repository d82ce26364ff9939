// Which changes to a feed's settings bear on the rows that its table has already.

import type { Feed } from '../model/settings.ts';
import { type Strategy, strategyOf } from '../model/strategy.ts';
import { nameKey } from '../schema/names.ts';
import { lex } from '../sql/syntax/lexer.ts';
import { captured, pathValues, placeholdersIn, scopeColumns } from './path-values.ts';

export interface SettingChange {
  /** The setting and its new value, so that approving one value is no consent to another. */
  subject: string;
  /** What has changed, as a clause. */
  what: string;
  /**
   * `deletes`: a file removes rows that it would have left. `keeps`: it leaves rows that it would have removed or updated.
   * `rekeys`: rows are matched on other values. `exposes`: a protected value is stored. `restates`: a column gets
   * another meaning. The others do harm only if the table has a key more than once, or rows with no value in `column`, or has
   * views, or for `column` views that read that column.
   */
  harms: ('deletes' | 'keeps' | 'rekeys' | 'exposes' | 'restates' | 'unscoped' | 'repeated keys' | 'views')[];
  column?: string;
}

type Harms = SettingChange['harms'];

/** By the new way of committing, given the old. */
const MODES: Record<Strategy['commit'], (from: Strategy['commit']) => Harms> = {
  add: () => ['keeps'],
  replace: () => ['deletes'],
  slices: (from) => (from === 'replace' ? ['views'] : ['deletes']),
  merge: (from) => (from === 'add' ? ['repeated keys'] : ['repeated keys', 'views']),
  history: () => ['repeated keys', 'views'],
};

const listed = (names: string[]): string => `[${names.join(', ')}]`;

function modeOf({ mode, replaceBy }: Feed): string {
  return replaceBy ? `${mode} by ${listed(replaceBy)}` : mode;
}

/** The same for the same condition, however it is laid out. */
function wordsOf(condition = ''): string {
  return [...lex(condition)]
    .filter(({ kind, text }) => kind !== 'comment' && text.trim() !== '')
    .map(({ text }) => (/^['"$]/.test(text) ? text : text.toUpperCase()))
    .join(' ');
}

function protectionChanges(then: Feed, now: Feed, resolve: (name: string) => string): SettingChange[] {
  const protections = ({ columns }: Feed): Map<string, [string, string]> =>
    new Map(
      Object.entries(columns).flatMap(([name, { protect, aliases = [] }]) =>
        protect ? [name, ...aliases].map((one) => [resolve(one), [name, protect]] as [string, [string, string]]) : [],
      ),
    );
  const [before, after] = [protections(then), protections(now)];
  const changes = [...new Map([...after, ...before]).values()].flatMap(([name]): SettingChange[] => {
    const [from, to] = [before, after].map((side) => side.get(resolve(name))?.[1]);
    if (from === to) return [];
    const isKey = strategyOf(now).unitColumns.some((column) => resolve(column) === resolve(name));
    const harms: Harms = !to ? ['exposes'] : isKey ? ['rekeys'] : from === 'drop' ? [] : ['views'];
    const what = `${name} had ${from ? `protect: ${from}` : 'no protect'} and now has ${to ?? 'none'}`;
    return [{ subject: `protect ${name} ${to ?? 'none'}`, what, harms, column: name }];
  });
  return [...new Map(changes.map((change) => [change.subject, change])).values()];
}

function scopeChanges(then: Feed, now: Feed, resolve: (name: string) => string): SettingChange[] {
  const shown = ({ scope }: Feed): string => (Array.isArray(scope) ? listed(scope) : (scope ?? 'not set'));
  const change = { subject: `scope ${shown(now)}`, what: `scope was ${shown(then)} and is now ${shown(now)}` };
  const outside = (feed: Feed, other: Feed): string[] =>
    scopeColumns(feed).filter((name) => !strategyOf(other).unitColumns.map(resolve).includes(resolve(name)));
  const { replaces, unit, unitColumns } = strategyOf(now);
  const removes = replaces || now.snapshot;
  if (shown(then) === shown(now) || (!removes && unit !== 'key')) return [];
  const isLeft = (name: string): boolean => !scopeColumns(now).map(resolve).includes(resolve(name));
  const isWider =
    then.scope === 'feed' || (now.snapshot ? scopeColumns(then).some(isLeft) : outside(then, now).length > 0);
  if (removes && isWider) return [{ ...change, harms: ['deletes'] }];
  if (outside(then, now).length > 0) return [{ ...change, harms: ['rekeys'] }];
  const added = unitColumns.length > 0 ? outside(now, then) : [];
  return added.map((column) => ({ ...change, harms: ['unscoped'], column }));
}

/** What the settings would now say otherwise of the feed's last `file`. A pattern for other files may move a name. */
function valueChanges(then: Feed, now: Feed, file: string): SettingChange[] {
  const values = new Map(pathValues(now, file).map(({ name, value }) => [nameKey(name), value]));
  const moved =
    now.path && !captured(now.path, file) ? now.path.flatMap(placeholdersIn).map((name) => nameKey(name)) : [];
  const changes = pathValues(then, file).flatMap(({ name, value, from }): SettingChange[] => {
    const next = values.get(nameKey(name));
    if (next === value || moved.includes(nameKey(name)) || (from === 'folder' && next === undefined)) return [];
    const what = `${from === 'values' ? 'values' : 'path'} gave ${name} the value ${value} for ${file}, and now gives ${next ?? 'none'}`;
    return [{ subject: `value ${name} ${from === 'values' ? next : now.path}`, what, harms: ['restates'] }];
  });
  if (nameKey(then.asOf ?? '') === nameKey(now.asOf ?? '') || !strategyOf(now).isOrdered) return changes;
  const what = `asOf was ${then.asOf ?? 'not set'} and is now ${now.asOf ?? 'not set'}`;
  return [...changes, { subject: `asOf ${now.asOf ?? 'not set'}`, what, harms: ['restates'] }];
}

/** As if neither of two versions of the settings had a scope. */
function unscoped(feed: Feed, scopes: string[], resolve: (name: string) => string): Feed {
  const own = (names: string[]): string[] => names.filter((name) => !scopes.includes(resolve(name)));
  const replaceBy = own(feed.replaceBy ?? []);
  return { ...feed, scope: undefined, key: own(feed.key), replaceBy: replaceBy.length > 0 ? replaceBy : undefined };
}

/**
 * `columnOf` gives the column that a setting's name stands for, so that naming it by an alias is no change. `file` is
 * the feed's last.
 */
export function changedSettings(
  then: Feed,
  now: Feed,
  columnOf: (name: string) => string = (name) => name,
  file = '',
): SettingChange[] {
  const resolve = (name: string): string => nameKey(columnOf(name));
  const scopes = [then, now].flatMap(scopeColumns).map(resolve);
  return [
    ...protectionChanges(then, now, resolve),
    ...modeChanges(unscoped(then, scopes, resolve), unscoped(now, scopes, resolve), resolve),
    ...scopeChanges(then, now, resolve),
    ...valueChanges(then, now, file),
  ];
}

function modeChanges(then: Feed, now: Feed, resolve: (name: string) => string): SettingChange[] {
  const [before, after] = [strategyOf(then), strategyOf(now)];
  const [oldUnit, newUnit] = [before.unitColumns.map(resolve), after.unitColumns.map(resolve)];
  const isCoarser = oldUnit.some((name) => !newUnit.includes(name));
  const changes: SettingChange[] = [];
  const note = (setting: string, from: unknown, to: unknown, harms: Harms): void => {
    changes.push({ subject: `${setting} ${to}`, what: `${setting} was ${from} and is now ${to}`, harms });
  };
  if (before.commit !== after.commit) note('mode', modeOf(then), modeOf(now), MODES[after.commit](before.commit));
  else if (after.unit === 'slice' && isCoarser) note('mode', modeOf(then), modeOf(now), ['deletes']);
  if (after.unit !== 'key') return changes;

  if (before.unit === 'key' && (isCoarser || oldUnit.length !== newUnit.length))
    note('key', listed(then.key), listed(now.key), ['rekeys']);
  // Replacing the table removed what a file lacked, as a snapshot does.
  const wasWhole = Boolean(then.snapshot) || before.unit === 'table';
  if (now.snapshot ? !wasWhole : then.snapshot)
    note('snapshot', Boolean(then.snapshot), Boolean(now.snapshot), [now.snapshot ? 'deletes' : 'views']);
  if (wordsOf(then.deleteWhen) !== wordsOf(now.deleteWhen))
    note('deleteWhen', then.deleteWhen ?? 'not set', now.deleteWhen ?? 'not set', [
      now.deleteWhen ? 'deletes' : 'keeps',
    ]);
  return changes;
}

/** The feed with the protection that it had, so that nothing is read in plain before a person has agreed. */
export function stillProtected(feed: Feed, then: Feed | undefined): Feed {
  const exposed = then ? changedSettings(then, feed).filter(({ harms }) => harms.includes('exposes')) : [];
  if (exposed.length === 0) return feed;
  const isExposed = (name: string): boolean => exposed.some(({ column = '' }) => nameKey(column) === nameKey(name));
  const columns = [
    ...Object.entries(feed.columns).filter(([name]) => !isExposed(name)),
    ...Object.entries(then?.columns ?? {}).filter(([name]) => isExposed(name)),
  ];
  return { ...feed, columns: Object.fromEntries(columns) };
}
