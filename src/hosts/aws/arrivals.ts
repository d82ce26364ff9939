import type { S3Client } from '@aws-sdk/client-s3';
import * as z from 'zod';
import { rethrow } from '../../adapters/aws-faults.ts';
import type { Listed } from '../../adapters/s3/source.ts';
import { arrivalTime, findObject, isFolderMarker, listObjects, type SentObject } from '../../adapters/s3/source.ts';
import { tableRefusalOf } from '../../adapters/s3/table-logs.ts';
import { feedNamed, feedOf, feedsSharing, isExcluded, namedFeed } from '../../feeds/feed-of.ts';
import { isLeftOver, releasedWith } from '../../feeds/groups.ts';
import { isIgnoredFile } from '../../feeds/not-data.ts';
import {
  asDelivery,
  baseName,
  folderOf,
  isAnyMarker,
  isMarker,
  MOST_PARTS,
  markerFolders,
  partitionedParts,
} from '../../feeds/parts.ts';
import { folderOwner } from '../../feeds/strays.ts';
import { startedTable } from '../../feeds/table-folders.ts';
import type { Arrival, RunMode } from '../../model/arrival.ts';
import { BadFile } from '../../model/errors.ts';
import { idFor } from '../../model/ids.ts';
import { groupBy, inParallel } from '../../model/parallel.ts';
import type { S3Location } from '../../model/s3-url.ts';
import { parseS3Url, s3Url } from '../../model/s3-url.ts';
import type { Config } from '../../model/settings.ts';
import type { Routed } from './intake.ts';

/** Below the prefix, where `doctor` puts a file to see it come through. Such a file is only ever a dry run. */
export const PROBE_FOLDER = '.driftline-doctor/';
export const PROBE_FEED = 'driftline_doctor';

export const ObjectCreated = z.object({
  time: z.iso.datetime(),
  detail: z.object({
    bucket: z.object({ name: z.string() }),
    object: z.object({
      key: z.string(),
      etag: z.string().optional(),
      'version-id': z.string().optional(),
      sequencer: z.string().optional(),
    }),
  }),
});

export interface Landing {
  s3: S3Client;
  config: Config;
  prefix: string;
  /** The deliveries that each folder held when this piece of work first asked. */
  folders?: Map<string, Promise<Routed[]>>;
}

/** The same for each event about one version of an object, so that they are one load. */
export async function identify(s3: S3Client, object: SentObject): Promise<Omit<Arrival, 'feed'>> {
  const { source, modifiedAt } = object;
  // Without versions, the time tells a file that comes back (A, B, A) from its first arrival.
  const id = idFor('l', source.uri, source.versionId ?? `${source.etag} ${modifiedAt.toISOString()}`);
  return { id, file: source.uri, source, size: object.size, arrivedAt: (await arrivalTime(s3, object)).toISOString() };
}

/** For an object in a listing. One that cannot be read is a load too, which fails and so tells the team why. */
async function identifyListed(
  s3: S3Client,
  bucket: string,
  listed: Listed,
): Promise<Omit<Arrival, 'feed'> | undefined> {
  const { key, etag, at } = listed;
  const uri = s3Url({ bucket, key });
  const object = await findObject(s3, { uri }).catch((error) =>
    error instanceof BadFile ? { source: { uri, etag }, size: 0, modifiedAt: new Date(at) } : Promise.reject(error),
  );
  return object && identify(s3, object);
}

/** AWS does not say whether these events form-encode the key as S3's other notifications do, so S3 is asked for both. */
function spellings(key: string): string[] {
  try {
    return [...new Set([key, decodeURIComponent(key.replaceAll('+', ' '))])];
  } catch {
    return [key];
  }
}

interface Routing {
  feed: string;
  mode: RunMode;
}

