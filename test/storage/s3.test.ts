import { Readable } from 'node:stream';
import * as s3 from '@aws-sdk/client-s3';
import { mockClient } from 'aws-sdk-client-mock';
import { beforeEach, describe, expect, it } from 'vitest';
import { listKeys } from '../../src/adapters/s3/source.ts';
import { s3Store } from '../../src/adapters/s3/store.ts';
import { awsError, NOWHERE } from '../support/aws.ts';

// The contract runs on an emulator in test/cloud. Here is what no emulator gives: huge objects, races and faults.
const client = new s3.S3Client(NOWHERE);
const mock = mockClient(client);
const store = s3Store(client, 'work');
const source = { uri: 's3://inbox/my orders/a+b.csv', versionId: 'v/1', etag: 'e1' };
const CRC = { ChecksumCRC64NVME: 'AAAAAAAAAP8=', ChecksumType: 'FULL_OBJECT' } as const;
const sent = (command: unknown) => mock.commandCalls(command as never).map(({ args }) => args[0].input);

function given(size: number, pinned: object | undefined) {
  mock.on(s3.HeadObjectCommand, { Bucket: 'inbox' }).resolves({ ContentLength: size, ETag: '"e1"', VersionId: 'v/1' });
  const work = mock.on(s3.HeadObjectCommand, { Bucket: 'work' }).rejectsOnce(awsError('NotFound', 404));
  if (pinned) work.resolves({ ContentLength: size, ...pinned });
  else work.rejects(awsError('NotFound', 404));
  mock.on(s3.CreateMultipartUploadCommand).resolves({ UploadId: 'u' });
  mock.on(s3.UploadPartCopyCommand).callsFake(({ PartNumber }) => ({ CopyPartResult: { ETag: `p${PartNumber}` } }));
}

beforeEach(() => {
  mock.reset();
  mock.onAnyCommand().resolves({});
});

describe('pinning in S3', () => {
  it.each([5_000_000_001, 2 ** 28 * 40, 4 * 2 ** 40])('copies %d bytes in parts that cover each once', async (size) => {
    given(size, CRC);
    expect(await store.pin(source, 'pinned/a')).toEqual({
      key: 'pinned/a',
      size,
      checksum: 'crc64nvme:00000000000000ff',
    });
    const parts = sent(s3.UploadPartCopyCommand);
    let next = 0;
    for (const { CopySourceRange, CopySource, CopySourceIfMatch } of parts) {
      const [start, end] = CopySourceRange.slice(6).split('-').map(Number);
      expect([start, CopySource, CopySourceIfMatch]).toEqual([
        next,
        'inbox/my%20orders/a%2Bb.csv?versionId=v%2F1',
        '"e1"',
      ]);
      next = end + 1;
    }
    expect(next).toBe(size);
    expect(parts.length).toBeLessThanOrEqual(10_000);
    expect(sent(s3.CompleteMultipartUploadCommand)[0].MultipartUpload.Parts.map(({ ETag }) => ETag)).toEqual(
      parts.map((_, at) => `p${at + 1}`),
    );
    expect(sent(s3.GetObjectCommand)).toEqual([]);
  });

  it('gives up the upload, and pins nothing, when the source is overwritten between parts', async () => {
    given(6e9, undefined);
    mock.on(s3.UploadPartCopyCommand, { PartNumber: 9 }).rejects(awsError('PreconditionFailed', 412));
    expect(await store.pin(source, 'pinned/a')).toBeUndefined();
    expect(sent(s3.AbortMultipartUploadCommand)).toMatchObject([{ UploadId: 'u' }]);
  });

  it("describes another caller's copy when that one came first", async () => {
    given(9, CRC);
    mock.on(s3.CopyObjectCommand).rejects(awsError('PreconditionFailed', 412));
    expect(await store.pin(source, 'pinned/a')).toMatchObject({ size: 9 });
  });

  it('never passes off a checksum of parts as that of the file', async () => {
    given(9, { ChecksumSHA256: 'AAAA-2', ChecksumType: 'COMPOSITE' });
    await expect(store.pin(source, 'pinned/a')).rejects.toThrow('no checksum of the whole file');
  });

  it.each([
    [awsError('SlowDown', 503), 'Transient', 'SlowDown'],
    [awsError('InternalError', 200), 'Transient', 'InternalError'],
    [awsError('ConditionalRequestConflict', 409), 'Transient', 'Conflict'],
    [Object.assign(new Error('socket hang up'), { code: 'ECONNRESET' }), 'Transient', 'hang up'],
    [awsError('InvalidObjectState', 403), 'BadFile', 'is archived'],
    [awsError('AccessDenied', 403), 'BadFile', 'KMS key'],
  ])('turns %s into %s', async (fault, name, words) => {
    given(9, undefined);
    mock.on(s3.CopyObjectCommand).rejects(fault);
    await expect(store.pin(source, 'pinned/a')).rejects.toMatchObject({
      name,
      message: expect.stringContaining(words),
    });
  });
});

it('makes a download that breaks off a fault to try again', async () => {
  async function* broken() {
    yield Buffer.from('a,b');
    throw Object.assign(new Error('aborted'), { code: 'ECONNRESET' });
  }
  mock.on(s3.GetObjectCommand).resolves({ Body: Readable.from(broken()) as never });
  await expect((await store.stream('pinned/a')).toArray()).rejects.toMatchObject({ name: 'Transient' });
});

describe('listing for a backfill', () => {
  it('takes every page of the folder, oldest first, without its markers', async () => {
    const object = (Key: string, day: number) => ({ Key, LastModified: new Date(2031, 0, day) });
    mock.on(s3.HeadObjectCommand).rejects(awsError('NotFound', 404));
    mock
      .on(s3.ListObjectsV2Command, { Prefix: 'orders/' })
      .resolvesOnce({ Contents: [object('orders/', 1), object('orders/a', 3)], NextContinuationToken: 'more' })
      .resolvesOnce({ Contents: [object('orders/b', 2), object('orders/c', 2)] });
    expect(await listKeys(client, 's3://inbox/orders')).toEqual(['orders/b', 'orders/c', 'orders/a']);
  });

  it('takes an object alone, even if other keys start with its name', async () => {
    mock.on(s3.ListObjectsV2Command).resolves({ Contents: [{ Key: 'a.csv' }, { Key: 'a.csv.bak' }] });
    expect(await listKeys(client, 's3://inbox/a.csv')).toEqual(['a.csv']);
  });
});
