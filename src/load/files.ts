import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { allSettings } from '../feeds/feed-of.ts';
import { inDeliveries, releasedWith } from '../feeds/groups.ts';
import { asDelivery, deliveryFolder } from '../feeds/parts.ts';
import type { Arrival, RunMode } from '../model/arrival.ts';
import { deciderOf, type Session } from '../model/context.ts';
import { idFor } from '../model/ids.ts';
import { groupBy } from '../model/parallel.ts';
import type { Source } from '../model/ports/store.ts';
import type { Load } from '../model/records.ts';
import { alertIncomplete } from './deliveries.ts';
import { excludedLoad, failedLoad, runFiles, type Watcher } from './requests.ts';

/** A file that a person has asked to load. */
export interface Offered {
  /** Its identity: see `Arrival`. */
  file: string;
  source: Source;
  feed: string;
  /** No feed takes it, and `feed` is the one that its folder would name. */
  unmatched?: boolean;
  /** When S3 got it. A file on this machine arrives now. */
  arrivedAt?: string;
  size?: number;
  senderNamed?: boolean;
  /** It is a part, and the feed's marker is in its folder, or `up` above it. That came `at` this time, if it is in S3. */
  marked?: { at?: string; up?: number };
  /** Why it cannot be queued. */
  unreadable?: string;
  /** It was named, though its feed's `exclude` fits it. */
  excluded?: boolean;
}

export interface LoadOptions extends Watcher {
  /** Approve whatever would be held, as proposed. */
  yes?: boolean;
  dryRun?: boolean;
}

let latest = 0;

/** Now, but never the same moment twice, since files given together arrive in the order given. */
function arrivalTime(session: Session): string {
  latest = Math.max(latest + 1, session.now().getTime());
  return new Date(latest).toISOString();
}

/** Queues the files and waits for them. One that fails or is held does not stop the rest. */
export async function loadFiles(session: Session, files: Offered[], options: LoadOptions = {}): Promise<Load[]> {
  const { dryRun, yes } = options;
  // A part is offered again by each path that leads to its delivery.
  const firsts = groupBy(
    files.filter(({ marked }) => marked),
    ({ feed, file }) => `${feed} ${file}`,
  );
  const once = files.filter((one) => !one.marked || firsts.get(`${one.feed} ${one.file}`)?.[0] === one);
  const offers = once.map(({ unreadable, excluded, unmatched, marked, arrivedAt = arrivalTime(session), ...rest }) => {
    const arrival: Arrival = { ...rest, id: idFor('l', randomUUID()), arrivedAt };
    return { arrival, unreadable, excluded, unmatched, marked };
  });
  const unread = offers.flatMap(({ arrival, unreadable, excluded }) =>
    unreadable ? failedLoad(session, arrival, unreadable) : excluded ? excludedLoad(session, arrival) : [],
  );
  for (const load of unread) options.onLoad?.(load);
  const readable = offers.filter(({ unreadable, excluded }) => !unreadable && !excluded);
  const wanted = groupBy(
    readable.filter(({ unmatched }) => !unmatched),
    ({ arrival, marked }) =>
      marked
        ? JSON.stringify([releasedWith(session.config, arrival.feed), deliveryFolder({ ...arrival, marked })])
        : arrival.id,
  );
  const arrivals = [...wanted.values()].flatMap((group) => {
    const [{ marked, arrival }] = group;
    return marked
      ? asDelivery(
          group.map((part) => part.arrival),
          marked.at ?? arrival.arrivedAt,
        )
      : arrival;
  });
  const mode: RunMode = dryRun ? { kind: 'dry-run' } : { kind: 'load', yes, ...(yes && (await deciderOf(session))) };
  const skipped = readable.filter(({ unmatched }) => unmatched).map(({ arrival }) => arrival);
  const loads = [
    ...unread,
    ...(await runFiles(session, skipped, { kind: 'unmatched', quiet: dryRun }, options)),
    ...(await runFiles(session, inDeliveries(session.config, arrivals), mode, options)),
  ];
  if (!dryRun && (session.config.groups || allSettings(session.config).some(({ parts }) => parts)))
    await alertIncomplete(session);
  // Many quick files can run ahead of the clock, and the next command's must arrive after them.
  const ahead = Math.min(latest - session.now().getTime(), files.length);
  if (ahead > 0) await sleep(ahead);
  // An older file that `yes` approved along the way comes first.
  const places = new Map(files.map(({ file }, index) => [file, index]));
  return loads.sort((a, b) => (places.get(a.file) ?? -1) - (places.get(b.file) ?? -1));
}
