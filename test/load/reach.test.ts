import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { getLoad, listLoads } from '../../src/ledger/loads.ts';
import { batchKey } from '../../src/load/batch/batch.ts';
import { loadFiles } from '../../src/load/files.ts';
import { retryLoad } from '../../src/load/retry.ts';
import { SqlError } from '../../src/model/errors.ts';
import { lines, project } from '../support/project.ts';
import { CDC, day, reachSuite, unload } from './suites/reach.ts';
import { MERGE, replay } from './suites/undo.ts';

reachSuite();

const flat = async (p, query) => (await p.rows(query)).join(' ');

/** Changes or removes Driftline's copy of a load, and removes the sender's. */
async function tamper(p, load, content?) {
  const [[key]] = await p.rows(`select kept from driftline.loads where id = '${load.id}'`);
  await (content ? p.session.store.write(key, content) : p.session.store.remove([key]));
  fs.rmSync(path.join(p.dir, load.file));
}

/** Makes a step fail as a killed process would, until it is put back. */
function breaking(p, name) {
  const { [name]: step, RecordFailure } = p.steps;
  p.steps[name] = p.steps.RecordFailure = () => Promise.reject(new Error('killed'));
  return () => Object.assign(p.steps, { [name]: step, RecordFailure });
}

describe('what cannot be done rightly writes nothing', () => {
  test.each([
    ['is gone', undefined, /no copy of t.2031-05-21/],
    ['was altered', 'id,op\n1,U\n', /no longer matches its checksum/],
  ])('a late file is held if a later one %s, and is placed once that is mended', async (_, content, why) => {
    const p = await project();
    p.feed(CDC);
    await p.load('id,op\n1,U\n2,U\n', day(19));
    await tamper(p, await p.load('id,op\n1,D\n', day(21)), content);
    const held = await p.load('id,op,hue\n1,U,red\n3,U,tan\n', { ...day(20), status: 'held' });
    expect([held.reason, await flat(p, 'select id from t'), await p.types()]).toEqual([
      expect.stringMatching(why),
      '2',
      { ID: 'integer', OP: 'text' },
    ]);
    p.write('t/2031-05-21.csv', 'id,op\n1,D\n');
    await p.approve(held);
    expect(await flat(p, 'select id from t order by 1')).toBe('2 3');
  });

  test('an unload under another salt is refused if it must read a file', async () => {
    const p = await project();
    p.session.hashSalt = async () => 'pepper';
    p.feed({ ...MERGE, columns: { email: { protect: 'hash' } } });
    const first = await p.load('id,email\n1,a@example.com\n');
    await p.load('id,email\n1,a@example.com\n2,b@example.com\n');
    const before = await p.rows('select * from t order by id');
    p.session.hashSalt = async () => '';
    expect(await unload(p, first)).toMatchObject({ status: 'failed', reason: expect.stringContaining('SALT') });
    expect(await p.rows('select * from t order by id')).toEqual(before);
  });

  test('a replay is refused if the transform reads the table, even through a view', async () => {
    const p = await project();
    await p.load('id\n1\n');
    await p.sql('create view seen as select id from t');
    p.write('t.sql', 'select id from {{ stage }} where id not in (select id from seen)');
    p.feed({ transform: 't.sql' });
    expect((await replay(p, { status: 'failed' })).reason).toMatch(/reads T itself/);
  });

  test('a conversion that would split a key waits for a second approval, with the table as it was', async () => {
    const p = await project();
    p.feed(MERGE);
    await p.load('id,v\n7,a\n');
    await p.load('id,v\n7.0,b\n');
    const held = await p.load('id,v\nA1,c\n', { status: 'held' });
    const types = await p.types();
    expect((await p.approve(held)).loads).toMatchObject([
      { status: 'held', reason: expect.stringContaining('would be two') },
    ]);
    expect(await p.types()).toEqual(types);
    await p.approve(held);
    expect(await flat(p, 'select id, v from t order by 1')).toBe('7.0,b A1,c');
  });

  test('a late file that breaks a test only beside the newer rows is held', async () => {
    const p = await project();
    p.feed({ ...MERGE, columns: { seat: { tests: ['unique'] } } });
    await p.load('id,seat\n1,a\n', day(19));
    await p.load('id,seat\n2,b\n', day(21));
    const held = await p.load('id,seat\n3,b\n', { ...day(20), status: 'held' });
    expect(await flat(p, 'select count(*) from t')).toBe('2');
    expect((await p.approve(held)).loads).toMatchObject([{ status: 'loaded' }]);
    await p.load('id,seat\n4,c\n', day(22));
  });
});

describe('a replay', () => {
  test('says that hand edits would go, and runs only the plan that was shown', async () => {
    const p = await project();
    p.feed(MERGE);
    await p.load('id,v\n1,a\n2,b\n');
    await p.sql("update t set v = 'edited' where id = 1");
    const { fingerprint, warnings, difference } = await replay(p, { dryRun: true });
    expect([warnings, difference.rowsChanged]).toEqual([[expect.stringContaining('hand edits')], 1]);
    p.feed({ ...MERGE, nulls: ['b'] });
    expect((await replay(p, { fingerprint, status: 'failed' })).reason).toMatch(/since this was previewed/);
    p.feed(MERGE);
    await replay(p, { fingerprint });
    expect(await flat(p, 'select v from t order by id')).toBe('a b');
  });

  test('that is swapped twice keeps its first backup', async () => {
    const p = await project();
    await p.load('id,v\n1,-\n');
    p.feed({ nulls: ['-'] });
    const { SwapRows } = p.steps;
    p.steps.SwapRows = async (event, context) => {
      const forgetful = { ...context, store: { ...context.store, write: async () => {} } };
      await SwapRows(event, forgetful);
      return SwapRows(event, context);
    };
    expect(await flat(p, `select v from ${(await replay(p)).backup}`)).toBe('-');
  });

  test('gives up if the table keeps changing under it', async () => {
    const p = await project();
    await p.load('id\n1\n');
    const { FinishReplay } = p.steps;
    let columns = 0;
    p.steps.FinishReplay = async (event, context) => {
      await p.sql(`alter table t add column c${++columns} int`);
      return FinishReplay(event, context);
    };
    expect((await replay(p, { status: 'failed' })).reason).toMatch(/kept changing/);
  });
});

