import fs from 'node:fs';
import path from 'node:path';
import { gzipSync } from 'node:zlib';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { openDuckDb } from '../../src/adapters/duckdb/index.ts';
import { offerPath } from '../../src/hosts/local/offer.ts';
import { workTable } from '../../src/ledger/work-table.ts';
import { backupsOf } from '../../src/load/backups.ts';
import { loadFiles } from '../../src/load/files.ts';
import { advanceErasure, erase, storeErasure } from '../../src/load/forget/index.ts';
import { scratchKey, stageTable } from '../../src/load/names.ts';
import { prune } from '../../src/load/prune.ts';
import { runReplay } from '../../src/load/replay/run.ts';
import { unloadFiles } from '../../src/load/unload.ts';
import { createPreview } from '../../src/project/preview/index.ts';
import { claimLane } from '../../src/queue/workers.ts';
import { parquetOf, workbook, zip } from '../formats/files.ts';
import { lines, project } from '../support/project.ts';
import { EMAIL, erased, erasureSuite, GONE, placesOf, requestOf, withFiles } from './suites/erasure.ts';
import { MERGE, replay } from './suites/undo.ts';

erasureSuite();

const loaded = (settings, ...files) => withFiles(undefined, settings, ...files);
const TWO = `id,email\n1,${GONE}\n2,bo@example.com\n`;
const others = (from) => lines(6, (i) => `${from + i},u${from + i}@example.com`);

async function folder(p, files) {
  for (const [name, content] of Object.entries(files)) p.write(`t/${name}`, content);
  const { config } = p.session;
  return loadFiles(p.session, await offerPath({ config, project: p.dir, feed: 't' }, path.join(p.dir, 't')));
}

