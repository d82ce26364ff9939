import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { openLedger } from '../../../src/ledger/open.ts';
import { deploy, synthesize } from './deployment.ts';

/** The release with format 1. */
const RELEASE = '3ff45aa';
const CLOUD = ['--target', 'snowflake'];

/** Builds the release from this repository's history, and gives its `dist` folder. */
function buildRelease() {
  const cwd = mkdtempSync(join(tmpdir(), 'driftline-release-'));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  execFileSync('git', ['archive', '--output', join(cwd, 'release.tar'), RELEASE]);
  execFileSync('tar', ['-xf', 'release.tar'], { cwd });
  symlinkSync(resolve('node_modules'), join(cwd, 'node_modules'));
  execFileSync(process.execPath, ['scripts/build.mjs'], { cwd });
  return join(cwd, 'dist');
}

/** CloudFormation replaces one of these if its id, or a property that names it, changes. */
function lasting(templatePath) {
  return Object.entries(JSON.parse(readFileSync(templatePath, 'utf8')).Resources)
    .filter(([id, { Type }]) => /::(Bucket|Queue|Secret|Topic)$/.test(Type) || /(Storage|Identity)Role/.test(id))
    .map(([id, { Type, Properties = {} }]) => [
      id,
      Type,
      Object.entries(Properties).filter(([name]) => /^(\w*Name|Path|Fifo\w+)$/.test(name)),
    ]);
}

it('upgrades a stack of the first release in place, and then approves the file that it held', async () => {
  const dist = buildRelease();
  const deployed = await deploy('feeds: { prices: { onDrift: review } }', { scanMinutes: '0' }, dist);
  onTestFinished(() => deployed.close());
  await deployed.driftline(['setup', '--secrets'], deployed.secrets);
  await deployed.upload('prices/1.csv', 'id,price\n1,5\n');
  await deployed.ended('prices-1');
  await deployed.upload('prices/2.csv', 'id,price,currency\n2,6,EUR\n');
  await deployed.ended('prices-2');
  const [, change] = /driftline approve (c_\w+)/.exec(deployed.slack.messages[0]);
  expect(await deployed.rows('SELECT format_version FROM driftline.meta')).toEqual([['1']]);

  const before = lasting(synthesize(deployed.project, deployed.context, dist));
  expect(before.length).toBeGreaterThan(8);
  expect(lasting(await deployed.upgrade())).toEqual(expect.arrayContaining(before));

  // As two Lambdas would, each in its own session.
  await Promise.all([1, 2].map(() => openLedger(deployed.account.open())));
  expect(await deployed.rows('SELECT action FROM driftline.decisions')).toEqual([['upgrade']]);
  expect(await deployed.driftline(['approve', change, ...CLOUD])).toMatchObject({
    code: 0,
    changes: [{ status: 'applied' }],
    loads: [{ status: 'loaded' }],
  });
  await deployed.upload('prices/3.csv', 'id,price,currency\n3,7,NOK\n');
  await deployed.ended('prices-3');
  expect(await deployed.driftline(['replay', 'prices', ...CLOUD])).toMatchObject({ code: 0, replay: { files: 3 } });
  expect(await deployed.rows('SELECT currency FROM prices ORDER BY id')).toEqual([[null], ['EUR'], ['NOK']]);
}, 900_000);
