// Files that are parts of one delivery.

import picomatch from 'picomatch';
import type { Arrival } from '../model/arrival.ts';
import { idFor } from '../model/ids.ts';
import { nameDates } from '../model/name-dates.ts';
import { byName, compareText } from '../model/order.ts';
import type { Config, FeedSettings } from '../model/settings.ts';
import { allSettings } from './feed-of.ts';
import { isPartitionFolder } from './path-values.ts';

/** One COPY takes this many files. */
export const MOST_PARTS = 1000;

export function folderOf(file: string): string {
  return file.slice(0, file.lastIndexOf('/') + 1);
}

export function baseName(file: string): string {
  return file.slice(file.lastIndexOf('/') + 1);
}

/** The folders whose marker may release a file, nearest first: its own, and those that only partitions lead down from. */
export function markerFolders(file: string): string[] {
  const folder = folderOf(file);
  return isPartitionFolder(baseName(folder.slice(0, -1))) ? [folder, ...markerFolders(folder.slice(0, -1))] : [folder];
}

/** The folder of the delivery that a part is in, if its marker is `up` folders above its own. */
export function deliveryFolder({ file, marked }: { file: string; marked?: { up?: number } }): string {
  return markerFolders(file)[marked?.up ?? 0] ?? folderOf(file);
}

/** The folder that a waiting part's marker is likely to come in. A partition for a date is a delivery of its own. */
export function awaitedFolder(file: string): string {
  const folders = markerFolders(file);
  const isDated = (folder: string): boolean => /^(day|hour)=/i.test(folder) || nameDates(folder) !== undefined;
  return folders.find((folder) => isDated(baseName(folder.slice(0, -1)))) ?? folders.at(-1) ?? '';
}

/**
 * Of the files below a folder that has a marker and no parts, those in its partitions. Where partitions have markers of
 * their own, the one above them may be left from an earlier export, and releases nothing.
 */
export function partitionedParts(config: Config, folder: string, files: string[]): string[] {
  const inside = files.filter((file) => markerFolders(file).indexOf(folder) > 0);
  return inside.some((file) => isAnyMarker(config, baseName(file))) ? [] : inside;
}

/** How Spark, Hive, Redshift, Snowflake, BigQuery, Beam and people number the parts of an export. */
const PART_NUMBER =
  /(?<=^part-(?:[rm]-)?)\d{3,}.*|\d{4}_part_\d+|(?<=_)\d_\d+_\d+(?=\.)|^\d{6}_\d+|0{6}\d{6}|\d+[-_ ]?of[-_ ]?\d+|(?<![a-z])(?:part|pt|chunk|shard|split)[-_ .]?\d+/i;

/** Whether two files lie in one folder, and their names differ only in a part's number. */
export function isPartOfSame(one: string, other: string): boolean {
  const stem = (file: string): string => folderOf(file) + baseName(file).replace(PART_NUMBER, '\0');
  return one !== other && stem(one) === stem(other);
}

/** The parts as one delivery, which arrives when the last of them and the marker have. */
export function asDelivery(parts: Arrival[], markedAt: string): Arrival[] {
  const arrivedAt = [markedAt, ...parts.map((part) => part.arrivedAt)].sort(compareText).at(-1) ?? markedAt;
  const sorted = parts.toSorted((a, b) => byName(a.file, b.file));
  const delivery = idFor('l', ...sorted.map(({ id }) => id));
  // One part too many is enough for the delivery to be refused.
  return sorted.slice(0, MOST_PARTS + 1).map((part) => ({ ...part, arrivedAt, delivery }));
}

export function isMarker({ parts }: Pick<FeedSettings, 'parts'>, name: string): boolean {
  return parts !== undefined && picomatch.isMatch(name, parts.marker, { dot: true });
}

/** Whether a file of this name completes a delivery of any feed. */
export function isAnyMarker(config: Config, name: string): boolean {
  return allSettings(config).some((feed) => isMarker(feed, name));
}
