// Files that are parts of one delivery.

import picomatch from 'picomatch';
import type { Arrival } from '../model/arrival.ts';
import { idFor } from '../model/ids.ts';
import { byName, compareText } from '../model/order.ts';
import type { Config, FeedSettings } from '../model/settings.ts';
import { allSettings } from './feed-of.ts';

/** One COPY takes this many files. */
export const MOST_PARTS = 1000;

export function folderOf(file: string): string {
  return file.slice(0, file.lastIndexOf('/') + 1);
}

export function baseName(file: string): string {
  return file.slice(file.lastIndexOf('/') + 1);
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
