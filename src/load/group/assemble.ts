// Which files a group's round works on: those of its entry, and those that the ledger has of the same delivery.

import { feedNamed } from '../../feeds/feed-of.ts';
import {
  type Group,
  groupOf,
  isInOwnFolder,
  isOneFile,
  isSentOnce,
  lackingFrom,
  sortedOut,
} from '../../feeds/groups.ts';
import { asDelivery } from '../../feeds/parts.ts';
import type { LoadRecord } from '../../ledger/loads.ts';
import type { Arrival, RunMode } from '../../model/arrival.ts';
import type { Config } from '../../model/settings.ts';
import type { FileEntry } from '../../queue/entries.ts';

const arrives = ({ kind }: RunMode): boolean => kind === 'load' || kind === 'dry-run';
const isOpen = ({ load }: LoadRecord): boolean => load.status !== 'loaded' && load.status !== 'duplicate';
const isSameFile = (one: Arrival, other: Arrival): boolean => one.feed === other.feed && one.file === other.file;

/** A file that was held before its feed joined a group still loads alone. */
export function isForGroup(config: Config, { files, mode }: FileEntry): boolean {
  const [first] = files;
  if (mode.kind === 'report' || mode.kind === 'unmatched') return false;
  if (files.some(({ feed, group }) => group !== undefined || feed !== first.feed)) return true;
  return arrives(mode) && groupOf(config, first.feed) !== undefined;
}

export interface Assembly {
  files: Arrival[];
  /** Earlier versions of its files that have not loaded, and that it takes the place of. */
  outdated: LoadRecord[];
}

/** The rest of the deliveries that these loads came in, as far as it has not loaded. */
function restOf(loads: LoadRecord[], known: LoadRecord[]): Arrival[] {
  const deliveries = new Set(loads.flatMap(({ arrival }) => arrival.delivery ?? []));
  return known.filter((one) => isOpen(one) && deliveries.has(one.arrival.delivery ?? '')).map(({ arrival }) => arrival);
}

function withWaiting(
  config: Config,
  group: Group,
  given: Arrival[],
  known: LoadRecord[],
  corrected: LoadRecord[],
): Arrival[] {
  const isOther = (file: Arrival): boolean => !given.some((one) => isSameFile(one, file));
  const waiting = known.flatMap(({ load, arrival }) => (load.status === 'waiting' && arrival.awaits ? arrival : []));
  const own = sortedOut(config, group, [...given, ...waiting.filter(isOther)]).filter((files) =>
    files.some((file) => given.includes(file)),
  );
  const rest = restOf(corrected, known).filter(isOther);
  const all = [...new Map([...rest, ...own.flat()].map((file) => [`${file.feed} ${file.file}`, file])).values()];
  const lacking = lackingFrom(group, all);
  if (lacking.length === 0) return asDelivery(all, '').map((file) => ({ ...file, awaits: undefined }));
  return asDelivery(given, '').map((file) => ({ ...file, awaits: lacking }));
}

/** `known` is what `knownOfGroup` gives for the entry's files. */
export function assemble(config: Config, { files }: FileEntry, known: LoadRecord[]): Assembly {
  const [first] = files;
  const group = groupOf(config, first.feed);
  if (!group) return { files: files.map((file) => ({ ...file, group: undefined, awaits: undefined })), outdated: [] };
  const given = files.map((file) => ({ ...file, group: group.name }));
  const own = known.filter(({ load }) => given.some(({ id }) => id === load.id));
  const isIncomplete = ({ feed, awaits, delivery }: Arrival): boolean =>
    awaits !== undefined || (!delivery && feedNamed(config, feed).parts !== undefined);
  // It is run again, or its event has come again.
  if (own.length === given.length && !own.some(({ arrival }) => isIncomplete(arrival))) {
    const all = [...own.map(({ arrival }) => arrival), ...restOf(own, known)];
    return { files: [...new Map(all.map((file) => [file.id, file])).values()], outdated: [] };
  }
  if (!first.delivery && feedNamed(config, first.feed).parts) return { files: given, outdated: [] };

  const versions = known.filter(
    (one) => isOpen(one) && !own.includes(one) && given.some((file) => isSameFile(file, one.arrival)),
  );
  const corrected = versions.filter(({ arrival }) => !isIncomplete(arrival) && isSentOnce(arrival.file));
  const outdated = versions.filter(
    (one) =>
      !one.owed &&
      ['waiting', 'held', 'failed'].includes(one.load.status) &&
      (isIncomplete(one.arrival) || corrected.includes(one)),
  );
  // A marker in a feed's own folder speaks for that feed alone.
  const isMarked =
    group.marker !== undefined && !given.every((file) => file.feed === first.feed && isInOwnFolder(file));
  const isWhole = isMarked || isOneFile(group, given);
  return { files: isWhole ? given : withWaiting(config, group, given, known, corrected), outdated };
}

/** A file that failed or was set aside has another try when its delivery gains one, though its own event is an old one. */
export function modeFor(mode: RunMode, own: Arrival[], all: Arrival[], known: LoadRecord[]): RunMode {
  const statusOf = ({ id }: Arrival): string => known.find(({ load }) => load.id === id)?.load.status ?? 'waiting';
  const hasGained = all.some((file) => statusOf(file) === 'waiting');
  const isLeftOut = own.some((file) => ['failed', 'skipped', 'unloaded'].includes(statusOf(file)));
  return mode.kind === 'load' && hasGained && isLeftOut ? { kind: 'retry' } : mode;
}
