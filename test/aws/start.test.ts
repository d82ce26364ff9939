import { HeadObjectCommand, ListObjectsV2Command, ListObjectVersionsCommand, S3Client } from '@aws-sdk/client-s3';

import { mockClient } from 'aws-sdk-client-mock';
import fc from 'fast-check';
import { beforeEach, describe, expect, it } from 'vitest';
import { announced } from '../../lambdas/start.ts';
import { memoryQueue } from '../../src/adapters/queue/memory.ts';
import { eachMessage } from '../../src/hosts/aws/batch.ts';
import { executionLink } from '../../src/hosts/aws/execution-links.ts';
import { queueArrivals } from '../../src/hosts/aws/intake.ts';
import { logger } from '../../src/hosts/aws/telemetry.ts';
import { Settings } from '../../src/model/settings.ts';
import { filesIn, lanes } from '../../src/queue/entries.ts';
import { executionName } from '../../src/queue/execution-name.ts';
import { awsError, NOWHERE } from '../support/aws.ts';

const MACHINE = 'arn:aws:states:eu-west-1:111111111111:stateMachine:Load';
const NOON = new Date('2031-05-09T12:00:00Z');
const s3 = new S3Client(NOWHERE);
let objects: { key: string; etag: string; version?: string; at?: Date }[];
let started: string[];
let queue = memoryQueue();
let queued = [];

logger.setLogLevel('SILENT');
mockClient(s3)
  .on(HeadObjectCommand)
  .callsFake(({ Key, VersionId }) => {
    if (Key.includes('forbidden')) throw awsError('Unknown', 403);
    const found = objects.findLast(({ key, version }) => key === Key && (!VersionId || version === VersionId));
    if (!found) throw awsError('NotFound', 404);
    return { ETag: `"${found.etag}"`, VersionId: found.version, LastModified: found.at ?? NOON, ContentLength: 9 };
  })
  .on(ListObjectsV2Command)
  .callsFake(async ({ Prefix = '' }) => ({
    Contents: objects
      .filter((o) => o.key.startsWith(Prefix))
      .map((o) => ({ Key: o.key, LastModified: o.at ?? NOON, Size: 9 })),
  }))
  .on(ListObjectVersionsCommand)
  .callsFake(async () => ({
    Versions: objects.map((o) => ({ Key: o.key, VersionId: o.version, LastModified: o.at ?? NOON })).reverse(),
  }));

function clear() {
  [started, queue, queued] = [[], memoryQueue(), []];
}

beforeEach(() => {
  objects = [];
  clear();
});

const event = (key: string, etag = 'e1', version?: string) => ({
  time: '2031-05-09T12:00:07Z',
  detail: { bucket: { name: 'inbox' }, object: { key, etag, 'version-id': version, sequencer: '00A1' } },
});
async function handle(body: unknown, { prefix = '', feeds = {} } = {}) {
  const config = { ...Settings.parse({ feeds }), transforms: {} };
  const workflow = { start: async (name) => started.push(name) > 0 };
  await queueArrivals({ config, queue, workflow }, await announced(body, { s3, prefix, config }));
  const lists = await Promise.all((await lanes(queue)).map((lane) => queue.first(filesIn(lane))));
  queued = lists.flat().map(({ value }) => ({ ...value.files[0], mode: value.mode.kind }));
}
const arrivals = () => queued.filter(({ mode }) => mode !== 'unmatched');
const files = () => arrivals().map(({ file }) => file.replace('s3://inbox/', ''));
const formEncoded = (key: string) => encodeURIComponent(key).replaceAll('%20', '+').replaceAll('%2F', '/');

