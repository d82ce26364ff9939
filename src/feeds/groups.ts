// Feeds whose files load together, and which of their files make one delivery.

import type { Arrival } from '../model/arrival.ts';
import { nameDates } from '../model/name-dates.ts';
import { displayName } from '../model/object-names.ts';
import { groupBy } from '../model/parallel.ts';
import type { Config, GroupSettings } from '../model/settings.ts';
import { columnName, nameKey } from '../schema/names.ts';
import { feedNamed } from './feed-of.ts';
import { asDelivery, baseName, folderOf } from './parts.ts';
import { isInScope, pathValues, placeholdersIn } from './path-values.ts';

export interface Group extends GroupSettings {
  name: string;
}

function groupsIn({ groups = {} }: Config): Group[] {
  return Object.entries(groups).map(([name, group]) => ({ ...group, name }));
}

export function groupOf(config: Config, feed: string): Group | undefined {
  return groupsIn(config).find(({ feeds }) => feeds.includes(feed));
}

/** The same for the feeds whose parts one marker releases together. */
export function releasedWith(config: Config, feed: string): string[] {
  const group = groupOf(config, feed);
  return group?.marker ? group.feeds : [feed];
}

/** Tables that one worker writes to: those of a group, and of any other group that has one of them. */
export interface Circle {
  name: string;
  tables: string[];
}

const circles = new WeakMap<Config, Circle[]>();

export function circlesIn(config: Config): Circle[] {
  const found =
    circles.get(config) ??
    groupsIn(config).reduce<Circle[]>((all, { name, feeds }) => {
      const own = feeds.map((feed) => displayName(feedNamed(config, feed).target));
      const met = all.filter(({ tables }) => tables.some((table) => own.includes(table)));
      const tables = [...new Set([...met.flatMap((circle) => circle.tables), ...own])];
      return [...all.filter((circle) => !met.includes(circle)), { name: met[0]?.name ?? name, tables }];
    }, []);
  circles.set(config, found);
  return found;
}

const isNamed = (folder: string, feed: string): boolean => columnName(folder) === columnName(feed);

export function isInOwnFolder({ file, feed }: Arrival): boolean {
  return folderOf(file)
    .split('/')
    .some((folder) => isNamed(folder, feed));
}

/** The folder of a file's delivery. `may/orders/` and `may/lines/` are both `may/`. */
function groupFolder({ feeds }: Group, file: string): string {
  return folderOf(file)
    .split('/')
    .filter((folder) => !feeds.some((feed) => isNamed(folder, feed)))
    .join('/');
}

/** Whether its path is that of one delivery only, unlike a `latest/orders.csv` that is overwritten each day. */
export function isSentOnce(file: string): boolean {
  return nameDates(file) !== undefined || /(^|\/)\d+\/$/.test(folderOf(file));
}

/** A tool that uploads a folder's files side by side may finish its marker first. */
const UPLOAD_MILLISECONDS = 10 * 60_000;

/** Whether a marker is left from an earlier delivery, whose files are now being overwritten one by one. */
export function isLeftOver(marker: { at: number }, parts: { key: string; at: number }[]): boolean {
  return parts.some(({ key, at }) => at > marker.at + UPLOAD_MILLISECONDS && !isSentOnce(key));
}

/** The day in its own name, unless its folder has one. */
function dayOf({ file }: Arrival): string | undefined {
  return nameDates(folderOf(file)) ? undefined : nameDates(baseName(file))?.latest.slice(0, 8);
}

/**
 * The values that each feed's `path` names, such as a partner or a batch number. In a folder that is one delivery's,
 * only the sender counts.
 */
function valuesOf(config: Config, { feeds }: Group, { feed, file }: Arrival): string {
  const own = feedNamed(config, feed);
  const isNamedBy = (other: string, name: string): boolean =>
    (feedNamed(config, other).path ?? []).flatMap(placeholdersIn).some((one) => nameKey(one) === nameKey(name));
  const telling = pathValues(own, file).filter(
    ({ name, isTime }) =>
      !isTime && (isInScope(own, name) || !isSentOnce(folderOf(file))) && feeds.every((one) => isNamedBy(one, name)),
  );
  return JSON.stringify(telling.map(({ name, value }) => [nameKey(name), value]).sort());
}