describe('finding', () => {
  test('reads every format, and rewrites only the files that have the value', async () => {
    const rows = (id) => [
      ['id', 'email'],
      [id, GONE],
      [id + 1, `u${id}@example.com`],
    ];
    const p = await loaded(
      {},
      gzipSync(TWO),
      Buffer.from(`\ufeffid,email\n3,${GONE.toUpperCase()}\n4,u3@example.com\n`, 'utf16le'),
      workbook({ A: rows(5) }),
      await parquetOf(`select * from (values (7, '${GONE}'), (8, 'u7@example.com')) t(id, email)`),
      '{"id":9,"email":"gone\\u0040example.com"}\n{"id":10,"email":"u9@example.com"}\n',
      zip({ 'a.csv': 'id,email\n12,u11@example.com\n', 'README.txt': `Ask ${GONE}` }),
      `Made for ${GONE}\n\nid,email\n14,u13@example.com\n`,
      'id,email\n16,bygone@example.com\n',
    );
    expect(await erased(p, EMAIL)).toMatchObject({ rows: 5, files: 7, fileRows: 5 });
    expect(await p.rows('select sum(id) from t')).toEqual([[72]]);
    expect((await p.session.store.list('pinned/')).filter((key) => !key.endsWith('.erased'))).toHaveLength(1);
    expect(await placesOf(p, /\bgone@/i)).toEqual([]);
  });

  test.each([
    ['lowers', 'select id, lower(trim(mail)) as email from {{ stage }}', MERGE],
    [
      'groups',
      'with m as (select lower(mail) as address, id from {{ stage }}) select address as email, max(id) as id from m group by 1',
      {},
    ],
  ])('follows a transform that %s the column', async (_, transform, settings) => {
    const p = await loaded(
      { ...settings, transform },
      'id,mail\n1,Gone@Example.com\n2,bo@example.com\n',
      `id,mail\n1,${GONE}\n`,
    );
    expect(await erased(p, EMAIL)).toMatchObject({ fileRows: 2 });
    expect([await p.rows('select id from t'), await placesOf(p, /gone@/i)]).toEqual([[[2]], []]);
  });

  test('takes a total with its whole key, and otherwise says that the total stays', async () => {
    const transform = 'select land, sum(n) as n from {{ stage }} group by 1';
    const p = await loaded(
      { mode: 'merge', key: ['land'], transform },
      `land,email,n\nNO,${GONE},1\nNO,bo@example.com,2\nSE,cy@example.com,3\n`,
    );
    const some = await erase(p.session, requestOf(EMAIL, { scope: 'matching-only', dryRun: true }));
    expect([some.rows, some.unreachable[0]]).toEqual([0, expect.stringMatching(/^Totals in T/)]);
    expect(await erased(p, EMAIL, { scope: 'whole-key' })).toMatchObject({ rows: 1, fileRows: 2 });
  });

  test('says when a row that stays may have taken values over from an erased one', async () => {
    const p = await loaded(MERGE, `id,email,name\n1,${GONE},Zelda\n`, 'id,email\n1,cy@example.com\n');
    const { unreachable } = await erase(p.session, requestOf(EMAIL, { scope: 'matching-only' }));
    expect(unreachable[0]).toMatch(/took over.*replay/);
    await replay(p);
    expect(await p.rows('select email, name from t')).toEqual([['cy@example.com', null]]);
  });

  test('refuses a column that is computed, and erases by the input that it names', async () => {
    const p = await loaded({ transform: "select id, split_part(email, '@', 1) as who from {{ stage }}" }, TWO);
    await expect(erase(p.session, requestOf('who=gone'))).rejects.toThrow(/computes WHO.*Erase by EMAIL/);
    await expect(erase(p.session, requestOf('emial=gone'))).rejects.toThrow(/no column EMIAL/);
    await expect(erase(p.session, requestOf('id=1,000'))).rejects.toThrow(/holds numbers/);
    expect(await erased(p, EMAIL)).toMatchObject({ rows: 1 });
  });

  test('reaches parts without a header, loaded or waiting, and a protected column in them', async () => {
    const p = await loaded({ parts: { marker: '_SUCCESS' }, columns: { ssn: { protect: 'drop' } } });
    const parts = (day, id) => ({
      [`${day}/part-0.csv`]: `name,ssn,id\nAl,900-11-0001,${id}\n`,
      [`${day}/part-1.csv`]: `Zelda,900-11-0002,${id + 1}\n`,
      [`${day}/part-2.csv`]: `Zelda,900-11-0002,${id + 2}\nBo,900-11-0003,${id + 3}\n`,
    });
    await folder(p, { ...parts('a', 1), 'a/_SUCCESS': '', ...parts('b', 5) });
    expect(await erased(p, 'ssn=900-11-0002')).toMatchObject({ rows: 2, files: 4 });
    await folder(p, { 'b/_SUCCESS': '' });
    expect(await p.rows('select id from t order by 1')).toEqual([[1], [4], [5], [8]]);
    expect(await placesOf(p, /Zelda|11-0002/)).toEqual([]);
  });

  test('finds a hashed value in any case, under the right salt only', async () => {
    const p = await loaded({ columns: { email: { protect: 'hash' } } }, `${TWO}3,Gone@Example.com\n`);
    await replay(p);
    p.session.hashSalt = async () => 'other';
    await expect(erase(p.session, requestOf(EMAIL))).rejects.toThrow(/DRIFTLINE_HASH_SALT/);
    p.session.hashSalt = async () => '';
    expect(await erased(p, EMAIL)).toMatchObject({ rows: 2, fileRows: 2 });
  });

  test("leaves a stranger's rejected row that has a short value elsewhere, with or without its file", async () => {
    const content = 'n,id,qty\n1,7,1\n2,8,7\n3,8,7,extra\n4,7,1,extra\nSmith, J,7,1\n6,17,lots\n';
    for (const isPruned of [false, true]) {
      const p = await loaded({ maxRejected: 9, columns: { qty: { type: 'integer' } } }, content);
      if (isPruned) await p.session.store.remove(await p.session.store.list('pinned/'));
      expect(await erase(p.session, requestOf('id=7'))).toMatchObject({ rows: 1, remaining: [] });
      expect((await p.rejected(p.loads[0])).map(({ row }) => row)).toEqual([3, 6]);
    }
  });

  test('takes the rows of a key that do not name anyone, without asking', async () => {
    const p = await loaded(
      { ...MERGE, onDrift: 'ignore' },
      `id,email,name\n1,${GONE},Zelda\n2,bo@example.com,Bo\n`,
      'id,name\n1,Zelda Doe\n',
    );
    expect(await erased(p, EMAIL)).toMatchObject({ rows: 1, fileRows: 2 });
    expect(await placesOf(p, /Zelda/)).toEqual([]);
  });
});

