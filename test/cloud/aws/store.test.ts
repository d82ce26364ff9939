import { createHash, randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import * as s3 from '@aws-sdk/client-s3';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { folderStore } from '../../../src/adapters/folder/store.ts';
import { copyInParts } from '../../../src/adapters/s3/copy.ts';
import { findObject, s3Client } from '../../../src/adapters/s3/source.ts';
import { s3Store } from '../../../src/adapters/s3/store.ts';
import type { Source } from '../../../src/model/ports/store.ts';
import { parseS3Url } from '../../../src/model/s3-url.ts';
import { storeContract } from '../../contract/store.ts';

const client = s3Client();
const [work, plain, versioned] = [randomUUID(), randomUUID(), randomUUID()];
const store = s3Store(client, work);
const folder = mkdtempSync(join(tmpdir(), 'driftline-store-'));

const sendTo = (Bucket: string) => async (Key: string, Body: string | Buffer) => {
  const { ETag = '', VersionId } = await client.send(new s3.PutObjectCommand({ Bucket, Key, Body }));
  return { uri: `s3://${Bucket}/${Key}`, etag: ETag.replaceAll('"', ''), versionId: VersionId };
};

async function withdraw({ uri, versionId }: Source) {
  const { bucket, key } = parseS3Url(uri);
  await client.send(new s3.DeleteObjectCommand({ Bucket: bucket, Key: key, VersionId: versionId }));
}

beforeAll(async () => {
  for (const Bucket of [work, plain, versioned]) await client.send(new s3.CreateBucketCommand({ Bucket }));
  await client.send(
    new s3.PutBucketVersioningCommand({ Bucket: versioned, VersioningConfiguration: { Status: 'Enabled' } }),
  );
});
afterAll(() => rmSync(folder, { recursive: true }));

storeContract('the S3 store', () => ({ store, send: sendTo(plain), withdraw }));
storeContract('the S3 store, from a versioned bucket', () => ({ store, send: sendTo(versioned), withdraw }));
storeContract('the folder store, from a bucket', () => ({ store: folderStore(folder), send: sendTo(plain), withdraw }));

it('pins the version that was announced, and nothing if it has been overwritten for good', async () => {
  const [kept, lost] = [await sendTo(versioned)('a.csv', 'old'), await sendTo(plain)('a.csv', 'old')];
  await Promise.all([sendTo(versioned)('a.csv', 'new'), sendTo(plain)('a.csv', 'new')]);
  expect((await store.pin(kept, 'pinned/kept'))?.checksum).toBe(createHash('sha256').update('old').digest('hex'));
  expect(await store.pin(lost, 'pinned/lost')).toBeUndefined();
});

it('gives a file that was uploaded in parts the checksum of its content', async () => {
  const body = Buffer.alloc(17 << 20, 'a,b\n');
  await s3Store(client, plain).write('parts.csv', body.toString());
  const pinned = await store.pin({ uri: `s3://${plain}/parts.csv` }, 'pinned/parts');
  expect(pinned?.checksum).toBe(createHash('sha256').update(body).digest('hex'));
});

it("ends a copy in parts with the whole file's CRC-64", async () => {
  const source = await sendTo(versioned)('a b+c.csv', '123456789');
  await copyInParts(client, await findObject(client, source), { bucket: work, key: 'pinned/large' });
  // The published check value of CRC-64/NVME.
  expect(await store.pin(source, 'pinned/large')).toMatchObject({ size: 9, checksum: 'crc64nvme:ae8b14860a799888' });
});
