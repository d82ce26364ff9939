import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { DynamoDBClient } from '@aws-sdk/client-dynamodb';
import { expect, it, onTestFinished, vi } from 'vitest';
import { dynamoQueue } from '../../../src/adapters/queue/dynamodb.ts';
import { FORMAT_VERSION, openLedger } from '../../../src/ledger/open.ts';
import { deploy, eventually, synthesize } from './deployment.ts';

/** The releases with formats 1 and 2. */
const RELEASES = ['3ff45aa', '3a28d14'];
const CLOUD = ['--target', 'snowflake'];

/** Builds a release from this repository's history, and gives its `dist` folder. */
function buildRelease(commit) {
  const cwd = mkdtempSync(join(tmpdir(), 'driftline-release-'));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  execFileSync('git', ['archive', '--output', join(cwd, 'release.tar'), commit]);
  execFileSync('tar', ['-xf', 'release.tar'], { cwd });
  symlinkSync(resolve('node_modules'), join(cwd, 'node_modules'));
  execFileSync(process.execPath, ['scripts/build.mjs'], { cwd });
  return join(cwd, 'dist');
}

/** CloudFormation replaces one of these if its id, or a property that names it, changes. */
function lasting(templatePath) {
  return Object.entries(JSON.parse(readFileSync(templatePath, 'utf8')).Resources)
    .filter(
      ([id, { Type }]) =>
        /::(Bucket|Queue|Secret|Topic|Table|GlobalTable)$/.test(Type) || /(Storage|Identity)Role/.test(id),
    )
    .map(([id, { Type, Properties = {} }]) => [
      id,
      Type,
      Object.entries(Properties).filter(([name]) => /^(\w*Name|Path|Fifo\w+)$/.test(name)),
    ]);
}

/**
 * Starts a replay of STOCK, and stops its worker between two batches by asking for the table's turn, as a command would.
 * Returns the function that lets it go on.
 */
async function replayHalfWay(deployed) {
  const queue = dynamoQueue(new DynamoDBClient(), deployed.outputs.queueTable);
  const isFree = async () => expect(await queue.holder('turn:STOCK')).toBeUndefined();
  await eventually(isFree);
  const laptop = new AbortController();
  const command = deployed.driftline(['replay', 'stock', ...CLOUD], {}, laptop.signal);
  await vi.waitUntil(() => queue.holder('turn:STOCK'), { timeout: 120_000, interval: 20 });
  await queue.claim('next:STOCK', 'test');
  await eventually(isFree);
  laptop.abort();
  await command;
  // As format 2 queued a replay that had begun: its kept files, and then its last step.
  const entries = await queue.first('files:STOCK');
  expect(entries.map(({ value }) => value.mode.kind)).toEqual(['replayed', 'replayed', 'finish-replay']);
  return () => queue.release('next:STOCK', 'test');
}

it('upgrades a stack through each release in place, with a held file, queued files and a replay in mid-run', async () => {
  const [first, second] = RELEASES.map(buildRelease);
  const settings = 'feeds: { prices: { onDrift: review }, stock: { mode: merge, key: [sku] } }';
  const deployed = await deploy(settings, { scanMinutes: '0' }, first);
  onTestFinished(() => deployed.close());
  await deployed.account.control('unordered');
  const send = async (name, content) => {
    await deployed.upload(`${name}.csv`, content);
    await deployed.ended(name.replace('/', '-'));
  };
  const format = async () => Number(await deployed.rows('SELECT format_version FROM driftline.meta'));
  await deployed.driftline(['setup', '--secrets'], deployed.secrets);
  await send('prices/1', 'id,price\n1,5\n');
  await send('prices/2', 'id,price,currency\n2,6,EUR\n');
  const [, change] = /driftline approve (c_\w+)/.exec(deployed.slack.messages[0]);
  expect(await format()).toBe(1);

  const before = lasting(synthesize(deployed.project, deployed.context, first));
  expect(before.length).toBeGreaterThan(8);
  before.push(...lasting(await deployed.upgrade(second)));
  await send('stock/1', 'sku,qty\na,1\nb,2\n');
  await send('stock/2', 'sku,qty\nb,3\nc,4\n');
  await deployed.rows("UPDATE stock SET qty = 99 WHERE sku = 'a'");
  const goOn = await replayHalfWay(deployed);
  await deployed.upload('stock/3.csv', 'sku,qty\nc,5\nd,6\n');
  await deployed.upload('stock/4.csv', 'sku,qty\nd,7\n');
  await eventually(async () => expect(await deployed.queued()).toBe(5));
  expect(await format()).toBe(2);

  expect(lasting(await deployed.upgrade())).toEqual(expect.arrayContaining(before));
  await deployed.account.control('ordered');
  // As two Lambdas would, each in its own session.
  await Promise.all([1, 2].map(() => openLedger(deployed.account.open())));
  expect(await format()).toBe(FORMAT_VERSION);
  expect(await deployed.rows("SELECT 1 FROM driftline.decisions WHERE action = 'upgrade'")).toHaveLength(
    FORMAT_VERSION - 1,
  );

  await goOn();
  await eventually(async () => expect(await deployed.queued()).toBe(0), 300);
  // The replay has undone the edit, and the files behind it have loaded once.
  expect((await deployed.rows('SELECT sku || qty FROM stock ORDER BY 1')).flat()).toEqual(['a1', 'b3', 'c5', 'd7']);
  expect((await deployed.rows("SELECT status FROM driftline.loads WHERE feed = 'stock'")).flat()).toEqual(
    Array(4).fill('loaded'),
  );

  expect(await deployed.driftline(['approve', change, ...CLOUD])).toMatchObject({
    code: 0,
    changes: [{ status: 'applied' }],
    loads: [{ status: 'loaded' }],
  });
  await send('prices/3', 'id,price,currency\n3,7,NOK\n');
  expect(await deployed.driftline(['replay', 'prices', ...CLOUD])).toMatchObject({ code: 0, replay: { files: 3 } });
  expect(await deployed.rows('SELECT currency FROM prices ORDER BY id')).toEqual([[null], ['EUR'], ['NOK']]);
}, 1_200_000);
