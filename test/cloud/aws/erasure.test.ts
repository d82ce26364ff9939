import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { GetObjectCommand, ListObjectsV2Command } from '@aws-sdk/client-s3';
import { GetExecutionHistoryCommand } from '@aws-sdk/client-sfn';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { type Deployed, deploy, s3, sfn } from './deployment.ts';

const GONE = 'gone@example.com';

let deployed: Deployed;
beforeAll(async () => {
  deployed = await deploy('feeds:\n  people: { mode: merge, key: [id] }\n', { scanMinutes: '1440' });
  await deployed.driftline(['setup', '--secrets'], deployed.secrets);
});
afterAll(() => deployed?.close());

/** Stands between a command and the AWS emulator, and notes each request. */
async function recorder() {
  const requests = [];
  const server = createServer(async (asked, answer) => {
    const { url, method, headers } = asked;
    const body = Buffer.concat(await asked.toArray());
    requests.push({ url, body: String(body) });
    const onward = request(new URL(url, process.env.AWS_ENDPOINT_URL), { method, headers }, (given) =>
      given.pipe(answer.writeHead(given.statusCode, given.headers)),
    );
    onward.end(body);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  return { requests, env: { AWS_ENDPOINT_URL: `http://127.0.0.1:${server.address().port}` } };
}

it('erases in the worker: no file reaches the command, and the value stays in no file, statement or history', async () => {
  await deployed.upload('people/1.csv', 'id,email\n1,old@example.com\n2,bo@example.com\n');
  await deployed.ended('people-1');
  await deployed.upload('people/2.csv', `id,email\n1,${GONE}\n3,cy@example.com\n`);
  await deployed.ended('people-2');
  const earlier = new Set((await deployed.executions()).map(({ executionArn }) => executionArn));
  const before = (await deployed.account.statements()).length;

  const { requests, env } = await recorder();
  const run = (...args: string[]) => deployed.driftline([...args, '--target', 'snowflake'], env);
  const asked = await run('forget', 'people', `email=${GONE}`, '--dry-run');
  expect(asked).toMatchObject({ code: 1, forgotten: { choice: { wholeKey: { fileRows: 2 } } } });
  const done = await run('forget', 'people', `email=${GONE}`, '--matching-only');
  expect(done, done.error).toMatchObject({
    code: 0,
    forgotten: { ...asked.forgotten.choice.matchingOnly, rows: 1, remaining: [] },
  });
  expect(requests.filter(({ url }) => url.includes('pinned'))).toEqual([]);
  expect(requests.filter(({ body }) => body.includes(GONE)).map(({ url }) => url)).toEqual(
    Array(2).fill(expect.stringContaining('/scratch/forget-')),
  );

  const kept = [JSON.stringify([(await deployed.account.statements()).slice(before), deployed.slack.messages])];
  const Bucket = deployed.outputs.workBucket;
  for (const { Key } of (await s3.send(new ListObjectsV2Command({ Bucket }))).Contents)
    kept.push(await (await s3.send(new GetObjectCommand({ Bucket, Key }))).Body.transformToString());
  const executions = (await deployed.executions()).filter(({ executionArn }) => !earlier.has(executionArn));
  for (const { executionArn } of executions)
    kept.push(JSON.stringify(await sfn.send(new GetExecutionHistoryCommand({ executionArn }))));
  expect(kept.filter((text) => text.includes('RunJob')).length).toBeGreaterThan(1);
  expect(kept.filter((text) => text.includes(GONE))).toEqual([]);

  expect(await run('replay', 'people')).toMatchObject({ code: 0 });
  expect(await deployed.rows('SELECT id FROM people ORDER BY 1')).toEqual([['2'], ['3']]);
}, 900_000);
