import * as z from 'zod';
import { UsageError } from '../../model/errors.ts';
import { Settings } from '../../model/settings.ts';
import type { Mistake } from './mistakes.ts';
import { mistakesOf, type YamlFile } from './yaml.ts';

type Keys = Record<string, unknown>;

const NAME = /^[A-Za-z][A-Za-z0-9]*([_-][A-Za-z0-9]+)*$/;
const TAKEN = /^(driftline|files|path|url)$/i;
const LONGEST = 30;

/** `driftline.yml` before an environment is chosen. The other keys are checked once it is. */
export const Layered = z.looseObject({ environments: z.record(z.string(), z.looseObject({}).nullable()).nullish() });

function isMap(value: unknown): value is Keys {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Maps are merged key by key. A list or a single value takes the other's place. */
function overlay(base: unknown, over: unknown, path: string[] = []): unknown {
  // A feed's name alone stands for a feed without settings, so it changes none.
  if (over === null && path[0] === 'feeds' && path.length === 2) return base ?? over;
  if (!isMap(base) || !isMap(over)) return over;
  // One provider's keys are not another's.
  if (path.join() === 'llm' && (over.provider ?? base.provider) !== base.provider) return over;
  const laid = Object.entries(over).map(([key, value]) => [key, overlay(base[key], value, [...path, key])]);
  return { ...base, ...Object.fromEntries(laid) };
}

/** Whether the value at `path` comes from these keys. */
function sets(keys: unknown, [key, ...rest]: PropertyKey[]): boolean {
  if (key === undefined || !isMap(keys)) return keys !== null;
  return Object.hasOwn(keys, key) && (rest.length === 0 || sets(keys[String(key)], rest));
}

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

/** The settings of one environment, or of none. Mistakes are placed on the line that they come from. */
export function inEnvironment(
  file: YamlFile<z.output<typeof Layered>>,
  chosen?: string,
): YamlFile<z.output<typeof Settings>> {
  const { environments, ...base } = file.value;
  const names = Object.keys(environments ?? {});
  const misnamed = nameMistakes(names);
  if (misnamed.length > 0) throw file.error(misnamed);
  if (chosen !== undefined && !names.includes(chosen)) throw unknownEnvironment(chosen, names);

  const resolve = (name?: string): YamlFile<z.output<typeof Settings>> => {
    const own = (name !== undefined && environments?.[name]) || {};
    const placed = (path: PropertyKey[]): PropertyKey[] =>
      name !== undefined && path.length > 0 && sets(own, path) ? ['environments', name, ...path] : path;
    const error = (mistakes: Mistake[]): UsageError =>
      file.error(mistakes.map(({ path, message }) => ({ path: placed(path), message })));
    const parsed = Settings.safeParse(overlay(base, own));
    if (!parsed.success) throw error(parsed.error.issues.flatMap(mistakesOf));
    return { value: parsed.data, error, at: (path, below) => file.at(placed(path), below) };
  };
  const resolved = resolve(chosen);
  // A typing mistake under prod should show on a laptop, before the day of the deployment.
  for (const name of names) resolve(name);
  return resolved;
}