describe('a file that rows were erased from', () => {
  test('stays a duplicate when it was the whole table, and stays erased when it is held or unloaded and met again', async () => {
    const p = await loaded({ onDrift: 'review' });
    const files = { '1.csv': `id,email\n1,${GONE}\n`, '2.csv': `id,email,n\n2,${GONE},1\n3,bo@example.com,1\n` };
    const [first, held] = await folder(p, files);
    await erased(p, EMAIL);
    expect((await folder(p, {})).map(({ status }) => status)).toEqual(['duplicate', 'held']);
    await p.approve(held);
    await unloadFiles(p.session, [first.id]);
    await folder(p, {});
    expect([await p.rows('select id from t'), await placesOf(p, /gone@/)]).toEqual([[[3]], []]);
  });

  test('keeps its trailer, and its place among the rows of a key', async () => {
    const file = (email, ts) =>
      `id,email,ts\n1,${email},${ts}\n${lines(5, (i) => `${i + 1},u@example.com,1`)}TRAILER,6\n`;
    const p = await loaded(
      { ...MERGE, orderBy: 'ts' },
      file('ann@example.com', 1),
      file(GONE, 5),
      file('old@example.com', 3),
    );
    await erased(p, EMAIL, { scope: 'matching-only' });
    await p.load(file('late@example.com', 4));
    await replay(p);
    expect(await p.rows('select email from t where id = 1')).toEqual([]);
    await unloadFiles(p.session, [p.loads[1].id]);
    expect(await p.rows('select email from t where id = 1')).toEqual([['late@example.com']]);
  });

  test('follows a corrected encoding, and says when it cannot follow a setting', async () => {
    const p = await loaded(
      { csv: { encoding: 'windows-1252' } },
      iconv.encode(`id,email,name\n1,${GONE},A\n2,b@example.com,Michał\n`, 'windows-1250'),
    );
    await erased(p, EMAIL);
    p.feed({ csv: { encoding: 'windows-1250' } });
    await replay(p);
    expect(await p.rows('select name from t')).toEqual([['Michał']]);
    p.feed({ csv: { encoding: 'utf-8' } });
    expect((await replay(p, { status: 'failed' })).reason).toMatch(/erased.*cannot follow the new csv.encoding/);
  });

  test('is still refused if it was damaged before', async () => {
    const p = await loaded(MERGE, `${TWO}3,cy@example.com\n`);
    const [key] = await p.session.store.list('pinned/');
    await p.session.store.write(key, TWO);
    await erase(p.session, requestOf(EMAIL));
    expect(JSON.stringify(await runReplay(p.session, { feed: 't', cause: 'replay' }))).toMatch(/checksum/);
  });
});