/** The feeds that take the object with this key. */
export function routingsOf(key: string, { config, prefix }: Landing): Routing[] {
  if (!key.startsWith(prefix) || isFolderMarker(key)) return [];
  const path = key.slice(prefix.length);
  if (path.startsWith(PROBE_FOLDER)) return [{ feed: PROBE_FEED, mode: { kind: 'dry-run' } }];
  // An SFTP client's `.filepart` is whole by the time S3 has it, and would load again under its final name.
  if ((isIgnoredFile(path) && !startedTable(path)) || isAnyMarker(config, baseName(key))) return [];
  const feed = feedOf(config, path);
  if (feed === undefined) {
    const owner = folderOwner(config, [path]) ?? namedFeed(config, path);
    return isExcluded(config, owner, path) ? [] : [{ feed: owner, mode: { kind: 'unmatched' } }];
  }
  return feedsSharing(config, feed, [path])
    .filter((each) => !isExcluded(config, each, path))
    .map((each) => ({ feed: each, mode: { kind: 'load' } }));
}

/** Each feed that shares a file has a load of its own. */
function routed(arrival: Omit<Arrival, 'feed'>, routings: Routing[]): Routed[] {
  return routings.map(({ feed, mode }, index) => {
    const id = index === 0 ? arrival.id : idFor('l', arrival.id, feed);
    return { arrival: { ...arrival, id, feed, senderNamed: true }, mode };
  });
}

export function isLandingMarker(key: string, { config, prefix }: Landing): boolean {
  return key.startsWith(prefix) && isAnyMarker(config, baseName(key));
}

/** A folder's markers, and what they release: the files beside them, or else those in its partitions. */
export async function markedIn(
  s3: S3Client,
  config: Config,
  folder: S3Location,
): Promise<{ markers: Listed[]; parts: Listed[] }> {
  const objects = await listObjects(s3, { ...folder, shallow: true });
  const markers = objects.filter(({ key }) => isAnyMarker(config, baseName(key)));
  if (markers.length === 0) return { markers, parts: [] };
  const isData = (one: Listed): boolean =>
    !markers.includes(one) && !isFolderMarker(one.key) && !isIgnoredFile(baseName(one.key));
  if (objects.some(isData)) return { markers, parts: objects };
  const below = await listObjects(s3, folder);
  const keys = new Set(
    partitionedParts(
      config,
      folder.key,
      below.map(({ key }) => key),
    ),
  );
  return { markers, parts: [...objects, ...below.filter(({ key }) => keys.has(key))] };
}

/** By feed, the marker and the parts of each complete delivery in a folder. */
async function deliveriesIn(
  folder: S3Location,
  landing: Landing,
): Promise<{ feed: string; marker: Listed; parts: Listed[] }[]> {
  const { s3, config } = landing;
  const { markers, parts } = await markedIn(s3, config, folder).catch(rethrow);
  const taken = parts.flatMap((part) =>
    routingsOf(part.key, landing).flatMap(({ feed, mode }) => (mode.kind === 'load' ? { feed, part } : [])),
  );
  return [...groupBy(taken, ({ feed }) => feed)].flatMap(([feed, own]) => {
    const marker = markers.find(({ key }) => isMarker(feedNamed(config, feed), baseName(key)));
    const others = releasedWith(config, feed);
    const together = taken.flatMap((one) => (others.length > 1 && others.includes(one.feed) ? one.part : []));
    return marker && !isLeftOver(marker, together) ? { feed, marker, parts: own.map(({ part }) => part) } : [];
  });
}

/** For each complete delivery, an arrival that stands for the folder. It is the same until a part or the marker changes. */
async function foldersAt(folder: S3Location, landing: Landing, partitioned: boolean): Promise<Routed[]> {
  const uri = s3Url(folder);
  const deliveries = (await deliveriesIn(folder, landing)).filter(
    ({ parts }) => !partitioned || parts.some(({ key }) => folderOf(key) !== folder.key),
  );
  return deliveries.map(({ feed, marker, parts }) => {
    const all = [marker, ...parts];
    const id = idFor('l', uri, feed, JSON.stringify(all));
    const arrivedAt = new Date(all.reduce((latest, { at }) => Math.max(latest, at), 0)).toISOString();
    return { arrival: { id, delivery: id, feed, file: uri, source: { uri }, arrivedAt }, mode: { kind: 'load' } };
  });
}

