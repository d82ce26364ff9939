import fs from 'node:fs';
import path from 'node:path';
import {
  allSettings,
  feedName,
  feedNamed,
  feedOf,
  feedsSharing,
  isExcluded,
  matchedFeed,
  namedFeed,
} from '../../feeds/feed-of.ts';
import { isLeftOver, releasedWith } from '../../feeds/groups.ts';
import { partOf } from '../../feeds/inner-tables.ts';
import { isIgnored, isIgnoredFile } from '../../feeds/not-data.ts';
import { folderOf, isAnyMarker, isMarker, markerFolders, partitionedParts } from '../../feeds/parts.ts';
import { isPartitionFolder } from '../../feeds/path-values.ts';
import { folderOwner } from '../../feeds/strays.ts';
import { logsOver, tableRefusal } from '../../feeds/table-folders.ts';
import type { Offered } from '../../load/files.ts';
import { memoized } from '../../model/memoized.ts';
import { byName, compareText, naturalKey } from '../../model/order.ts';
import { groupBy } from '../../model/parallel.ts';
import type { Config } from '../../model/settings.ts';

/** A folder such as `2031`, `05` or `day=2031-05-19` divides a feed, and does not name one. */
const PARTITION = /^[\d._-]+$|=/;

/** Every file below a folder, in natural name order. */
export function filesBelow(folder: string, seen = new Set<string>()): string[] {
  const real = fs.realpathSync(folder);
  if (seen.has(real)) return [];
  seen.add(real);
  return fs
    .readdirSync(folder, { withFileTypes: true })
    .filter(({ name }) => !isIgnored(name))
    .map((entry) => ({ entry, order: naturalKey(entry.name) }))
    .sort((a, b) => compareText(a.order, b.order) || compareText(a.entry.name, b.entry.name))
    .flatMap(({ entry }) => {
      const file = path.join(folder, entry.name);
      const found = entry.isSymbolicLink() ? fs.statSync(file, { throwIfNoEntry: false }) : entry;
      return found?.isDirectory() ? filesBelow(file, seen) : isIgnoredFile(entry.name) ? [] : [file];
    });
}

const partsOf = (file: string): string[] => file.split(path.sep).filter(Boolean);

/** `match` is written from a bucket's root, which may be any of the folders that the file lies in. */
function spellingsOf(root: string, file: string): string[] {
  const [above, below] = [partsOf(root), partsOf(path.relative(root, file))];
  return Array.from({ length: above.length + 1 }, (_, depth) =>
    [...above.slice(above.length - depth), ...below].join('/'),
  );
}

function feedFor(config: Config, root: string, file: string): Pick<Offered, 'feed' | 'unmatched'> {
  const below = partsOf(path.relative(root, file));
  const above = partsOf(root);
  const folder = above.findLast((name) => !PARTITION.test(name)) ?? 'files';
  const own = feedName(config, folder);
  // A feed's own settings may say that a folder below it is a delivery, or is to be left out.
  const isOwn = feedNamed(config, own).parts !== undefined || isExcluded(config, own, [folder, ...below].join('/'));
  const [top = ''] = below;
  const divided = (isOwn || PARTITION.test(top)) && !Object.hasOwn(config.feeds, feedName(config, top));
  const named = (divided ? below.slice(-1) : below).join('/');
  const paths = spellingsOf(root, file);
  const feed = matchedFeed(config, paths) ?? feedOf(config, named, folder);
  if (feed !== undefined) return { feed };
  return { feed: folderOwner(config, paths) ?? namedFeed(config, named, folder), unmatched: true };
}

export interface Offering {
  config: Config;
  project: string;
  /** The feed for every file, in place of each one's own. */
  feed?: string;
}

/** What is the same for all of a folder's files. */
interface Folders {
  real(folder: string): string;
  names(folder: string): string[];
}

function lookedAtOnce(): Folders {
  return {
    real: memoized((folder) => (fs.existsSync(folder) ? fs.realpathSync.native(folder) : path.resolve(folder))),
    names: memoized((folder) => (fs.existsSync(folder) ? fs.readdirSync(folder) : [])),
  };
}

function tableRefusalOf(file: string, { names }: Folders): string | undefined {
  const log = logsOver(file.split(path.sep).join('/')).find(({ folder, name }) =>
    names(folder).some((one) => name.test(one)),
  );
  return log && tableRefusal(log.format);
}

/** A file on this machine, found below `root`. Its identity does not depend on where the command is run. */
export function offerFile(
  { config, project, feed }: Offering,
  root: string,
  file: string,
  folders = lookedAtOnce(),
): Offered {
  const { real } = folders;
  const uri = path.join(real(path.dirname(file)), path.basename(file));
  const size = fs.statSync(uri, { throwIfNoEntry: false })?.size;
  const inside = path.relative(real(project), uri);
  return {
    file: (partsOf(inside)[0] === '..' || path.isAbsolute(inside) ? uri : inside).split(path.sep).join('/'),
    source: { uri },
    ...(feed === undefined
      ? feedFor(config, path.resolve(root), path.resolve(file))
      : { feed: feedName(config, feed) }),
    size,
    unreadable: size !== undefined ? tableRefusalOf(uri, folders) : 'There is no such file. Check the path.',
  };
}

