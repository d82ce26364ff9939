import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { jobRecords } from '../../src/ledger/job-records.ts';
import { getLoad } from '../../src/ledger/loads.ts';
import { ownTables } from '../../src/load/backups.ts';
import { loadFiles } from '../../src/load/files.ts';
import { forget } from '../../src/load/forget/index.ts';
import { prune } from '../../src/load/prune.ts';
import { approveChange } from '../../src/load/review.ts';
import { unloadFiles } from '../../src/load/unload.ts';
import { arrive, idle } from '../support/arrivals.ts';
import { lines, project } from '../support/project.ts';
import { MERGE, replay, undoSuite } from './suites/undo.ts';

undoSuite();

const keptFiles = (p) => p.session.store.list('pinned/');
const loseKeptFiles = async (p) => p.session.store.remove(await keptFiles(p));

describe('a kept file', () => {
  test('is there once for each content, whichever feeds it went to', async () => {
    const p = await project();
    for (const feed of ['t', 'u']) await p.load('id\n1\n', { feed });
    await p.load('id\n1\n', { name: '1.csv', status: 'duplicate' });
    expect(await keptFiles(p)).toHaveLength(1);
  });

  test('that is gone is fetched from its source, unless that has other content now', async () => {
    const p = await project();
    p.feed(MERGE);
    const wrong = await p.load('id,v\n1,b\n', { name: '0.csv' });
    await p.load('id,v\n1,b\n2,a\n');
    await loseKeptFiles(p);
    p.write('t/1.csv', 'id,v\n1,edited\n');
    const refused = await unloadFiles(p.session, [wrong.id]);
    expect(refused.replays).toMatchObject([{ status: 'failed', reason: expect.stringContaining('t/1.csv') }]);
    expect([refused.loads[0].status, await p.rows('select _source_file from t where id = 1')]).toEqual([
      'loaded',
      [['t/0.csv']],
    ]);
    p.write('t/1.csv', 'id,v\n1,b\n2,a\n');
    await unloadFiles(p.session, [wrong.id]);
    expect(await p.rows('select distinct _source_file from t')).toEqual([['t/1.csv']]);
  });

  test('that is gone for good leaves its appended rows to be carried over', async () => {
    const p = await project();
    await p.load('id,v\n1,a\n');
    await loseKeptFiles(p);
    fs.rmSync(path.join(p.dir, 't/1.csv'));
    await p.load('id,v\n2,b\n');
    const named = expect.stringContaining('t/1.csv');
    expect(await replay(p)).toMatchObject({ files: 1, rowsBefore: 2, rowsAfter: 2, warnings: [named] });
    expect(p.alerts.at(-1).message).toEqual(named);
  });
});

describe('a replay', () => {
  test("leaves another feed's rows in the same table as they are", async () => {
    const p = await project();
    p.config({ feeds: { t: {}, u: { table: 't' } } });
    await p.load('id,v\n1,-\n');
    await p.load('id,v\n2,-\n', { feed: 'u' });
    p.config({ feeds: { t: { nulls: ['-'] }, u: { table: 't', nulls: ['-'] } } });
    await replay(p);
    expect(await p.rows('select v from t order by id')).toEqual([[null], ['-']]);
  });

  test('of a dropped table says so if no file is kept, and creates nothing', async () => {
    const p = await project();
    await p.load('id\n1\n');
    await p.sql('drop table t');
    await loseKeptFiles(p);
    fs.rmSync(path.join(p.dir, 't'), { recursive: true });
    expect((await replay(p, { status: 'failed' })).reason).toMatch(/none of its files is kept/);
    await expect(p.rows('select * from t')).rejects.toThrow(/does not exist/);
  });

  test('refuses a table that the user made', async () => {
    const p = await project();
    await p.sql('create table t (id int)');
    p.feed({ table: 't' });
    await p.load('id\n1\n');
    expect((await replay(p, { status: 'failed' })).reason).toMatch(/did not create it/);
  });

  test('that fails a data test changes nothing until it is approved', async () => {
    const p = await project();
    await p.load('id,v\n1,-\n2,b\n');
    p.feed({ nulls: ['-'], columns: { v: { tests: ['not_null'] } } });
    const { changeId } = await replay(p, { status: 'held' });
    expect(await p.rows('select count(v) from t')).toEqual([[2]]);
    expect((await ownTables(p.session.warehouse)).filter((name) => /^(REPLAY|STAGE)_/.test(name))).toEqual([]);
    expect((await approveChange(p.session, { changeId })).replay.status).toBe('replayed');
    expect(await p.rows('select count(v) from t')).toEqual([[1]]);
  });

  test('loads rejected rows once the setting is right, and updates their record', async () => {
    const p = await project();
    await p.load('id,qty\n0,5\n');
    const load = await p.load(`id,qty\n${lines(300, (i) => `${i},${i === 7 ? '--' : i}`)}`);
    expect(load.rowsRejected).toBe(1);
    p.feed({ nulls: ['--'] });
    await replay(p);
    expect(await getLoad(p.session.warehouse, load.id)).toMatchObject({ rowsLoaded: 300, rowsRejected: 0 });
    expect(await p.rejected(load)).toEqual([]);
  });

  test('makes a file that arrives meanwhile wait behind it', async () => {
    const p = await project();
    p.feed(MERGE);
    await p.load('id,v\n1,a\n');
    const [late, finish] = [await p.offer('id,v\n1,b\n'), p.steps.FinishReplay];
    p.steps.FinishReplay = async (event, context) => {
      await arrive(p, [late]);
      return finish(event, context);
    };
    expect((await replay(p)).files).toBe(1);
    await idle(p);
    expect(await p.rows('select v from t')).toEqual([['b']]);
  });

  test('joins a rename that was missed, and keeps the column that it no longer fills', async () => {
    const p = await project();
    await p.load('id,town\n1,Oslo\n');
    await p.load('id,k7\n2,Lyon\n');
    p.feed({ columns: { town: { aliases: ['k7'] } } });
    await replay(p);
    expect(await p.rows('select town, k7 from t order by id')).toEqual([
      ['Oslo', null],
      ['Lyon', null],
    ]);
  });
});

