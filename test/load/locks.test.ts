import { expect, test } from 'vitest';
import { memoryQueue } from '../../src/adapters/queue/memory.ts';
import { sweep } from '../../src/load/sweep.ts';
import { enqueue, filesIn } from '../../src/queue/entries.ts';
import { askForTurn, endTurn, heldLocks, OUTAGE, takeTurn } from '../../src/queue/turns.ts';

const holders = async (queue, tables) => (await heldLocks(queue, tables)).map(({ holder }) => holder);

test('the sweep frees the outage lock, slots and turns that no running execution holds', async () => {
  const queue = memoryQueue();
  const tables = ['A', 'B', 'C'];
  for (const table of tables) {
    await enqueue(queue, table, [{ key: 'k', value: {} }]);
    await queue.remove(filesIn(table), ['k']);
  }
  await takeTurn(queue, 'A', 'ended 1');
  await queue.claim(OUTAGE, 'ended 1');
  await takeTurn(queue, 'B', 'running 2');
  await askForTurn(queue, 'C', 'command-3');
  await sweep({
    queue,
    notifier: {},
    now: () => new Date(),
    workflow: { isRunning: async (name) => name === 'running' },
  });
  expect(await holders(queue, tables)).toEqual(['running 2', 'running 2', 'command-3']);
});

test('a worker that takes its turn twice holds one slot, and none once it has ended the turn', async () => {
  const queue = memoryQueue();
  // Both start from the same slot.
  const other = await takeTurn(queue, 'A', 'ab 1');
  await takeTurn(queue, 'B', 'ba 1');
  await endTurn(queue, 'A', 'ab 1', other);
  await endTurn(queue, 'B', 'ba 1', await takeTurn(queue, 'B', 'ba 1'));
  expect(await holders(queue, ['A', 'B'])).toEqual([]);
});

test('a worker that asks again while a command waits lets the command in', async () => {
  const queue = memoryQueue();
  await takeTurn(queue, 'A', 'worker 1');
  expect(await askForTurn(queue, 'A', 'command-1')).toBe(false);
  expect(await takeTurn(queue, 'A', 'worker 1')).toBeUndefined();
  expect(await askForTurn(queue, 'A', 'command-1')).toBe(true);
});