/** The names of a folder's files, or of its folders. */
function namesIn(folder: string, folders = false): string[] {
  const entries = fs.existsSync(folder) ? fs.readdirSync(folder, { withFileTypes: true }) : [];
  return entries.flatMap((entry) => (entry.isDirectory() === folders ? entry.name : [])).sort(byName);
}

const writtenAt = (file: string): number => fs.statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0;

/** Markers are among them. */
function inPartitions(folder: string): string[] {
  return namesIn(folder, true)
    .filter(isPartitionFolder)
    .map((name) => `${folder}${name}/`)
    .flatMap((below) => [...namesIn(below).map((name) => below + name), ...inPartitions(below)]);
}

/** The files below `root`. A marker, or a part that has one, stands for all the parts of that delivery. */
function offerFiles(offering: Offering, root: string, files: string[]): Offered[] {
  const { config } = offering;
  const isShared = allSettings(config).some(partOf);
  const folders = lookedAtOnce();
  const offer = (file: string): Offered[] => {
    const one = offerFile(offering, root, file, folders);
    if (offering.feed !== undefined || !isShared) return [one];
    const paths = spellingsOf(path.resolve(root), path.resolve(file));
    return feedsSharing(config, one.feed, paths).map((feed) => ({ ...one, feed }));
  };
  if (!allSettings(config).some(({ parts }) => parts)) return files.flatMap(offer);
  const isData = (file: string): boolean => !isAnyMarker(config, path.basename(file));
  const deliveries = new Map<string, Offered[]>();
  const offered = new Set<string>();
  const deliveredIn = (folder: string): Offered[] => {
    const own = namesIn(folder).map((name) => folder + name);
    const markers = own.filter((file) => !isData(file));
    const flat = own.filter((file) => isData(file) && !isIgnoredFile(path.basename(file)));
    const below = markers.length > 0 && flat.length === 0 ? partitionedParts(config, folder, inPartitions(folder)) : [];
    const data =
      markers.length > 0 ? [...flat, ...below.filter((file) => !isIgnoredFile(file.slice(folder.length)))] : [];
    const parts = data.flatMap((key) =>
      offer(key).flatMap((part) =>
        part.unmatched ? [] : { key, part: { ...part, marked: { up: markerFolders(key).indexOf(folder) } } },
      ),
    );
    const isMarked = memoized((feed) => {
      const marker = markers.find((file) => isMarker(feedNamed(config, feed), path.basename(file)));
      const others = releasedWith(config, feed);
      const together = parts.filter(({ part }) => others.length > 1 && others.includes(part.feed));
      const sent = together.map(({ key, part }) => ({ key: part.file, at: writtenAt(key) }));
      return marker !== undefined && !isLeftOver({ at: writtenAt(marker) }, sent);
    });
    return parts.flatMap(({ part }) => (isMarked(part.feed) ? part : []));
  };
  const slashed = (file: string): string => path.resolve(file).split(path.sep).join('/');
  return [...groupBy(files, (file) => folderOf(slashed(file)))].flatMap(([folder, given]) => {
    for (const one of markerFolders(folder)) if (!deliveries.has(one)) deliveries.set(one, deliveredIn(one));
    const asked = given.filter(isData).flatMap(offer);
    const same = (one: Offered): string => `${one.feed} ${one.file}`;
    const parts = new Set(markerFolders(folder).flatMap((one) => deliveries.get(one)?.map(same) ?? []));
    const isAsked = new Set(asked.map(same));
    const released = markerFolders(folder).filter((one) => {
      const isNamed = one === folder && !given.every(isData);
      return !offered.has(one) && (isNamed || deliveries.get(one)?.some((part) => isAsked.has(same(part))));
    });
    for (const one of released) offered.add(one);
    return [...asked.filter((one) => !parts.has(same(one))), ...released.flatMap((one) => deliveries.get(one) ?? [])];
  });
}

/** Files that were found in a folder, and not named, are passed over if their feed excludes them. */
export function offerFound(offering: Offering, root: string, files: string[]): Offered[] {
  return offerFiles(offering, root, files).filter(({ feed, file }) => !isExcluded(offering.config, feed, file));
}

/** The files that paths on the command line stand for. */
export function offerPath(offering: Offering, given: string): Offered[] {
  if (!fs.statSync(given, { throwIfNoEntry: false })?.isDirectory())
    return offerFiles(offering, path.dirname(given), [given]).map((offered) => ({
      ...offered,
      excluded: isExcluded(offering.config, offered.feed, offered.file),
    }));
  return offerFound(offering, given, filesBelow(given));
}
