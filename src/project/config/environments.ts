import type * as z from 'zod';
import { UsageError } from '../../model/errors.ts';
import { FeedSettings, Settings, UNLISTED } from '../../model/settings.ts';
import { defaultsMistakes, isMap, type Keys, overlay, sets, withDefaults } from './defaults.ts';
import type { SettingsFiles } from './includes.ts';
import type { Mistake } from './mistakes.ts';
import { mistakesOf, type YamlFile } from './yaml.ts';

const NAME = /^[A-Za-z][A-Za-z0-9]*([_-][A-Za-z0-9]+)*$/;
const TAKEN = /^(driftline|files|path|url)$/i;
const LONGEST = 30;

/** A name becomes part of a stack's, a folder's and Snowflake's names, some of which ignore case. */
function nameMistakes(names: string[]): Mistake[] {
  const folded = names.map((name) => name.toUpperCase().replaceAll('-', '_'));
  return names.flatMap((name, index) => {
    const path = ['environments', name];
    if (!NAME.test(name) || name.length > LONGEST) {
      return [{ path, message: `use up to ${LONGEST} letters, digits, hyphens and underscores, such as prod.` }];
    }
    if (TAKEN.test(name)) return [{ path, message: "that word is part of Driftline's own names. Choose another." }];
    const twin = names[folded.indexOf(folded[index] ?? '')];
    return twin === name ? [] : [{ path, message: `it would share its Snowflake names with ${twin}. Rename one.` }];
  });
}

export function unknownEnvironment(name: string, names: string[]): UsageError {
  const known = names.length > 0 ? `Choose one of: ${names.join(', ')}.` : 'Add it under environments.';
  return new UsageError(`There is no environment ${JSON.stringify(name)} in driftline.yml. ${known}`);
}

type Resolved = z.output<typeof Settings> & { unlisted?: FeedSettings };

/**
 * The settings of one environment, or of none, with the defaults under each feed. Mistakes are placed on the line that
 * they come from. Those of `unlisted` are given as if it were the feed `UNLISTED`.
 */
export function inEnvironment(file: SettingsFiles, chosen?: string): YamlFile<Resolved> {
  const { environments, ...base } = file.value;
  const names = Object.keys(environments ?? {});
  const misnamed = nameMistakes(names);
  if (misnamed.length > 0) throw file.error(misnamed);
  if (chosen !== undefined && !names.includes(chosen)) throw unknownEnvironment(chosen, names);

  const resolve = (name?: string): YamlFile<Resolved> => {
    const own: Keys = (name !== undefined && environments?.[name]) || {};
    const { defaults, ...laid } = overlay(base, own) as Keys;
    const placed = (given: PropertyKey[]): PropertyKey[] => {
      const [top, feed, ...below] = given;
      const isInherited = top === 'feeds' && below.length > 0 && !sets(laid, given) && sets(defaults ?? null, below);
      const path = isInherited || feed === UNLISTED ? ['defaults', ...below] : given;
      return name !== undefined && path.length > 0 && sets(own, path) ? ['environments', name, ...path] : path;
    };
    const error = (mistakes: Mistake[]): UsageError =>
      file.error(mistakes.map(({ path, message }) => ({ path: placed(path), message })));
    const feeds = isMap(laid.feeds)
      ? Object.fromEntries(Object.entries(laid.feeds).map(([feed, keys]) => [feed, withDefaults(defaults, keys)]))
      : laid.feeds;
    const parsed = Settings.safeParse({ ...laid, feeds });
    const unlisted = defaults ? FeedSettings.safeParse(withDefaults(defaults, {})) : undefined;
    const mistakes = [
      ...defaultsMistakes(defaults),
      ...(unlisted?.error?.issues ?? [])
        .flatMap(mistakesOf)
        .map((one) => ({ ...one, path: ['defaults', ...one.path] })),
      ...(parsed.error?.issues ?? []).flatMap(mistakesOf),
    ];
    if (!parsed.success || mistakes.length > 0) throw error(mistakes);
    const value = { ...parsed.data, ...(unlisted && { unlisted: unlisted.data }) };
    return { value, error, at: (path, below) => file.at(placed(path), below) };
  };
  const resolved = resolve(chosen);
  // A typing mistake under prod should show on a laptop, before the day of the deployment.
  for (const name of names) resolve(name);
  return resolved;
}
