import type { Readable } from 'node:stream';
import { GetObjectCommand, S3Client } from '@aws-sdk/client-s3';
import { BadFile, messageOf } from '../errors.ts';
import type { Source } from './port.ts';
import { parseS3Url } from './s3-url.ts';

/** That version of a sender's object, or `undefined` if it is gone. */
export async function openObject(source: Source): Promise<Readable | undefined> {
  const { bucket, key } = parseS3Url(source.uri);
  const request = { Bucket: bucket, Key: key, VersionId: source.versionId, IfMatch: source.etag };
  try {
    const object = await new S3Client({ followRegionRedirects: true }).send(new GetObjectCommand(request));
    return object.Body as Readable;
  } catch (error) {
    if (['NoSuchKey', 'NoSuchVersion', 'PreconditionFailed'].includes((error as Error).name)) return undefined;
    throw new BadFile(`${source.uri} cannot be read: ${messageOf(error)}`);
  }
}
