import { describe, expect, test } from 'vitest';
import { changedSettings } from '../../src/feeds/settings-drift.ts';
import { unloadFiles } from '../../src/load/unload.ts';
import { FeedSettings } from '../../src/model/settings.ts';
import { checkProject } from '../../src/project/check.ts';
import { project } from '../support/project.ts';
import { MERGE, replay } from './suites/undo.ts';

const HASH = { columns: { email: { protect: 'hash' } } };
const check = async (p) => (await checkProject(p.session, { comments: false })).settings;

test.each([
  [MERGE, { mode: 'replace' }, 'deletes'],
  [MERGE, {}, 'keeps'],
  [{}, MERGE, 'repeated keys'],
  [MERGE, { ...MERGE, mode: 'history' }, 'repeated keys,views'],
  [MERGE, { ...MERGE, key: ['id', 'day'] }, 'rekeys'],
  [MERGE, { ...MERGE, snapshot: true }, 'deletes'],
  [MERGE, { ...MERGE, deleteWhen: "op = 'D'" }, 'deletes'],
  [{ ...MERGE, deleteWhen: "op = 'D'" }, { ...MERGE, deleteWhen: "op = 'd'" }, 'deletes'],
  [{ mode: 'replace', replaceBy: ['day', 'shop'] }, { mode: 'replace', replaceBy: ['day'] }, 'deletes'],
  [HASH, {}, 'exposes'],
  [{ ...MERGE, key: ['email'] }, { ...MERGE, key: ['email'], ...HASH }, 'rekeys'],
  [MERGE, { ...MERGE, key: ['ID'], maxRejected: 3, onDrift: 'review', owner: 'ops' }, ''],
  [{ ...MERGE, key: ['a', 'b'] }, { ...MERGE, key: ['b', 'a'] }, ''],
  [{ ...MERGE, deleteWhen: "op = 'D'" }, { ...MERGE, deleteWhen: "OP='D' -- gone" }, ''],
  [HASH, { columns: { mail: { protect: 'hash', aliases: ['email'] } } }, ''],
])('from %j to %j: %s', (then, now, harms) => {
  const changes = changedSettings(FeedSettings.parse(then), FeedSettings.parse(now));
  expect(
    changes
      .filter(({ column }) => column !== 'mail')
      .flatMap((change) => change.harms)
      .join(),
  ).toBe(harms);
});

describe('a change of settings', () => {
  test('is reported by check, holds one file with counts, and is asked again once that file is unloaded', async () => {
    const p = await project();
    p.feed(MERGE);
    await p.load('id\n1\n2\n3\n');
    p.feed({ mode: 'replace' });
    expect(await check(p)).toEqual([{ feed: 't', message: expect.stringContaining('any of the 3 rows') }]);
    const held = await p.load('id\n4\n', { status: 'held' });
    expect(held.reason).toMatch(/inserts 1 row, updates 0 and deletes 3/);
    await p.approve(held);
    expect(await check(p)).toEqual([]);
    await unloadFiles(p.session, [held.id]);
    expect([await p.rows('select count(*) from t'), (await check(p)).length]).toEqual([[[3]], 1]);
  });

  test('holds nothing while the keys are unique and no view reads the table, and a replay accepts it', async () => {
    const p = await project();
    await p.load('id,v\n1,a\n');
    p.feed(MERGE);
    await p.load('id,v\n1,b\n');
    await p.sql('create view v as select count(*) as n from t');
    p.feed({ ...MERGE, mode: 'history' });
    expect((await check(p))[0].message).toMatch(/1 view \(V\)/);
    await replay(p);
    await p.load('id,v\n1,c\n');
  });

  test('that takes protect away reads nothing in plain until it is approved', async () => {
    const p = await project();
    p.feed(HASH);
    await p.load('id,email\n1,a@example.com\n');
    p.feed({});
    const { copy } = p.session.warehouse;
    const paths = [];
    p.session.warehouse.copy = (stage, source) => paths.push(source.path) && copy(stage, source);
    const held = await p.load('id,email\n2,b@example.com\n', { status: 'held' });
    await p.approve(held);
    expect([paths, await p.rows('select email from t where id = 2')]).toEqual([
      ['clean', 'direct'],
      [['b@example.com']],
    ]);
  });

  test('to another table is held, unless that is the same table renamed', async () => {
    const p = await project();
    const first = await p.load('id\n1\n');
    p.feed({ table: 'people' });
    const held = await p.load('id\n2\n', { status: 'held' });
    expect(held.reason).toMatch(/table was T and is now PEOPLE/);
    await p.sql('alter table t rename to people; create view t as select * from people');
    expect(await check(p)).toEqual([]);
    await p.approve(held);
    await p.load('id\n1\n', { name: '1.csv', status: 'duplicate' });
    await unloadFiles(p.session, [first.id]);
    expect(await p.rows('select id, _source_file from people')).toEqual([[2, 't/2.csv']]);
  });
});
