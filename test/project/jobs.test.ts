import { describe, expect, test, vi } from 'vitest';
import { localWorkflow } from '../../src/hosts/local/workflow.ts';
import { getChange } from '../../src/ledger/changes.ts';
import { listDecisions } from '../../src/ledger/decisions.ts';
import { withLease } from '../../src/ledger/lease.ts';
import { runReplay } from '../../src/load/replay/run.ts';
import { approveChange, rejectChange, rollBackChange } from '../../src/load/review.ts';
import { unloadFiles } from '../../src/load/unload.ts';
import { SqlError, Stale, Transient, UsageError } from '../../src/model/errors.ts';
import { fingerprintNow, markOf } from '../../src/project/jobs/fingerprint.ts';
import { pruneAll, pruneUnattended } from '../../src/project/jobs/prune.ts';
import { filesIn } from '../../src/queue/entries.ts';
import { project } from '../support/project.ts';

/** A file that waits for HUE to be approved, under workers that behave as the deployed ones do. */
async function held() {
  const p = await project();
  p.session.workflow = localWorkflow(() => p.session, { steps: p.steps, pause: 1, outlastsOutages: true });
  p.feed({ onDrift: 'review' });
  const first = await p.load('id\n1\n');
  await p.sql('create view v as select id from t');
  const load = await p.load('id,hue\n2,red\n', { status: 'held' });
  const actions = async () => (await listDecisions(p.session.warehouse)).map(({ action }) => action);
  return Object.assign(p, { first, held: load, changeId: load.changeId, actions });
}

describe('a decision', () => {
  test('is written by the worker: its command writes nothing to the warehouse, and reads no file', async () => {
    const p = await held();
    const { warehouse, store } = p.session;
    const used = [];
    const command = {
      ...p.session,
      warehouse: { dialect: warehouse.dialect, query: (sql) => used.push(sql.split(/\s/)[0]) && warehouse.query(sql) },
      store: {
        read: (key) => used.push(key.split('-')[0]) && store.read(key),
        remove: store.remove,
      },
    };
    expect(await approveChange(command, { changeId: p.changeId })).toMatchObject({
      changes: [{ status: 'applied', decidedBy: 'tester' }],
      loads: [{ status: 'loaded' }],
    });
    expect(await rollBackChange(command, p.changeId)).toMatchObject({ status: 'rolled_back' });
    expect(new Set(used)).toEqual(new Set(['SELECT', 'scratch/reply']));
    expect(p.alerts.slice(-2).map(({ message }) => message)).toEqual([
      `tester approved ${p.changeId}, and 1 file loaded.`,
      `tester rolled back ${p.changeId}.`,
    ]);
  });

  test('that is refused gives its command the error, and the queue goes on', async () => {
    const p = await held();
    await expect(rollBackChange(p.session, p.changeId)).rejects.toThrow(UsageError);
    await rejectChange(p.session, p.changeId);
    await expect(p.approve(p.held)).rejects.toThrow('is declined, and no file waits for it');
    await p.load('id\n3\n');
    expect(await p.actions()).toEqual(['reject']);
  });

  test('is made once although each call of RunJob is repeated', async () => {
    const p = await held();
    const { RunJob } = p.steps;
    p.steps.RunJob = (event, context) => RunJob(event, context).then(() => RunJob(event, context));
    expect((await p.approve(p.held)).loads).toMatchObject([{ status: 'loaded' }]);
    await rollBackChange(p.session, p.changeId);
    expect([await p.actions(), await p.types('v')]).toEqual([['approve', 'rollback'], { ID: 'integer' }]);
  });

  test.each(['approve', 'reject'])(
    'to %s is made once although the queue fails at each of its writes',
    async (kind) => {
      const p = await held();
      const { RunJob } = p.steps;
      const failed = new Set();
      p.steps.RunJob = (event, context) => {
        const once = (method) => async (list, items) => {
          const call = `${event.state.round} ${method} ${list} ${items.length}`;
          if (!failed.has(call) && failed.add(call)) throw new Transient('throttled');
          return context.queue[method](list, items);
        };
        return RunJob(event, { ...context, queue: { ...context.queue, add: once('add'), remove: once('remove') } });
      };
      await (kind === 'approve' ? p.approve(p.held) : rejectChange(p.session, p.changeId));
      expect(failed.size).toBeGreaterThan(2);
      expect([await p.actions(), await p.session.queue.count(filesIn('T'))]).toEqual([[kind], 0]);
    },
  );

  test('goes on when its command loses the connection', async () => {
    const p = await held();
    const workflow = { ...p.session.workflow, follow: () => Promise.reject(new Error('socket hang up')) };
    const approving = approveChange({ ...p.session, workflow }, { changeId: p.changeId });
    await expect(approving).rejects.toThrow(/socket hang up.*goes on/s);
    await p.session.workflow.drained();
    expect([await p.actions(), await p.rows('select count(hue) from v')]).toEqual([['approve'], [[1]]]);
  });

  test.each([
    ['a file has loaded', (p) => p.load('id\n3\n')],
    ['a view was edited', (p) => p.sql('create or replace view v as select id from t where id > 0')],
    ['the settings differ', (p) => p.feed({ onDrift: 'review', nulls: ['red'] })],
  ])('is refused by the worker if %s since its plan was shown', async (_, move) => {
    const p = await held();
    const { session, changeId } = p;
    const mark = async () =>
      markOf('approve', await fingerprintNow(session, await getChange(session.warehouse, changeId)));
    const fingerprint = await mark();
    await move(p);
    await expect(approveChange(session, { changeId }, { fingerprint })).rejects.toThrow(Stale);
    expect(await p.types()).not.toHaveProperty('HUE');
    expect((await approveChange(session, { changeId }, { fingerprint: await mark() })).changes[0].status).toBe(
      'applied',
    );
  });
});