describe('the starter', () => {
  it("queues a file once at S3's time, and starts one execution named for it, however often the event comes", async () => {
    objects = [{ key: 'orders/2031-05-09.csv', etag: 'e1' }];
    await handle(event('orders/2031-05-09.csv'));
    await handle(event('orders/2031-05-09.csv'));
    expect(started).toEqual([expect.stringMatching(/^orders-2031-05-09_csv-l_\w{12}$/)]);
    expect(arrivals()).toMatchObject([
      {
        feed: 'orders',
        senderNamed: true,
        arrivedAt: '2031-05-09T12:00:00.000Z',
        source: { uri: 's3://inbox/orders/2031-05-09.csv', etag: 'e1' },
      },
    ]);
  });

  it.each([
    ['a repeated event', {}, ['o/1.csv', 'o/1.csv'], ['o/1.csv']],
    ['a marker and its parts', { parts: { marker: '_SUCCESS' } }, ['o/1.csv', 'o/2.csv', 'o/_SUCCESS'], ['o/']],
  ])('queues each file once when one invocation has %s', async (_, o, keys, expected) => {
    objects = [...new Set(keys)].map((key) => ({ key, etag: 'e1' }));
    const config = { ...Settings.parse({ feeds: { o } }), transforms: {} };
    const routed = await Promise.all(keys.map((key) => announced(event(key), { s3, prefix: '', config })));
    await queueArrivals({ config, queue, workflow: { start: async () => true } }, routed.flat());
    const entries = await queue.first(filesIn('O'));
    expect(entries.map(({ value }) => value.files.map(({ file }) => file))).toEqual([
      expected.map((key) => `s3://inbox/${key}`),
    ]);
  });

  it('starts one execution for each table, and queues files of the same second in natural name order', async () => {
    const keys = ['orders/export_10.csv', 'stock/1.csv', 'orders/export_9.csv'];
    objects = keys.map((key) => ({ key, etag: 'e1' }));
    for (const key of keys) await handle(event(key));
    expect(files()).toEqual(['orders/export_9.csv', 'orders/export_10.csv', 'stock/1.csv']);
    expect(started).toHaveLength(2);
  });

  const ODD = ['a b.csv', 'a+b.csv', '100%.csv', 'a%20b.csv', `it's "so".csv`, 'été.csv', '%E9.csv', 'a=1&b?.csv'];
  it.each(ODD)('finds %s whether or not the event encodes it', async (name) => {
    const key = `my files/orders/${name}`;
    objects = [{ key, etag: 'e1' }];
    for (const spelling of [key, formEncoded(key)]) {
      clear();
      await handle(event(spelling), { prefix: 'my files/' });
      expect(files()).toEqual([key]);
    }
  });

  it('tells two keys with one spelling apart by their ETags, and loads both if those are the same', async () => {
    objects = [
      { key: 'orders/a+b.csv', etag: 'e1' },
      { key: 'orders/a b.csv', etag: 'e2' },
    ];
    await handle(event('orders/a+b.csv', 'e2'));
    expect(files()).toEqual(['orders/a b.csv']);
    clear();
    objects = objects.map((object) => ({ ...object, etag: 'e1' }));
    await handle(event('orders/a+b.csv'));
    expect(files()).toEqual(['orders/a b.csv', 'orders/a+b.csv']);
  });

  it("never gives an overwritten object's event the new content", async () => {
    objects = [{ key: 'orders/a.csv', etag: 'new' }];
    await handle(event('orders/a.csv', 'new'));
    await handle(event('orders/a.csv', 'old'));
    expect(arrivals().map(({ source }) => source.etag)).toEqual(['new', 'old']);
  });

  it("queues a deleted object's load once, so that the ledger shows it", async () => {
    await handle(event('orders/a.csv'));
    await handle(event('orders/a.csv'));
    expect(arrivals()).toMatchObject([{ file: 's3://inbox/orders/a.csv', arrivedAt: '2031-05-09T12:00:07.000Z' }]);
  });

  it('orders versions from the same second as S3 does, whichever event comes first', async () => {
    objects = ['v1', 'v2', 'v3'].map((version) => ({ key: 'orders/a.csv', etag: version, version }));
    for (const version of ['v3', 'v1', 'v2']) await handle(event('orders/a.csv', version, version));
    expect(arrivals().map(({ source }) => source.versionId)).toEqual(['v1', 'v2', 'v3']);
  });

  it.each([undefined, 'null'])('starts a new load for old content that comes back with version %s', async (version) => {
    for (const at of [NOON, new Date('2031-05-10T12:00:00Z')]) {
      objects = [{ key: 'orders/a.csv', etag: 'e1', at, version }];
      await handle(event('orders/a.csv', 'e1', version));
    }
    expect(new Set(arrivals().map(({ id }) => id)).size).toBe(2);
  });

  it('passes over folder markers, files of no feed, and files outside the prefix', async () => {
    const keys = ['in/orders/', 'in/orders_$folder$', 'in/orders/a.txt', 'inner/orders/a.csv', 'in/orders/a.csv'];
    objects = keys.map((key) => ({ key, etag: 'e1' }));
    for (const key of keys) await handle(event(key), { prefix: 'in/', feeds: { orders: { match: 'orders/*.csv' } } });
    expect(files()).toEqual(['in/orders/a.csv']);
  });

  it('passes over half-sent files and the droppings of other tools', async () => {
    const keys = [
      'a.csv.filepart',
      '_SUCCESS',
      '_started_123',
      '_committed_123',
      '_temporary/0/a.csv',
      '.a.csv.crc',
      'a.csv',
    ].map((name) => `orders/${name}`);
    objects = keys.map((key) => ({ key, etag: 'e1' }));
    for (const key of keys) await handle(event(key));
    expect(files()).toEqual(['orders/a.csv']);
  });

  it("only tries out the doctor's file", async () => {
    objects = [{ key: '.driftline-doctor/a.csv', etag: 'e1' }];
    await handle(event('.driftline-doctor/a.csv'), { feeds: { orders: { match: '**/*.csv' } } });
    expect(arrivals()).toMatchObject([{ mode: 'dry-run', feed: 'driftline_doctor' }]);
  });

  it('hands back only the messages that failed', async () => {
    objects = [{ key: 'orders/a.csv', etag: 'e1' }];
    const bodies = ['{', JSON.stringify(event('orders/a.csv')), JSON.stringify(event('orders/forbidden.csv')), '{}'];
    const Records = bodies.map((body, at) => ({ body, messageId: `m${at}` }));
    const { batchItemFailures } = await eachMessage({ Records } as never, handle);
    expect(batchItemFailures.map(({ itemIdentifier }) => itemIdentifier)).toEqual(['m0', 'm2', 'm3']);
    expect(files()).toEqual(['orders/a.csv']);
  });
});

