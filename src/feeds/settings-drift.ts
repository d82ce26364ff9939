// Which changes to a feed's settings bear on the rows that its table has already.
import type { Feed } from '../model/settings.ts';
import { type Strategy, strategyOf } from '../model/strategy.ts';
import { nameKey } from '../schema/names.ts';
import { lex } from '../sql/syntax/lexer.ts';

export interface SettingChange {
  /** The setting and its new value, so that approving one value is no consent to another. */
  subject: string;
  /** What has changed, as a clause. */
  what: string;
  /**
   * `deletes`: a file removes rows that it would have left. `keeps`: it leaves rows that it would have removed or updated.
   * `rekeys`: rows are matched on other values. `exposes`: a protected value is stored. The other two do harm only if the
   * table has a key more than once, or has views, or for `column` views that read that column.
   */
  harms: ('deletes' | 'keeps' | 'rekeys' | 'exposes' | 'repeated keys' | 'views')[];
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

/** `columnOf` gives the column that a setting's name stands for, so that naming it by an alias is no change. */
export function changedSettings(
  then: Feed,
  now: Feed,
  columnOf: (name: string) => string = (name) => name,
): SettingChange[] {
  const resolve = (name: string): string => nameKey(columnOf(name));
  const [before, after] = [strategyOf(then), strategyOf(now)];
  const [oldUnit, newUnit] = [before.unitColumns.map(resolve), after.unitColumns.map(resolve)];
  const isCoarser = oldUnit.some((name) => !newUnit.includes(name));
  const changes = protectionChanges(then, now, resolve);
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