describe('the search afterwards', () => {
  test.each(['forget', 'prune'])(
    "%s deletes a dead worker's scratch files and stage, and spares a running round's",
    async (command) => {
      const p = await loaded({}, TWO);
      const { store, queue } = p.session;
      await queue.add('lanes', [{ key: 'U', value: {} }]);
      await claimLane(queue, 'U', 'running');
      const rounds = [
        { worker: 'killed', round: 3 },
        { worker: 'running', round: 9, member: 1 },
        { worker: 'running', round: 10 },
      ];
      const keys = rounds.map((round) => scratchKey(round, 'batch.json'));
      for (const key of keys) await store.write(key, key === keys[2] ? '{}' : GONE);
      await p.sql(`create table driftline.${stageTable(rounds[0]).name} as select * from t`);
      await (command === 'prune' ? prune(p.session) : erased(p, EMAIL));
      expect(await Promise.all(keys.map(store.has))).toEqual([false, false, true]);
      expect((await placesOf(p, /gone@/)).filter((place) => /^(STAGE|scratch)/.test(place))).toEqual([]);
    },
  );

  test("clears a killed replay's leftovers, a preview and the warehouse's file, whose views and identities still work", async () => {
    const p = await loaded({}, TWO + others(10));
    await p.sql(`create table driftline.${workTable('T').name} as select * from t;
      create table driftline.t_before_r_killed as select * from t;
      create view v as select * from t; create table n (id int identity, a int); insert into n (a) values (1);
      create table x (a int); create view broken as select a from x; drop table x`);
    await p.session.store.write('pinned/l_stray.csv', TWO);
    await createPreview(p.session, 'pr');
    expect(await erased(p, EMAIL)).toMatchObject({ rows: 1, backupRows: 2 });
    expect(await placesOf(p, /gone@/)).toEqual([]);
    await p.session.warehouse.close();
    const home = path.join(p.dir, '.driftline');
    expect(fs.readdirSync(home).filter((name) => name.startsWith('warehouse'))).toEqual(['warehouse.duckdb']);
    expect(fs.readFileSync(path.join(home, 'warehouse.duckdb')).includes('gone@')).toBe(false);
    const again = await openDuckDb(home);
    const { rows } = await again.run(
      'insert into n (a) values (2); select count(distinct id), (select count(*) from pr.v) from n',
    );
    await again.close();
    expect(rows).toEqual([['2', '7']]);
  });

  test('leaves another feed only its own sheet of a shared workbook, and names a feed that has the person too', async () => {
    const p = await project();
    p.config({ feeds: { t: { excel: { sheet: 'People' } }, u: { excel: { sheet: 'Stock' } }, w: {} } });
    const book = workbook({
      People: [
        ['id', 'email'],
        [1, GONE],
        [2, 'bo@example.com'],
      ],
      Stock: [
        ['sku', 'n'],
        ['a', 1],
      ],
    });
    for (const feed of ['t', 'u']) await p.load(book, { feed });
    await p.load(TWO, { feed: 'w' });
    const { remaining } = await erase(p.session, requestOf(EMAIL));
    expect(remaining).toEqual([
      expect.stringMatching(/Run forget for the feed w/),
      expect.stringMatching(/^W, in EMAIL/),
    ]);
    await erased(p, EMAIL, { feed: 'w' });
    expect((await p.session.store.list('pinned/')).every((key) => key.endsWith('.erased'))).toBe(true);
    expect(await replay(p, { feed: 'u' })).toMatchObject({ rowsAfter: 1 });
  });

  test('lists a file that cannot be read and has the value', async () => {
    const sheets = (email) =>
      workbook({
        A: [
          ['id', 'email'],
          [1, email],
        ],
        B: [['n'], [1]],
      });
    const p = await loaded({}, TWO, sheets(GONE), sheets('bo@example.com'));
    expect((await erase(p.session, requestOf(EMAIL))).remaining).toEqual([
      expect.stringMatching(/t\/2.csv.*cannot be read as rows/),
    ]);
  });
});

test('an erasure that stops after each piece of its work gives the same result', async () => {
  const p = await loaded(MERGE, TWO, `id,email\n1,${GONE}\n3,cy@example.com\n`);
  const shown = await erase(p.session, requestOf(EMAIL, { dryRun: true }));
  const id = await storeErasure(p.session, requestOf(EMAIL), 'tester');
  let [result, stretches] = [undefined, 0];
  for (; !result; stretches++) result = await advanceErasure(p.session, id, { until: 0, begin: async () => {} });
  expect([result, stretches > 8]).toEqual([shown, true]);
});

describe('prune', () => {
  test("follows a feed's own retention, and deletes copies that no record names", async () => {
    const p = await project();
    p.config({
      feeds: { t: { retention: { files: '1 day', backups: '1 day' } }, u: {} },
      retention: { files: '90 days' },
    });
    for (const feed of ['t', 'u']) {
      await p.load(`id,${feed}\n1,a\n`, { feed });
      await p.sql(`update ${feed} set id = 2`);
      await replay(p, { feed });
    }
    await p.session.store.write('pinned/l_stray.csv', 'id\n');
    p.session.now = () => new Date(Date.now() + 9 * 86_400_000);
    for (const dryRun of [true, false])
      expect(await prune(p.session, { dryRun })).toMatchObject({
        files: 2,
        backups: [expect.stringContaining('.T_BEFORE')],
      });
    expect(await p.rows('select feed from driftline.loads where kept is not null')).toEqual([['u']]);
    expect(await p.session.store.list('pinned/')).toHaveLength(1);
  });

  test('drops the backups that a replay says still have a column that is now protected', async () => {
    const content = (day) => `id,code,n\n${lines(30, (i) => `${i},900-33-444${day},${day}`)}99,900-33-5555,1,extra\n`;
    const p = await loaded({ mode: 'replace', maxRejected: 1 }, content(1), content(2));
    p.feed({ mode: 'replace', maxRejected: 1, columns: { code: { protect: 'hash' } } });
    for (const dryRun of [true, false])
      expect((await replay(p, { dryRun })).warnings).toContainEqual(
        expect.stringMatching(/plain values of CODE.*prune --backups t/),
      );
    const tables = async () => (await placesOf(p, /900-33/)).filter((place) => !place.startsWith('pinned/'));
    expect(await tables()).toEqual((await backupsOf(p.session.warehouse)).map(({ name }) => name.name));
    await prune(p.session, { table: 'T', allBackups: true });
    expect(await tables()).toEqual([]);
  });
});

