import { expect, test } from 'vitest';
import { commandLine } from '../support/command.ts';

test('a pause outlives its command, is listed, and ends with resume', async () => {
  const { run, json, write } = commandLine();
  await run('load', write('orders/1.csv', 'id\n1\n'), '--feed', 'orders');
  expect(await run('queue', 'pause', 'ordrs')).toMatchObject({ code: 2, stderr: expect.stringContaining('orders') });
  expect((await run('queue', 'pause', 'Orders')).stdout).toContain('driftline queue resume orders');
  expect(await json('load', write('orders/2.csv', 'id\n2\n'), '--feed', 'orders')).toMatchObject({
    code: 0,
    loads: [{ status: 'waiting', reason: expect.stringContaining('paused') }],
  });
  expect(await json('queue')).toMatchObject({ queued: [], locks: [], paused: [{ feed: 'orders' }] });
  expect(await json('queue', 'resume', 'orders')).toMatchObject({ code: 0, loads: [{ status: 'loaded' }] });
  expect((await run('queue')).stdout).toBe('Nothing is queued.\n');
}, 120_000);