describe('what is owed', () => {
  test('a burst of late files is one job, and one that was cut short shows as waiting until it is retried', async () => {
    const p = await project();
    p.feed(CDC);
    await p.load('id,op\n1,D\n2,U\n', day(28));
    const mend = breaking(p, 'SwapRows');
    const files = [await p.offer('id,op\n1,U\n', day(20)), await p.offer('id,op\n3,U\n', day(21))];
    await loadFiles(p.session, files).catch(() => undefined);
    const waiting = await listLoads(p.session.warehouse, { status: 'waiting' });
    expect([waiting.length, waiting[0].reason, await flat(p, 'select id from t')]).toEqual([
      2,
      expect.stringContaining('driftline retry'),
      '2',
    ]);
    mend();
    expect(await retryLoad(p.session, waiting[0].id)).toMatchObject([{ status: 'loaded' }, { status: 'loaded' }]);
    expect(await flat(p, 'select id from t order by 1')).toBe('2 3');
  });

  test('a conversion that was cut short after its DDL is finished before the next file loads', async () => {
    const p = await project();
    await p.load('id,bin\n1,7.50\n');
    const held = await p.load('id,bin\n2,A7\n', { status: 'held' });
    const mend = breaking(p, 'SwapRows');
    await p.approve(held).catch(() => undefined);
    mend();
    await p.load('id,bin\n3,B1\n');
    expect(await flat(p, 'select bin from t order by id')).toBe('7.50 A7 B1');
  });

  test('unloading brings back the file that was skipped for it', async () => {
    const p = await project();
    p.feed({ mode: 'replace' });
    await p.load('v\nmon\n', day(19));
    const wednesday = await p.load('v\nwed\n', day(21));
    const tuesday = await p.load('v\ntue\n', { ...day(20), status: 'skipped' });
    await unload(p, wednesday);
    expect([await flat(p, 'select v from t'), (await getLoad(p.session.warehouse, tuesday.id)).status]).toEqual([
      'tue',
      'loaded',
    ]);
  });

  test('a held file is judged again after an unload', async () => {
    const p = await project();
    p.feed({ columns: { id: { tests: ['unique'] } }, onOverwrite: 'append' });
    await p.load(`id\n${lines(3, (i) => i)}`);
    const wrong = await p.load('id\n9\n');
    const held = await p.load('id\n8\n9\n', { status: 'held' });
    await unload(p, wrong);
    expect((await getLoad(p.session.warehouse, held.id)).status).toBe('loaded');
    expect((await p.change(held)).status).toBe('rejected');
  });
});

test('rows that were approved past a test hold no later file, and new ones do', async () => {
  const p = await project();
  p.feed({ ...MERGE, columns: { state: { tests: [{ accepted_values: { values: ['open'] } }] } } });
  await p.load('id,state,n\n1,open,1\n');
  await p.approve(await p.load('id,state,n\n2,odd,1\n', { status: 'held' }));
  await p.load('id,state,n\n2,odd,2\n3,open,1\n');
  await p.load('id,state,n\n2,open,2\n4,odd,1\n', { status: 'held' });
});

test('a batch that another release began is started again', async () => {
  const p = await project();
  const { CompareSchemas } = p.steps;
  let rounds = 0;
  p.steps.CompareSchemas = async (event, context) => {
    if (rounds++ === 0) await p.session.store.write(batchKey(event.state), '{"entries":[],"settled":true}');
    return CompareSchemas(event, context);
  };
  await p.load('id\n1\n');
  expect([rounds, await flat(p, 'select id from t')]).toEqual([2, '1']);
});

test('a conversion under a transform keeps the spelling too', async () => {
  const p = await project();
  p.write('t.sql', 'select id, bin as place from {{ stage }}');
  p.feed({ transform: 't.sql', csv: { delimiter: ';' } });
  await p.load('id;bin\n1;7,50\n');
  await p.approve(await p.load('id;bin\n2;A7\n', { status: 'held' }));
  expect(await flat(p, 'select place from t order by id')).toBe('7,50 A7');
});

test('a conversion whose DDL is refused stops no later file', async () => {
  const p = await project();
  await p.load('id,bin\n1,7\n');
  const held = await p.load('id,bin\n2,A7\n', { status: 'held' });
  p.session.warehouse.rebuild = () => Promise.reject(new SqlError('no privilege'));
  expect((await p.approve(held)).loads).toMatchObject([{ status: 'failed' }]);
  await p.load('id,bin\n3,8\n');
  expect(await p.types()).toEqual({ ID: 'integer', BIN: 'integer' });
});

test('a conversion asks again if a kept file has gone since its plan was shown', async () => {
  const p = await project();
  const first = await p.load('id,bin\n1,7.50\n');
  const held = await p.load('id,bin\n2,A7\n', { status: 'held' });
  await tamper(p, first);
  expect((await p.approve(held)).loads).toMatchObject([{ status: 'held', reason: expect.stringContaining('is gone') }]);
  await p.approve(held);
  expect(await flat(p, 'select bin from t order by id')).toBe('7.5 A7');
});