describe('an execution', () => {
  it('has a name that Step Functions takes and that holds the id, whatever the sender called things', () => {
    const text = fc.string({ unit: 'binary', maxLength: 300, size: 'max' });
    const anyText = fc.oneof(text, fc.string({ maxLength: 300, size: 'max' }));
    const property = fc.property(anyText, anyText, fc.integer({ min: 1, max: 9999 }), (feed, file, run) => {
      const name = executionName({ id: 'l_0123456789ab', feed, file }, run);
      expect(name).toMatch(/^[\w-]{1,80}$/);
      expect(name.endsWith(run > 1 ? `l_0123456789ab-${run}` : 'l_0123456789ab')).toBe(true);
    });
    fc.assert(property, { seed: 7 });
  });

  it('has a link into the console of its region', () => {
    expect(executionLink(MACHINE, 'a-b')).toBe(
      'https://console.aws.amazon.com/states/home?region=eu-west-1#/v2/executions/details/arn:aws:states:eu-west-1:111111111111:execution:Load:a-b',
    );
  });
});

it.each([
  ['t/day=1/a.parquet', 't/_delta_log/00000000000000000007.json', [/Delta/]],
  ['t/data/day=1/a.parquet', 't/metadata/00003-ab.metadata.json', [/Iceberg/]],
  ['t/_delta_log/00000000000000000000.json', 't/a.parquet', [/Delta/]],
  ['t/data/a.parquet', 't/metadata/about.csv', [/^undefined$/]],
  ['manifest/a.csv', 'manifest/b.csv', [/^undefined$/]],
  ['t/_delta_log/00000000000000000001.json', 't/a.parquet', []],
  ['t/metadata/snap-1-ab.avro', 't/data/a.parquet', []],
  ['t/a.csv.sha256', 't/a.csv', []],
  ['t/a.csv.filepart', 't/b.csv', []],
])('queues, refuses or passes over %s beside %s', async (key, other, refusals) => {
  objects = [key, other].map((one) => ({ key: one, etag: 'e1' }));
  await handle(event(key));
  expect(queued.map(({ refused }) => String(refused))).toEqual(refusals.map((text) => expect.stringMatching(text)));
});