test('a file whose rows were deleted by hand can be unloaded, and then loads again', async () => {
  const p = await project();
  await p.load('id\n1\n');
  const load = await p.load('id\n2\n', { name: 'a.csv' });
  await p.sql('delete from t where id = 2');
  await p.load('id\n2\n', { name: 'a.csv', status: 'duplicate' });
  await unloadFiles(p.session, [load.id]);
  await p.load('id\n2\n', { name: 'a.csv' });
  expect(await p.rows('select id from t order by 1')).toEqual([[1], [2]]);
});

test("a column that turns to text has each sender's spelling, and its keys stay apart", async () => {
  const p = await project();
  p.feed(MERGE);
  await p.load('id,v\n2.10,a\n3.5,b\n');
  await loadFiles(p.session, [await p.offer('id,v\n2.10,c\n4.1b,d\n')], { yes: true });
  expect(await p.rows('select id, v from t order by 1')).toEqual([
    ['2.10', 'c'],
    ['3.5', 'b'],
    ['4.1b', 'd'],
  ]);
});

test('an erased row does not come back from the source, from an older version of its key, or from a held file', async () => {
  const p = await project();
  p.feed({ ...MERGE, onDrift: 'review' });
  await p.load('id,email\n1,old@example.com\n2,bo@example.com\n');
  await p.load('id,email\n1,ada@example.com\n');
  const held = await p.load('id,email,n\n1,ada@example.com,1\n3,cy@example.com,2\n', { status: 'held' });
  await forget(p.session, 't', 'email', 'ada@example.com', { scope: 'whole-key' });
  await p.approve(held);
  await replay(p);
  expect(await p.rows('select id from t order by 1')).toEqual([[2], [3]]);
  await loseKeptFiles(p);
  await replay(p, { status: 'failed' });
  expect(await p.rows('select id from t order by 1')).toEqual([[2], [3]]);
});

test("prune clears a leftover stage, and keeps a held file's copy however old it is", async () => {
  const p = await project();
  p.config({ feeds: { t: { onDrift: 'review' } }, retention: { files: '1 day' } });
  await p.load('id\n1\n');
  const held = await p.load('id,hue\n2,red\n', { status: 'held' });
  const stage = `DRIFTLINE.STAGE_${'A'.repeat(20)}_0`;
  await p.sql(`create table ${stage} (a int)`);
  p.session.now = () => new Date(Date.now() + 9 * 86_400_000);
  for (const dryRun of [true, false])
    expect(await prune(p.session, { dryRun })).toMatchObject({ files: 1, stages: [stage] });
  expect(await prune(p.session)).toMatchObject({ files: 0, stages: [] });
  fs.rmSync(path.join(p.dir, 't'), { recursive: true });
  expect((await p.approve(held)).loads).toMatchObject([{ status: 'loaded' }]);
});

test('a job refuses more loads than it can hold, and reads none of their profiles', async () => {
  const p = await project();
  for (const id of [1, 2, 3]) await p.load(`id\n${id}\n`);
  const read = (most) => jobRecords(p.session.warehouse, 'TRUE', most);
  expect((await read(3)).map(({ profile, load }) => [load.status, profile])).toEqual(
    Array(3).fill(['loaded', undefined]),
  );
  await expect(read(2)).rejects.toThrow('Over 2 loads');
});
