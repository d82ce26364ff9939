import { expect, it, vi } from 'vitest';
import { replaceWorker } from '../../lambdas/abort.ts';
import { memoryQueue } from '../../src/adapters/queue/memory.ts';
import { eachMessage } from '../../src/hosts/aws/batch.ts';
import { count } from '../../src/hosts/aws/telemetry.ts';
import { enqueue } from '../../src/queue/entries.ts';
import { claimLane } from '../../src/queue/workers.ts';

vi.mock('../../src/hosts/aws/telemetry.ts', () => ({ count: vi.fn(), logger: { warn() {}, error() {} } }));

it('replaces a worker whose ending comes without its input, as it does under a KMS key', async () => {
  const queue = memoryQueue();
  const files = [{ id: 'l_1', feed: 't', file: 't/a.csv' }];
  await enqueue(queue, 'T', [{ key: 'a', value: { files, mode: { kind: 'load' } } }]);
  await claimLane(queue, 'T', 'dead 1234');
  const workflow = { isRunning: async () => false, start: vi.fn(async () => true) };
  await replaceWorker({ detail: { name: 'dead', status: 'TIMED_OUT', input: null } }, { queue, workflow });
  expect(workflow.start.mock.calls).toMatchObject([[expect.any(String), { lane: 'T' }]]);
});

it('counts an event that has failed three times, which SQS leaves out of its age', async () => {
  const Records = ['2', '3'].map((ApproximateReceiveCount) => ({
    body: '{}',
    attributes: { ApproximateReceiveCount },
  }));
  await eachMessage({ Records }, () => Promise.reject(new Error('refused')));
  expect(vi.mocked(count).mock.calls).toEqual([['EventsStuck']]);
});
