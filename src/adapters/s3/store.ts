import { createHash } from 'node:crypto';
import { Readable } from 'node:stream';
import {
  DeleteObjectCommand,
  GetObjectCommand,
  HeadObjectCommand,
  type HeadObjectOutput,
  paginateListObjectsV2,
  type S3Client,
} from '@aws-sdk/client-s3';
import { Upload } from '@aws-sdk/lib-storage';
import { DriftlineError } from '../../model/errors.ts';
import { inParallel } from '../../model/parallel.ts';
import type { Pinned, Store } from '../../model/ports/store.ts';
import { classified, rethrow, statusOf } from '../aws-faults.ts';
import { copyObject } from './copy.ts';
import { findObject, goneOrThrow } from './source.ts';

/** With S3's 10,000 parts, a stream may be 160 GB long. */
const UPLOAD_PART = 16 * 1024 * 1024;

/** A store in the work bucket. Pinning moves no bytes through this process. */
export function s3Store(client: S3Client, bucket: string): Store {
  const headOf = (key: string): Promise<HeadObjectOutput | undefined> =>
    client
      .send(new HeadObjectCommand({ Bucket: bucket, Key: key, ChecksumMode: 'ENABLED' }))
      .catch((error) => (statusOf(error) === 404 ? undefined : rethrow(error)));

  async function describe(key: string, mayRead = false): Promise<Pinned | undefined> {
    const head = await headOf(key);
    if (!head) return undefined;
    const hex = (base64: string): string => Buffer.from(base64, 'base64').toString('hex');
    const size = head.ContentLength ?? 0;
    if (head.ChecksumType !== 'COMPOSITE') {
      if (head.ChecksumSHA256) return { key, size, checksum: hex(head.ChecksumSHA256) };
      if (head.ChecksumCRC64NVME) return { key, size, checksum: `crc64nvme:${hex(head.ChecksumCRC64NVME)}` };
    }
    if (mayRead) {
      const hash = createHash('sha256');
      for await (const chunk of classifying(await get(key).catch(rethrow))) hash.update(chunk);
      return { key, size, checksum: hash.digest('hex') };
    }
    throw new DriftlineError(`s3://${bucket}/${key} has no checksum of the whole file. Delete it, and load again.`);
  }

  async function get(key: string, range?: string): Promise<Readable> {
    return (await client.send(new GetObjectCommand({ Bucket: bucket, Key: key, Range: range }))).Body as Readable;
  }

  return {
    async pin(source, key) {
      const known = await describe(key);
      if (known) return known;
      const object = await findObject(client, source);
      // A 412 means that the source has changed or that another caller pinned first. The key tells which.
      if (object) await copyObject(client, object, { bucket, key }).catch((error) => goneOrThrow(source, error));
      return describe(key);
    },
    // S3 has no checksum of a copy that was rewritten, and so uploaded in parts.
    describe: (key) => describe(key, true),
    async read(key, range) {
      if (range && range.end <= range.start) return Buffer.alloc(0);
      try {
        return Buffer.concat(await (await get(key, range && `bytes=${range.start}-${range.end - 1}`)).toArray());
      } catch (error) {
        if (statusOf(error) === 416) return Buffer.alloc(0);
        throw classified(error);
      }
    },
    async stream(key) {
      const body = await get(key).catch(rethrow);
      return Readable.from(classifying(body), { objectMode: false }).once('close', () => body.destroy());
    },
    async write(key, body) {
      const Body = typeof body === 'string' ? body : Readable.from(body, { objectMode: false });
      const params = { Bucket: bucket, Key: key, Body };
      await new Upload({ client, params, partSize: UPLOAD_PART }).done().catch(rethrow);
    },
    has: async (key) => (await headOf(key)) !== undefined,
    async list(folder, { after, limit } = { limit: Number.POSITIVE_INFINITY }) {
      const keys: string[] = [];
      try {
        for await (const { Contents = [] } of paginateListObjectsV2(
          { client },
          { Bucket: bucket, Prefix: folder, StartAfter: after },
        )) {
          if (keys.push(...Contents.flatMap(({ Key }) => Key ?? [])) >= limit) break;
        }
      } catch (error) {
        rethrow(error);
      }
      return keys.slice(0, limit);
    },
    async remove(keys) {
      await inParallel(keys, 16, (Key) => client.send(new DeleteObjectCommand({ Bucket: bucket, Key }))).catch(rethrow);
    },
  };
}

/** A download that breaks off is the network's fault, and must not be taken for the file's. */
async function* classifying(body: Readable): AsyncGenerator<Buffer> {
  try {
    yield* body;
  } catch (error) {
    throw classified(error);
  }
}
