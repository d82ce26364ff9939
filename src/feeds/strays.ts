// Files that lie in a listed feed's folder, and that no feed has a match for.

import picomatch from 'picomatch';
import type { Config } from '../model/settings.ts';
import { isExcluded } from './feed-of.ts';
import { baseName } from './parts.ts';
import { patternsOf } from './path-values.ts';

/** The folders that a pattern's files lie in or below. A pattern that names no folder has none. */
function foldersOf(pattern: string): string[] {
  const { base, isGlob, negated } = picomatch.scan(pattern);
  const folder = pattern.slice(0, Math.max(0, pattern.lastIndexOf('/')));
  if (negated || !/[^*/]/.test(folder)) return [];
  return [isGlob && base ? base : folder];
}

function sharedStart(one: string, other: string): number {
  const [left, right] = [one.toLowerCase(), other.toLowerCase()];
  return [...left, ''].findIndex((letter, index) => letter !== right[index]);
}

/**
 * The listed feed that has this file's folder, given each spelling of its path. Of several it is one that excludes the
 * file, or else the one whose files' names are most like it. A retired feed, which excludes everything, comes last.
 */
export function folderOwner(config: Config, paths: string[]): string | undefined {
  const longest = paths.at(-1) ?? '';
  const owners = Object.entries(config.feeds).flatMap(([name, settings]) =>
    (patternsOf(settings) ?? [])
      .filter((pattern) =>
        foldersOf(pattern).some((folder) =>
          paths.some((path) => picomatch.isMatch(path, `${folder}/**/*`, { dot: true, nocase: true })),
        ),
      )
      .map((pattern) => {
        const likeness = sharedStart(baseName(pattern), baseName(longest));
        const isRetired = isExcluded(config, name, '?');
        return { name, rank: isRetired ? -1 : isExcluded(config, name, longest) ? Number.MAX_VALUE : likeness };
      }),
  );
  return owners.sort((a, b) => b.rank - a.rank)[0]?.name;
}

const VARYING =
  /[\da-f]{8}(-?[\da-f]{4}){3}-?[\da-f]{12}|(?=[a-f]*\d)[\da-f]{12,}|\d+|(?<![a-z])(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t(ember)?)?|(oct|nov|dec)([oe]m?ber)?)(?![a-z])/g;

/** The same for paths that differ only in numbers, dates and ids. */
export function namePattern(file: string): string {
  return file.toLowerCase().replace(VARYING, '#');
}
