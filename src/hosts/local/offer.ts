import fs from 'node:fs';
import path from 'node:path';
import { feedName, feedOf, isExcluded, matchedFeed } from '../../feeds/feed-of.ts';
import { isIgnored } from '../../feeds/not-data.ts';
import type { Offered } from '../../load/files.ts';
import type { Config } from '../../model/settings.ts';

/** A folder such as `2031`, `05` or `day=2031-05-19` divides a feed, and does not name one. */
const PARTITION = /^[\d._-]+$|=/;

/** Every file below a folder, in name order. */
export function filesBelow(folder: string, seen = new Set<string>()): string[] {
  const real = fs.realpathSync(folder);
  if (seen.has(real)) return [];
  seen.add(real);
  return fs
    .readdirSync(folder)
    .filter((name) => !isIgnored(name))
    .sort()
    .map((name) => path.join(folder, name))
    .flatMap((file) => (fs.statSync(file, { throwIfNoEntry: false })?.isDirectory() ? filesBelow(file, seen) : [file]));
}

const partsOf = (file: string): string[] => file.split(path.sep).filter(Boolean);

function feedFor(config: Config, root: string, file: string): string | undefined {
  const below = partsOf(path.relative(root, file));
  const above = partsOf(root);
  // `match` is written from a bucket's root, which may be any of the folders that the file lies in.
  const paths = Array.from({ length: above.length + 1 }, (_, depth) =>
    [...above.slice(above.length - depth), ...below].join('/'),
  );
  const folder = above.findLast((name) => !PARTITION.test(name)) ?? 'files';
  const divided = PARTITION.test(below[0] ?? '') && !Object.hasOwn(config.feeds, below[0] ?? '');
  return matchedFeed(config, paths) ?? feedOf(config, (divided ? below.slice(-1) : below).join('/'), folder);
}

export interface Offering {
  config: Config;
  project: string;
  /** The feed for every file, in place of each one's own. */
  feed?: string;
}

/** A file on this machine, found below `root`. Its identity does not depend on where the command is run. */
export function offerFile({ config, project, feed }: Offering, root: string, file: string): Offered {
  const real = (given: string): string => (fs.existsSync(given) ? fs.realpathSync(given) : path.resolve(given));
  const uri = path.join(real(path.dirname(file)), path.basename(file));
  const inside = path.relative(real(project), uri);
  return {
    file: (partsOf(inside)[0] === '..' || path.isAbsolute(inside) ? uri : inside).split(path.sep).join('/'),
    source: { uri },
    feed: feed === undefined ? feedFor(config, path.resolve(root), path.resolve(file)) : feedName(config, feed),
    unreadable: fs.existsSync(uri) ? undefined : 'There is no such file. Check the path.',
  };
}

/** The files that a path on the command line stands for. */
export function offerPath(offering: Offering, given: string): Offered[] {
  if (!fs.statSync(given, { throwIfNoEntry: false })?.isDirectory())
    return [offerFile(offering, path.dirname(given), given)];
  return filesBelow(given)
    .map((file) => offerFile(offering, given, file))
    .filter(({ feed, file }) => !isExcluded(offering.config, feed, file));
}
