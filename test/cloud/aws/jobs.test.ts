import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ListObjectsV2Command } from '@aws-sdk/client-s3';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { type Deployed, deploy, s3 } from './deployment.ts';

const settings = (retention: string) => `feeds:\n  prices: { onDrift: review }\nretention: { files: ${retention} }\n`;

let deployed: Deployed;
beforeAll(async () => {
  deployed = await deploy(settings('1 second'), { scanMinutes: '1440' });
  await deployed.driftline(['setup', '--secrets'], deployed.secrets);
});
afterAll(() => deployed?.close());

it('runs a decision, an unload and a prune in the worker, and destroys nothing under other settings', async () => {
  const run = (...args: string[]) => deployed.driftline([...args, '--target', 'snowflake']);
  const kept = async () =>
    (await s3.send(new ListObjectsV2Command({ Bucket: deployed.outputs.workBucket, Prefix: 'pinned/' }))).KeyCount;
  const setOwn = (retention: string) => writeFileSync(join(deployed.project, 'driftline.yml'), settings(retention));
  await deployed.upload('prices/1.csv', 'id,price\n1,5\n');
  await deployed.ended('prices-1');
  await deployed.upload('prices/2.csv', 'id,price,currency\n2,6,EUR\n');
  await deployed.ended('prices-2');
  const [held] = (await run('runs')).loads;
  const before = (await deployed.account.statements()).length;

  setOwn('9 days');
  const differs = expect.stringContaining('differs from the deployed');
  expect(await run('approve', held.changeId)).toMatchObject({
    code: 0,
    stderr: differs,
    loads: [{ status: 'loaded' }],
    changes: [{ status: 'applied' }],
  });
  expect(await run('unload', held.id)).toMatchObject({ code: 2, error: differs });
  expect(await run('prune')).toMatchObject({ code: 2, error: differs });
  expect(await run('prune', '--dry-run')).toMatchObject({ code: 0, pruned: { files: 2 } });
  expect([await kept(), await deployed.rows('SELECT COUNT(*) FROM prices')]).toEqual([2, [['2']]]);

  setOwn('1 second');
  expect(await run('unload', held.id)).toMatchObject({ code: 0, loads: [{ status: 'unloaded' }] });
  expect(await run('prune')).toMatchObject({ code: 0, pruned: { files: 2 } });
  expect([await kept(), await deployed.rows('SELECT id FROM prices')]).toEqual([0, [['1']]]);

  const commands = (await deployed.account.statements())
    .slice(before)
    .filter(({ tag }) => tag?.includes('"step":"command"'));
  expect(commands.length).toBeGreaterThan(0);
  expect(commands.filter(({ sql }) => /\b(INSERT|UPDATE|MERGE|DELETE|CREATE|DROP)\b/.test(sql))).toEqual([]);
  expect(deployed.slack.messages.filter((message) => message.includes(`approved ${held.changeId}`))).toHaveLength(1);
}, 900_000);