/** The time of day in its own name, in seconds. */
function secondOf({ file }: Arrival): number | undefined {
  const [, hour, minute, second = 0] = /^\d{8}(\d\d)(\d\d)(\d\d)?/.exec(nameDates(baseName(file))?.latest ?? '') ?? [];
  return hour === undefined ? undefined : Number(hour) * 3600 + Number(minute) * 60 + Number(second);
}

/**
 * One day's files. A delivery's are often stamped moments apart, so they are divided, at the longest pause, only while
 * a feed has files of several times.
 */
function byTime(files: Arrival[]): Arrival[][] {
  const timesOf = (some: Arrival[]): number[] =>
    [...new Set(some.flatMap((file) => secondOf(file) ?? []))].sort((a, b) => a - b);
  if ([...groupBy(files, ({ feed }) => feed).values()].every((own) => timesOf(own).length < 2)) return [files];
  const times = timesOf(files);
  const pauses = times.map((time, at) => time - (times[at - 1] ?? time));
  const cut = times[pauses.indexOf(Math.max(...pauses))] ?? 0;
  const isEarly = (file: Arrival): boolean => (secondOf(file) ?? cut) < cut;
  return [files.filter(isEarly), files.filter((file) => !isEarly(file))].flatMap(byTime);
}

/** The group's feeds that have none of these files. */
export function lackingFrom({ feeds }: Group, files: Arrival[]): string[] {
  return feeds.filter((feed) => !files.some((file) => file.feed === feed));
}

const versionOf = ({ file, source }: Arrival): string => JSON.stringify([file, source]);

/** Whether these are one file, of which each of the group's feeds takes a part. */
export function isOneFile(group: Group, files: Arrival[]): boolean {
  return new Set(files.map(versionOf)).size === 1 && lackingFrom(group, files).length === 0;
}

/** The files by folder, and by the values, day and time in their names. One without a day goes with the latest. */
export function sortedOut(config: Config, group: Group, files: Arrival[]): Arrival[][] {
  const folders = new Map<string, string>();
  // The parts that one marker has released stay together, whichever partitions they lie in.
  for (const [delivery, parts] of groupBy(files, ({ delivery, id }) => delivery ?? id)) {
    const common = parts
      .map(({ file }) => folderOf(file))
      .reduce((shared, folder) => {
        while (!folder.startsWith(shared)) shared = folderOf(shared.slice(0, -1));
        return shared;
      });
    folders.set(delivery, groupFolder(group, common));
  }
  const placeOf = (file: Arrival): string =>
    `${folders.get(file.delivery ?? file.id)} ${group.marker ? '' : valuesOf(config, group, file)}`;
  return [...groupBy(files, placeOf).values()].flatMap((own) => {
    const latest = own.flatMap((file) => dayOf(file) ?? []).sort();
    const days = [...groupBy(own, (file) => dayOf(file) ?? latest.at(-1) ?? '').values()];
    return group.marker ? days : days.flatMap(byTime);
  });
}

/** Joins the files that have come together for a group without a marker. The worker adds any that have waited. */
export function inDeliveries(config: Config, arrivals: Arrival[]): Arrival[] {
  const joined = new Map<Arrival, Arrival[]>();
  const join = (files: Arrival[]): void => {
    const delivery = asDelivery(files, '');
    for (const [at, file] of files.entries()) joined.set(file, at === 0 ? delivery : []);
  };
  for (const group of groupsIn(config)) {
    const own = arrivals.filter(({ feed, delivery }) => group.feeds.includes(feed) && !delivery);
    const loose = own.filter(({ feed }) => !feedNamed(config, feed).parts);
    for (const files of groupBy(loose, versionOf).values()) if (isOneFile(group, files)) join(files);
    const rest = loose.filter((file) => !joined.has(file));
    for (const files of sortedOut(config, group, rest))
      if (groupBy(files, ({ feed, file }) => `${feed} ${file}`).size === files.length) join(files);
  }
  return arrivals.flatMap((arrival) => joined.get(arrival) ?? arrival);
}
