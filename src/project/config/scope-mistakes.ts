import { isInScope, placeholdersIn } from '../../feeds/path-values.ts';
import type { FeedSettings } from '../../model/settings.ts';
import { isOwnColumn, nameKey } from '../../schema/names.ts';

type Rule = [path: string[], isBroken: unknown, message: string];

/** Before a `**`, only a fixed start says which folder a name stands for. */
function isAdrift(pattern: string): boolean {
  const [start = '', ...rest] = pattern.split('**');
  return rest.length > 0 && placeholdersIn(start).length > 0 && /^[^/]*[{*?]/.test(start);
}

/** What is wrong with a feed's `path`, `values`, `scope` and `asOf`. */
export function scopeMistakes(feed: FeedSettings): { path: string[]; message: string }[] {
  const { path = [], values = {}, columns, orderBy, asOf } = feed;
  const [named, constants] = [path.flatMap(placeholdersIn), Object.keys(values)];
  const isAmong = (name: string, names: string[]): boolean => names.some((one) => nameKey(one) === nameKey(name));
  const rules: Rule[] = [
    ...path.map(
      (pattern): Rule => [
        ['path'],
        isAdrift(pattern),
        `with ** in it, ${pattern} could start at any folder. Start it with a fixed one, such as members/.`,
      ],
    ),
    ...constants.map(
      (name): Rule => [['values', name], isAmong(name, named), `path gives ${name} too. Remove one of them.`],
    ),
    ...[...named, ...constants].map(
      (name): Rule => [
        [named.includes(name) ? 'path' : 'values'],
        isOwnColumn(name.toUpperCase()),
        `${name} is one of Driftline's own columns. Choose another name.`,
      ],
    ),
    [
      ['orderBy'],
      orderBy && isInScope(feed, orderBy),
      `${orderBy} is in the scope, so it is the same in all of a key's rows. Take it out of one of them.`,
    ],
    ...Object.entries(columns).flatMap(([name, { protect }]): Rule[] => [
      [
        ['columns', name, 'protect'],
        protect && isAmong(name, [...named, ...constants]),
        'its value comes from the path or the settings, which are stored as they are, so it cannot be protected.',
      ],
      [
        ['columns', name, 'protect'],
        protect && asOf && isAmong(name, [asOf]),
        'a protected column has no time, so it cannot be asOf.',
      ],
      [
        ['columns', name, 'protect'],
        protect === 'drop' && isInScope(feed, name),
        'a dropped column cannot be in the scope. Use protect: hash.',
      ],
    ]),
  ];
  return rules.flatMap(([where, isBroken, message]) => (isBroken ? [{ path: where, message }] : []));
}
