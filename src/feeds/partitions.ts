// Whether two files of one feed are about different things, or are one delivery after another.
import { nameDates } from '../model/name-dates.ts';
import type { FeedSettings } from '../model/settings.ts';
import { nameKey } from '../schema/names.ts';
import { lastingFolders } from './kinship.ts';
import { isPartitionFolder, pathValues } from './path-values.ts';

/** Names for one run of an export among others. */
const RUN =
  /^(?:[\d\W_]|(?:run|batch|export|extract|dump|delivery|load|job|part|snapshot|backfill|full|delta|initial|latest|current|previous|first|second|next|last|v|rev|version|id|d|q|w|wk|cw|fy|(?:mon|tues?|wed(?:nes)?|thu(?:rs)?|fri|sat(?:ur)?|sun)(?:day)?|(?:dai|week|month|year)ly|day|week|month|year|jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)s?(?![a-z]))+$|^(?=.*\d)[\da-f-]{6,}$/;

/** A folder that may stand for a partner or a place. That of a delivery in parts is only that delivery's. */
function namedFolders({ parts }: FeedSettings, file: string): (string | undefined)[] {
  const folders = lastingFolders(file).filter((folder) => !isPartitionFolder(folder));
  const isDated = (folder: string): boolean => nameDates(folder) !== undefined;
  return (parts ? folders.slice(0, -1) : folders).map((one) => (RUN.test(one) || isDated(one) ? undefined : one));
}

const valuesOf = (feed: FeedSettings, file: string): ReturnType<typeof pathValues> =>
  pathValues(feed, file).filter(({ isTime }) => !isTime);

/** Files with the same one are of the same partition. */
export function partitionKey(feed: FeedSettings, file: string): string {
  return JSON.stringify([valuesOf(feed, file).map(({ value }) => value), namedFolders(feed, file).filter(Boolean)]);
}

/** Nothing, if the files are of the same partition. `column` is the one that would tell them apart, if any does. */
export function otherPartition(
  feed: FeedSettings,
  file: string,
  other: string,
): { label: string; column?: string } | undefined {
  const own = valuesOf(feed, file);
  const theirs = valuesOf(feed, other).find(({ name, value }) =>
    own.some((one) => nameKey(one.name) === nameKey(name) && one.value !== value),
  );
  if (theirs) return { label: `${theirs.name}=${theirs.value ?? ''}`, column: theirs.name };
  const [these, those] = [namedFolders(feed, file), namedFolders(feed, other)];
  // Files from two unrelated places were given to the feed by a person.
  if (these.length !== those.length || these[0] !== those[0]) return undefined;
  const folder = those.find((name, at) => name && these[at] && name !== these[at]);
  return folder ? { label: `the folder ${folder}` } : undefined;
}
