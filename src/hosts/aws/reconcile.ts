// S3 may lose an event. Once a day the bucket is compared with the ledger, and what is missing is queued.

import { randomUUID } from 'node:crypto';
import { type Listed, listPages } from '../../adapters/s3/source.ts';
import { openLedger } from '../../ledger/open.ts';
import { lastEnded } from '../../ledger/traces.ts';
import type { Context } from '../../model/context.ts';
import { inParallel } from '../../model/parallel.ts';
import { s3Url } from '../../model/s3-url.ts';
import { arrivalsAt, isLandingMarker, type Landing, routingsOf } from './arrivals.ts';
import { queueArrivals } from './intake.ts';

const HOUR = 3_600_000;
const DAY = 24 * HOUR;
const NOTES = 'reconciled';
/** A search that takes longer goes on in the next sweep. */
const LONGEST_SEARCH = 4 * 60_000;
/** How many recent objects are looked up in the ledger at once. */
const AT_ONCE = 2000;

interface Watched extends Landing {
  bucket: string;
  /** When the queue was deployed. No file from before then is ever queued. */
  deployedAt(): Promise<Date>;
}

/** A search that is under way, and the last key that it has dealt with. */
interface Checkpoint {
  began: number;
  after?: string;
}

/** Queues those of the objects that the ledger lacks, and returns how many. */
async function queueLost(context: Context, landing: Watched, objects: Listed[]): Promise<number> {
  if (objects.length === 0) return 0;
  const { bucket } = landing;
  const uriOf = ({ key }: Listed): string => s3Url({ bucket, key });
  await openLedger(context.warehouse);
  const earliest = new Date(Math.min(...objects.map(({ at }) => at))).toISOString();
  const known = await lastEnded(context.warehouse, objects.map(uriOf), earliest);
  // A marker has no record of its own. Its delivery is lost if its parts still wait, and repeating it does no harm.
  const lost = objects.filter((object) => (known.get(uriOf(object)) ?? 0) < object.at);
  await queueArrivals(context, (await inParallel(lost, 16, (object) => arrivalsAt(bucket, object, landing))).flat());
  return lost.filter(({ key }) => !isLandingMarker(key, landing)).length;
}

/** Returns how many files it queued. It looks back two days further than it must, since a long upload is dated by its start. */
export async function reconcile(context: Context, landing: Watched): Promise<number> {
  const { queue } = context;
  const now = context.now().getTime();
  const notes = new Map((await queue.first(NOTES)).map(({ key, value }) => [key, value]));
  const last = notes.get('last') as number | undefined;
  const deployedAt = (await landing.deployedAt()).getTime();
  if (now - (last ?? deployedAt) < DAY) return 0;
  // The day is claimed first, so that a search which fails is not repeated by every sweep.
  const claim = randomUUID();
  if (!(await queue.claim(NOTES, claim, DAY / 1000))) return 0;

  const { began, after } = (notes.get('checkpoint') as Checkpoint | undefined) ?? { began: now };
  const since = Math.max(deployedAt, (last ?? 0) - 2 * DAY);
  const isOurs = (key: string): boolean =>
    isLandingMarker(key, landing) ||
    routingsOf(key, landing).some(
      ({ feed, mode }) => mode.kind === 'load' || Object.hasOwn(landing.config.feeds, feed),
    );
  let found = 0;
  let recent: Listed[] = [];
  for await (const page of listPages(landing.s3, { bucket: landing.bucket, key: landing.prefix, after })) {
    // The event for a file of the last hour may still be on its way.
    recent.push(...page.filter(({ key, at }) => at >= since && at < now - HOUR && isOurs(key)));
    const isLate = context.now().getTime() - now > LONGEST_SEARCH;
    if (page.length === 0 || (recent.length < AT_ONCE && !isLate)) continue;
    found += await queueLost(context, landing, recent);
    recent = [];
    await queue.add<Checkpoint>(NOTES, [{ key: 'checkpoint', value: { began, after: page.at(-1)?.key } }]);
    if (!isLate) continue;
    await queue.release(NOTES, claim);
    return found;
  }
  found += await queueLost(context, landing, recent);
  await queue.remove(NOTES, ['checkpoint']);
  await queue.add(NOTES, [{ key: 'last', value: began }]);
  await queue.release(NOTES, claim);
  return found;
}