async function foldersBeside(place: S3Location, landing: Landing): Promise<Routed[]> {
  for (const key of markerFolders(place.key).filter((folder, up) => up === 0 || folder.startsWith(landing.prefix))) {
    const isAbove = key !== folderOf(place.key);
    const found = landing.folders?.get(`${isAbove} ${key}`) ?? foldersAt({ ...place, key }, landing, isAbove);
    landing.folders?.set(`${isAbove} ${key}`, found);
    if ((await found).length > 0) return found;
  }
  return [];
}

/** The parts of the delivery that such an arrival stands for, as they are now. */
export async function partsIn({ file, feed }: Arrival, landing: Landing): Promise<Arrival[]> {
  const folder = parseS3Url(file);
  const delivery = (await deliveriesIn(folder, landing)).find((one) => one.feed === feed);
  if (!delivery) return [];
  // One part too many is enough for the delivery to be refused.
  const parts = await inParallel(delivery.parts.slice(0, MOST_PARTS + 1), 16, async (part) => {
    const found = await identifyListed(landing.s3, folder.bucket, part);
    return found ? routed(found, routingsOf(part.key, landing)).map(({ arrival }) => arrival) : [];
  });
  return asDelivery(
    parts.flat().filter((part) => part.feed === feed),
    new Date(delivery.marker.at).toISOString(),
  );
}

/** The loads that an object calls for. A marker, or a part whose folder has one, stands for the whole delivery. */
async function arrivalsFrom(found: Omit<Arrival, 'feed'>, landing: Landing): Promise<Routed[]> {
  const place = parseS3Url(found.file);
  const routings = routingsOf(place.key, landing);
  const mayBePart =
    isLandingMarker(place.key, landing) || routings.some(({ feed }) => feedNamed(landing.config, feed).parts);
  // Events come in any order, so the folder itself is asked what it holds.
  const folders = mayBePart ? await foldersBeside(place, landing) : [];
  const own = routed(found, routings).filter(
    ({ arrival }) => !folders.some((one) => one.arrival.feed === arrival.feed),
  );
  const refused = own.length > 0 ? await tableRefusalOf(landing.s3, place, landing.prefix) : undefined;
  return [...own.map((one) => (refused ? { ...one, arrival: { ...one.arrival, refused } } : one)), ...folders];
}

/** The loads that an object in a listing calls for. */
export async function arrivalsAt(bucket: string, listed: Listed, landing: Landing): Promise<Routed[]> {
  const found = await identifyListed(landing.s3, bucket, listed);
  return found ? arrivalsFrom(found, landing) : [];
}

/** The loads that an event calls for: none for a file that is not Driftline's, and nearly always one otherwise. */
export async function arrivalsOf(event: z.infer<typeof ObjectCreated>, landing: Landing): Promise<Routed[]> {
  const { key, etag, sequencer = '', 'version-id': versionId } = event.detail.object;
  const candidates = spellings(key)
    .filter((each) => each.startsWith(landing.prefix))
    .map((each) => ({
      source: { uri: s3Url({ bucket: event.detail.bucket.name, key: each }), versionId, etag },
      routings: routingsOf(each, landing),
      isMarker: isLandingMarker(each, landing),
    }));
  const wanted = candidates.find(({ routings, isMarker }) => isMarker || routings.length > 0);
  if (!wanted) return [];

  const objects = await Promise.all(candidates.map(({ source }) => findObject(landing.s3, source)));
  const found = objects.filter((object) => object !== undefined);
  const all = await Promise.all(found.map(async (object) => arrivalsFrom(await identify(landing.s3, object), landing)));
  if (found.length > 0) return all.flat();

  // It was overwritten or deleted first. It is still queued, so that the ledger shows what became of it.
  const { source, routings } = wanted;
  const id = idFor('l', source.uri, versionId && versionId !== 'null' ? versionId : `${etag} ${sequencer}`);
  return routed({ id, file: source.uri, source, arrivedAt: new Date(event.time).toISOString() }, routings);
}
