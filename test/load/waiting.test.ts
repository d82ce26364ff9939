import { expect, test, vi } from 'vitest';
import { listLoads } from '../../src/ledger/loads.ts';
import { endTurn, TABLES_AT_ONCE, takeTurn } from '../../src/queue/turns.ts';
import { arrive, idle, unattended } from '../support/arrivals.ts';
import { project } from '../support/project.ts';

/** Records what a step returns. */
function results(p, name) {
  const [step, found] = [p.steps[name], []];
  p.steps[name] = async (...input) => {
    found.push(await step(...input));
    return found.at(-1);
  };
  return found;
}

test('a worker that waits five minutes for a slot asks a dozen times at most, and then loads', async () => {
  const p = await project();
  const { queue } = p.session;
  for (let at = 0; at < TABLES_AT_ONCE; at++) await takeTurn(queue, `T${at}`, `busy ${at}`);
  const states = results(p, 'TakeFiles');
  await arrive(p, [await p.offer('id\n1\n')]);
  await vi.waitFor(() => expect(states.length).toBeGreaterThan(12), 20_000);
  await endTurn(queue, 'T0', 'busy 0');
  await idle(p);
  const pauses = states.slice(0, 12).map(({ pause }) => pause);
  expect([pauses[0], Math.max(...pauses) <= 60]).toEqual([3, true]);
  expect(pauses.reduce((sum, pause) => sum + pause)).toBeGreaterThan(300);
  expect([states.at(-1).pause, await p.rows('select id from t')]).toEqual([undefined, [[1]]]);
});

test.each(['OutOfTime', 'Sandbox.Timedout'])(
  'a step that ends as %s is tried twice, and its file fails',
  async (name) => {
    const p = await project();
    unattended(p);
    const step = p.steps.CompareSchemas;
    const slow = vi.fn(() => Promise.reject(Object.assign(new Error('It took too long.'), { name })));
    p.steps.CompareSchemas = slow;
    await arrive(p, [await p.offer('id\n1\n')]);
    await idle(p);
    expect(slow).toHaveBeenCalledTimes(2);
    expect(await listLoads(p.session.warehouse, {})).toMatchObject([{ status: 'failed', error: 'It took too long.' }]);
    p.steps.CompareSchemas = step;
    await p.load('id\n2\n');
  },
);

test("an execution's state says which files it has loaded, held and failed", async () => {
  const p = await project();
  p.feed({ onDrift: 'review' });
  const states = results(p, 'CleanUp');
  const files = [];
  for (const content of ['id\n1\n', '', 'id\n2\n', 'id,more\n3,a\n']) files.push(await p.offer(content));
  await arrive(p, files);
  await idle(p);
  const named = (...numbers) => ({
    count: numbers.length,
    latest: numbers.map((n) => expect.stringMatching(`^l_\\w+ t/${n}.csv$`)),
  });
  expect(states.at(-1).files).toEqual({ loaded: named(1, 3), failed: named(2), held: named(4) });
});