test('a command whose settings are not the deployed ones says so, and destroys nothing', async () => {
  const p = await held();
  const warnings = [];
  const watcher = { onWarning: (warning) => warnings.push(warning) };
  const config = { ...p.session.config, retention: { files: 0 } };
  const command = { ...p.session, config, workflow: { ...p.session.workflow, runsUnder: async () => false } };
  await approveChange(command, { changeId: p.changeId }, watcher);
  expect(await pruneAll(command, { ...watcher, dryRun: true })).toMatchObject({ files: 0 });
  expect((await unloadFiles(command, [p.first.id], { ...watcher, dryRun: true })).replays).toHaveLength(1);
  expect(warnings).toEqual(Array(3).fill(expect.stringContaining('differs from the deployed')));
  for (const work of [
    () => pruneAll(command),
    () => unloadFiles(command, [p.first.id]),
    () => runReplay(command, { feed: 't', cause: 'replay' }),
    () => rollBackChange(command, p.changeId),
  ])
    await expect(work()).rejects.toThrow('differs from the deployed');
  expect([await p.actions(), (await p.session.store.list('pinned/')).length]).toEqual([['approve'], 2]);
});

test("a prune waits for each table's turn", async () => {
  const p = await project();
  p.config({ retention: { files: '1 day' } });
  await p.load('id\n1\n', { feed: 'a' });
  await p.load('id\n2\n', { feed: 'b' });
  p.session.now = () => new Date(Date.now() + 2 * 86_400_000);
  const kept = async () => (await p.session.store.list('pinned/')).length;
  const [pruning] = await withLease(p.session, 'B', async () => {
    const started = pruneAll(p.session);
    await vi.waitFor(async () => expect(await p.session.queue.count(filesIn('B'))).toBe(1), 20_000);
    await vi.waitFor(async () => expect(await kept()).toBe(1), 20_000);
    return [started];
  });
  expect([await pruning, await kept()]).toMatchObject([{ files: 2 }, 0]);
});

test('the daily prune queues a job for each table, and one that fails fails its execution', async () => {
  const p = await project();
  p.config({ feeds: { a: { retention: { files: '1 day' } } } });
  await p.load('id\n1\n', { feed: 'a' });
  await p.load('id\n2\n', { feed: 'b' });
  p.session.now = () => new Date(Date.now() + 2 * 86_400_000);
  const { RunJob, RecordJobFailure } = p.steps;
  const failures = [];
  p.steps.RunJob = (event, context) =>
    event.state.lane === 'B' ? Promise.reject(new SqlError('no privilege')) : RunJob(event, context);
  p.steps.RecordJobFailure = (event, context) =>
    RecordJobFailure(event, context).then((state) => failures.push(state.failed) && state);
  await pruneUnattended(p.session);
  await p.session.workflow.drained();
  expect(await p.session.store.list('pinned/')).toHaveLength(1);
  expect(failures).toEqual([{ Error: 'JobFailed', Cause: 'prune: no privilege' }]);
});

test('the daily prune leaves the kept files of a ledger that is lost', async () => {
  const p = await project();
  p.config({ retention: { files: '400 days' } });
  await p.load('id\n1\n');
  await p.session.store.write('pinned/l_stray', 'id\n');
  expect(await pruneUnattended(p.session)).toMatchObject({ files: 1 });
  await p.session.workflow.drained();
  await p.sql('delete from driftline.loads');
  expect(await pruneUnattended(p.session)).toMatchObject({ files: 0 });
  await p.session.workflow.drained();
  expect(await p.session.store.list('pinned/')).toHaveLength(1);
});