describe('with repairs', () => {
  const repairing = (column, sql) => ({ columns: { [column]: { repairs: [{ from: 't/2.csv', sql }] } } });
  const all = async (p, list) => (await p.rows(`select ${list} from t order by 1`)).map(String);

  test('finds the rows that a repair gives the value, and spares one that only has it as sent', async () => {
    const files = ['id,card\n1,10\n', 'id,card\n2,1077\n4,77\n', 'id,card\n2,1088\n3,1077\n'];
    const p = await loaded({ ...MERGE, ...repairing('card', 'card - 1000') }, ...files);
    expect(await erased(p, 'card=77', { scope: 'matching-only' })).toMatchObject({ rows: 1, files: 2, fileRows: 2 });
    expect(await all(p, 'id, card')).toEqual(['1,10', '2,88', '4,-923']);
    expect(await placesOf(p, /,1077/)).toEqual([]);
  });

  test('finds a value that is joined from other columns, and in a row that another repair rejects', async () => {
    const columns = {
      name: { repairs: [{ from: 't/2.csv', sql: "given || ' ' || family" }] },
      n: { repairs: [{ from: 't/2.csv', sql: 'nullif(n, 0)' }] },
    };
    const p = await loaded({ columns, maxRejected: 1 }, 'name,n\nBo Ek,1\n');
    await p.load('given,family,n\nZelda,Quist,2\nZelda,Quist,0\nCy,Ek,3\n', { yes: true });
    expect(await erased(p, 'name=Zelda Quist')).toMatchObject({ rows: 1, fileRows: 2 });
    expect(await placesOf(p, /Quist/)).toEqual([]);
  });

  test('reads content that loaded before the repair and under it in both ways', async () => {
    const twice = 'id,card\n1,1077\n2,1088\n3,1099\n';
    const settings = { ...MERGE, onAnomaly: 'off', ...repairing('card', 'card - 1000') };
    const p = await loaded(settings, twice, 'id,card\n1,1005\n', twice);
    expect(await all(p, 'id, card')).toEqual(['1,77', '2,88', '3,99']);
    expect(await erased(p, ['card=1077', 'card=88'], { scope: 'matching-only' })).toMatchObject({ fileRows: 2 });
    expect(await placesOf(p, /,1077|,1088/)).toEqual([]);
  });

  test('an erased row still replaces the slice that its repair gives', async () => {
    const settings = { mode: 'replace', replaceBy: ['shop'], ...repairing('shop', 'shop - 1') };
    const p = await loaded(settings, 'shop,email\n1,a@example.com\n2,b@example.com\n', `shop,email\n2,${GONE}\n`);
    await erased(p, EMAIL);
    expect(await all(p, 'shop, email')).toEqual(['2,b@example.com']);
  });

  test('follows the repair that is proposed for a held file', async () => {
    const rows = (join) => lines(20, (i) => `${i},Given${i}${join}Family${i}`);
    const p = await loaded(MERGE, `id,name\n${rows(' ')}`, `id,given,family\n${rows(',')}50,Zelda,Quist\n`);
    expect(p.loads[1].repairs).toMatchObject([{ column: 'NAME' }]);
    expect(await erased(p, 'name=Zelda Quist')).toMatchObject({ rows: 0, fileRows: 1 });
    expect(await placesOf(p, /Quist/)).toEqual([]);
  });
});
