import fs from 'node:fs';
import path from 'node:path';
import picomatch from 'picomatch';

/** The project's files that a pattern means, by name. A folder means the files below it that fit `inFolder`. */
export function filesMatching(project: string, written: string, inFolder: string): string[] {
  const pattern = path.posix.normalize(written);
  const { base, isGlob } = picomatch.scan(pattern);
  const found = fs.statSync(path.resolve(project, base), { throwIfNoEntry: false });
  if (!found?.isDirectory()) return found && !isGlob ? [pattern] : [];
  const isMeant = picomatch(isGlob ? pattern : path.posix.join(pattern, '**', inFolder));
  return fs
    .readdirSync(path.resolve(project, base), { recursive: true, encoding: 'utf8' })
    .map((name) => path.posix.join(base, name.replaceAll(path.sep, '/')))
    .filter((name) => isMeant(name) && fs.statSync(path.resolve(project, name)).isFile())
    .sort();
}
