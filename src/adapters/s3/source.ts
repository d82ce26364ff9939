import type { Readable } from 'node:stream';
import {
  GetObjectCommand,
  HeadObjectCommand,
  ListObjectVersionsCommand,
  paginateListObjectsV2,
  S3Client,
} from '@aws-sdk/client-s3';
import { BadFile, messageOf, Transient, UsageError } from '../../model/errors.ts';
import { byName } from '../../model/order.ts';
import type { Source } from '../../model/ports/store.ts';
import type { S3Location } from '../../model/s3-url.ts';
import { parseS3Url, s3Url } from '../../model/s3-url.ts';
import { CLIENT_SETTINGS, classified, nameOf, rethrow, statusOf } from '../aws-faults.ts';

/** One version of a sender's object. */
export interface SentObject {
  source: Source;
  size: number;
  modifiedAt: Date;
}

export function s3Client(): S3Client {
  return new S3Client({ ...CLIENT_SETTINGS, followRegionRedirects: true });
}

/** That version of a sender's object, or `undefined` if it is gone. */
export async function openObject(source: Source, client = s3Client()): Promise<Readable | undefined> {
  const { bucket, key } = parseS3Url(source.uri);
  const exactly = { VersionId: source.versionId, IfMatch: source.etag && `"${source.etag}"` };
  try {
    return (await client.send(new GetObjectCommand({ Bucket: bucket, Key: key, ...exactly }))).Body as Readable;
  } catch (error) {
    return goneOrThrow(source, error);
  }
}

/** Describes the version that `source` names, or the current one if it names none. `undefined` if it is gone. */
export async function findObject(client: S3Client, source: Source): Promise<SentObject | undefined> {
  const { bucket, key } = parseS3Url(source.uri);
  try {
    const head = await client.send(new HeadObjectCommand({ Bucket: bucket, Key: key, VersionId: source.versionId }));
    const etag = unquoted(head.ETag);
    if (source.etag && unquoted(source.etag) !== etag) return undefined;
    // The version "null" is whatever was last written while versioning was off, so it names no fixed content.
    const versionId = head.VersionId && head.VersionId !== 'null' ? { versionId: head.VersionId } : {};
    return {
      source: { uri: source.uri, ...versionId, etag },
      size: head.ContentLength ?? 0,
      modifiedAt: head.LastModified ?? new Date(),
    };
  } catch (error) {
    // S3 answers 400 to a version id that belongs to another key.
    if (source.versionId && statusOf(error) === 400) return undefined;
    return goneOrThrow(source, error);
  }
}

/** S3 keeps whole seconds, so versions of one key from the same second are set a millisecond apart, in their order. */
export async function arrivalTime(client: S3Client, { source, modifiedAt }: SentObject): Promise<Date> {
  if (!source.versionId) return modifiedAt;
  const { bucket, key } = parseS3Url(source.uri);
  const { Versions = [] } = await client
    .send(new ListObjectVersionsCommand({ Bucket: bucket, Prefix: key, MaxKeys: 100 }))
    .catch(rethrow);
  const second = (time?: Date): number => Math.floor(Number(time) / 1000);
  const oldestFirst = Versions.filter((v) => v.Key === key && second(v.LastModified) === second(modifiedAt)).reverse();
  const place = oldestFirst.findIndex((version) => version.VersionId === source.versionId);
  return new Date(Number(modifiedAt) + Math.max(place, 0));
}

export interface Listed {
  key: string;
  /** When it was last written, in milliseconds. */
  at: number;
  etag: string;
}

/** With `shallow`, no object in a folder further down. With `after`, only those whose keys come later. */
type Listing = S3Location & { shallow?: boolean; after?: string };

/** The objects whose keys start so, without folder markers, in the order of their keys and a request at a time. */
export async function* listPages(client: S3Client, { bucket, key, shallow, after }: Listing): AsyncGenerator<Listed[]> {
  const request = { Bucket: bucket, Prefix: key, Delimiter: shallow ? '/' : undefined, StartAfter: after };
  for await (const { Contents = [] } of paginateListObjectsV2({ client }, request)) {
    yield Contents.filter(({ Key = '' }) => !isFolderMarker(Key)).map(({ Key = '', LastModified, ETag }) => ({
      key: Key,
      at: Number(LastModified),
      etag: unquoted(ETag),
    }));
  }
}

export async function listObjects(
  client: S3Client,
  listing: Listing,
  wanted: (object: Listed) => boolean = () => true,
): Promise<Listed[]> {
  const found: Listed[] = [];
  for await (const objects of listPages(client, listing)) found.push(...objects.filter(wanted));
  return found;
}

/** The keys that an `s3://` URL stands for, oldest first: the object of that name, or else everything in that folder. */
export async function listKeys(client: S3Client, url: string, since = 0): Promise<string[]> {
  const { bucket, key } = parseS3Url(url);
  const isFolder = key === '' || key.endsWith('/');
  try {
    if (!isFolder && (await findObject(client, { uri: s3Url({ bucket, key }) }))) return [key];
    const found = await listObjects(client, { bucket, key: isFolder ? key : `${key}/` }, ({ at }) => at >= since);
    return found.sort((a, b) => a.at - b.at || byName(a.key, b.key)).map((object) => object.key);
  } catch (error) {
    throw new UsageError(`${url} cannot be listed: ${messageOf(error)}`, { cause: error });
  }
}

/** What the S3 console and Hadoop write to make an empty folder show. */
export function isFolderMarker(key: string): boolean {
  return key.endsWith('/') || key.endsWith('_$folder$');
}

/** Returns if the error means that the source is gone (405 is a delete marker), and otherwise says what is wrong. */
export function goneOrThrow(source: Source, error: unknown): undefined {
  if ([404, 405, 412].includes(statusOf(error) ?? 0) && nameOf(error) !== 'NoSuchBucket') return undefined;
  const fault = classified(error);
  if (fault instanceof Transient) throw fault;
  if (['InvalidObjectState', 'ObjectNotInActiveTierError'].includes(nameOf(error))) {
    throw new BadFile(`${source.uri} is archived. Restore it in S3, then load it again.`);
  }
  if (statusOf(error) === 403) {
    throw new BadFile(`${source.uri} cannot be read: access is denied. Check the bucket's policy and its KMS key's.`, {
      cause: error,
    });
  }
  throw new BadFile(`${source.uri} cannot be read: ${messageOf(error)}`, { cause: error });
}

function unquoted(etag = ''): string {
  return etag.replaceAll('"', '');
}
