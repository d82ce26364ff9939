import fs from 'node:fs';
import path from 'node:path';
import * as z from 'zod';
import { UsageError } from '../../model/errors.ts';
import { filesMatching } from './globs.ts';
import { readYaml, type YamlFile } from './yaml.ts';

const NAMES = ['driftline.yml', 'driftline.yaml'];

const Keys = z.looseObject({});
const Feeds = z.record(z.string(), z.unknown()).nullish();
const pattern = z.string().min(1);

export const Include = z
  .union([pattern, z.array(pattern)], 'expected patterns, such as ["feeds/*.yml"]')
  .describe('Patterns for more files that hold feeds.');

/** `driftline.yml` before its layers are put together. The other keys are checked once they are. */
const Layered = z.looseObject({
  feeds: Feeds,
  include: Include.nullish(),
  defaults: Keys.nullish(),
  environments: z.record(z.string(), Keys.nullable()).nullish(),
});

const Included = z.looseObject({ feeds: Feeds });

export interface SettingsFiles extends YamlFile<z.output<typeof Layered>> {
  /** The included file that has a feed, by the feed's name. */
  homes: Map<string, string>;
}

export function settingsName(project: string): string | undefined {
  return NAMES.find((candidate) => fs.existsSync(path.join(project, candidate)));
}

/** Whether a value under these keys is data, and so keeps its spelling. */
export function isData(keys: string[]): boolean {
  return /^((accepted_)?values|m(in|ax)_value|pattern|regex)$/.test(keys.at(-1) ?? '');
}

/** The settings' file and those that it includes, as if they were one. Each mistake is placed in the file that has it. */
export function readSettingsFiles(project: string, name: string): SettingsFiles {
  const read = <Value>(file: string, shape: z.ZodType<Value>): YamlFile<Value> =>
    readYaml(file, fs.readFileSync(path.resolve(project, file), 'utf8'), shape, isData);
  const main = read(name, Layered);
  const { include, ...own } = main.value;
  const names = [include ?? []].flat().flatMap((written, index) => {
    const found = filesMatching(project, written, '*.{yml,yaml}');
    if (found.length > 0) return found;
    // Its feeds would go on as unlisted ones, without their modes and protection.
    const message = `${written} matches no file. Paths start at the project's folder.`;
    throw main.error([{ path: ['include', index], message }]);
  });

  const feeds = new Map(Object.entries(own.feeds ?? {}));
  const homes = new Map<string, string>();
  const files = new Map<string | undefined, YamlFile<unknown>>();
  for (const file of new Set(names.filter((one) => one !== name))) {
    const included = read(file, Included);
    const mistakes = Object.keys(included.value)
      .filter((key) => key !== 'feeds')
      .map((key) => ({
        path: [key],
        message: `an included file holds only feeds, under feeds:. The rest goes in ${name}.`,
      }));
    for (const [feed, settings] of Object.entries(included.value.feeds ?? {})) {
      if (feeds.has(feed))
        mistakes.push({ path: ['feeds', feed], message: `${homes.get(feed) ?? name} has this feed too. Keep one.` });
      feeds.set(feed, settings);
      homes.set(feed, file);
    }
    if (mistakes.length > 0) throw included.error(mistakes);
    files.set(file, included);
  }

  const fileOf = ([key, feed]: PropertyKey[]): YamlFile<unknown> =>
    (key === 'feeds' && files.get(homes.get(String(feed)))) || main;
  return {
    value: { ...own, feeds: Object.fromEntries(feeds) },
    homes,
    at: (where, below) => fileOf(where).at(where, below),
    error(mistakes) {
      const lines = mistakes.map((mistake) => fileOf(mistake.path).error([mistake]).message);
      // A mistake in the defaults is found once for each feed.
      return new UsageError([...new Set(lines)].join('\n'));
    },
  };
}
