import fs from 'node:fs';
import path from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { alertQuietFeeds, checkFreshness } from '../../src/checks/freshness.ts';
import { watchFeeds } from '../../src/checks/freshness-notes.ts';
import { otherPartition } from '../../src/feeds/partitions.ts';
import { pathValues } from '../../src/feeds/path-values.ts';
import { offerPath } from '../../src/hosts/local/offer.ts';
import { feedsOf, saveFeedSql } from '../../src/ledger/feeds.ts';
import { loadFiles } from '../../src/load/files.ts';
import { forget } from '../../src/load/forget/index.ts';
import { runReplay } from '../../src/load/replay/run.ts';
import { retryLoad } from '../../src/load/retry.ts';
import { rollBackChange } from '../../src/load/review.ts';
import { unloadFiles } from '../../src/load/unload.ts';
import { timeOf } from '../../src/model/file-time.ts';
import { FeedSettings } from '../../src/model/settings.ts';
import { repairFeed } from '../../src/project/repair.ts';
import { kinds, lines, onDuckDb, project } from '../support/project.ts';
import { MODES } from './rule/model.ts';
import { compare, feed } from './suites/batches.ts';
import { BY_PARTNER, scopeRules, sendAll } from './suites/scopes.ts';

scopeRules(onDuckDb);

async function withFeed(settings) {
  const p = await project();
  p.feed(settings);
  return p;
}
const replay = async (p) =>
  expect((await runReplay(p.session, { feed: 't', cause: 'replay' })).status).toBe('replayed');
const statuses = (loads) => loads.map(({ status }) => status);
const MERGE = { mode: 'merge', key: 'id' };

describe('values from the path', () => {
  test.each([
    ['m/{partner}/{day}.csv', 's3://b/in/m/Acme/2031-05-19.CSV', { partner: 'Acme', day: '2031-05-19' }],
    ['m/{shop}_{day}.csv', 'm/north_2_2031_05_19.csv', { shop: 'north_2', day: '2031_05_19' }],
    ['m/{partner}/**', 's3://m/m/acme/m/brix/1.csv', { partner: 'acme' }],
    ['m/{a}/{a}_*.{csv,txt}', 'm/x/x_1.txt', { a: 'x' }],
    ['m/{a}/{a}_*.csv', 'm/x/y_1.csv', {}],
    ['m/country={c}/*', 'm/country=D%2FE/1.csv', { c: 'D/E' }],
    [undefined, 'm/at=10%3A00/shop=__HIVE_DEFAULT_PARTITION__/x=1.csv', { at: '10:00', shop: null }],
  ])('%s reads %s', (pattern, file, expected) => {
    const values = pathValues(FeedSettings.parse({ path: pattern }), file);
    expect(Object.fromEntries(values.map(({ name, value }) => [name, value]))).toEqual(expected);
  });

  test('they are tested and transformed, and a rejected row keeps only its own text', async () => {
    const p = await project();
    p.write('t.sql', 'select id, upper(partner) as partner from {{ stage }}');
    const columns = { id: { type: 'integer' }, partner: { tests: [{ accepted_values: { values: ['ACME'] } }] } };
    p.feed({ path: 't/{partner}/*.csv', transform: 't.sql', maxRejected: 1, columns });
    const load = await p.load('id,n\n1,a\nx,b\n', { name: 'acme/1.csv' });
    expect((await p.rejected(load)).map(({ raw }) => raw)).toEqual(['x,b']);
    await p.load('id,n\n2,a\n', { name: 'brix/1.csv', status: 'held' });
    expect(await p.rows('select id, partner from t')).toEqual([[1, 'ACME']]);
  });

  test('a file that names another partner than its path is held', async () => {
    const p = await withFeed({ ...BY_PARTNER, ...MERGE });
    await p.load('id,partner\n1,ACME\n2,\n', { name: 'acme/1.csv' });
    const held = await p.load('id,partner\n1,acme\n', { name: 'brix/1.csv', status: 'held' });
    expect(held.reason).toContain('row 1 has "acme" in PARTNER, but its path says "brix"');
    expect(await p.rows('select distinct partner from t')).toEqual([['acme']]);
  });

  test('a wrong file is still noticed, and a file without a header is still placed', async () => {
    const p = await withFeed({ path: 't/{partner}/{day}.csv', values: { region: 'eu' } });
    await p.load('1,2\n3,4\n', { name: 'acme/2031-05-01.csv' });
    expect((await p.load('5,6\n7,8\n', { name: 'acme/2031-05-02.csv' })).drift).toEqual([]);
    p.config({ feeds: { u: { path: 'u/{partner}/{day}.csv', values: { region: 'eu' } } } });
    await p.load('id,qty\n1,2\n', { feed: 'u', name: 'acme/2031-05-01.csv' });
    const held = await p.load('hue,bin\n3,4\n', { feed: 'u', name: 'acme/2031-05-03.csv', status: 'held' });
    expect(held.reason).toContain("only 0 of the last file's 2 columns");
  });

  test('folders give columns in a new feed, and an older one is told how to get them', async () => {
    const p = await project();
    await p.load('id\n1\n', { feed: 'u', name: 'country=DE/1.csv' });
    expect(await p.rows('select id, country from u')).toEqual([[1, 'DE']]);
    await p.load('id\n1\n');
    const { warehouse } = p.session;
    const { memory } = (await feedsOf(warehouse, 'T')).get('t');
    await warehouse.query(saveFeedSql(warehouse.dialect, 't', 'T', { memory: { ...memory, plainFolders: true } }));
    const { warnings } = await p.load('id\n2\n', { name: 'country=DE/2.csv' });
    expect(await p.types()).toEqual({ ID: 'integer' });
    p.feed({ match: 't/*.csv', path: /path: "(.*)"/.exec(warnings[0])[1] });
    await replay(p);
    expect(await p.rows('select id, country from t order by 1')).toEqual([
      [1, null],
      [2, 'DE'],
    ]);
  });

  test('month=01 follows month=12 as a number', async () => {
    const p = await project();
    await p.load('id\n1\n', { name: 'year=2031/month=12/1.csv' });
    await p.load('id\n2\n', { name: 'year=2032/month=01/1.csv' });
    expect((await p.rows('select month from t order by id')).flat()).toEqual([12, 1]);
  });

  test.each([
    ['its root', ['r/_SUCCESS'], ['loaded', 'loaded'], 2],
    ['its root and one partition', ['r/_SUCCESS', 'r/shop=7/_SUCCESS'], ['loaded', 'waiting'], 1],
  ])('a partitioned export with a marker in %s', async (_, markers, expected, rows) => {
    const p = await withFeed({ mode: 'replace', parts: { marker: '_SUCCESS' } });
    for (const shop of [7, 8]) p.write(`t/r/shop=${shop}/part-0.csv`, 'sku\nA\n');
    for (const marker of markers) p.write(`t/${marker}`, '');
    const offered = offerPath({ config: p.session.config, project: p.dir }, path.join(p.dir, 't'));
    expect(statuses(await loadFiles(p.session, offered))).toEqual(expected);
    expect(await p.rows('select count(distinct shop) from t')).toEqual([[rows]]);
  });

  test.each([
    [{ path: '{partner}/**' }, 'could start at any folder'],
    [{ path: 't/{a}/*', values: { a: 1 } }, 'path gives a too'],
    [{ path: 't/{a}/*', columns: { a: { protect: 'hash' } } }, 'cannot be protected'],
    [{ scope: [] }, 'scope'],
  ])('%j is a mistake', async (settings, message) => {
    await expect(withFeed(settings)).rejects.toThrow(message);
  });
});

test.each([[{ ...MERGE, snapshot: true }], [{ mode: 'replace', replaceBy: 'day' }]])(
  "under scope: feed and %j, a late file and an unload leave another feed's rows",
  async (settings) => {
    const p = await project();
    const own = { ...settings, table: 'T', scope: 'feed' };
    p.config({ feeds: { t: own, u: own } });
    const send = (name, day, id) => p.load(`id,day\n${id},1\n`, { feed: name, name: `2031-05-0${day}.csv` });
    const ids = async () => (await p.rows('select id from t order by 1')).flat();
    await send('t', 1, 1);
    await send('u', 1, 7);
    const last = await send('t', 3, 3);
    await send('u', 3, 9);
    await send('t', 2, 2);
    expect(await ids()).toEqual([3, 9]);
    await unloadFiles(p.session, [last.id]);
    expect(await ids()).toEqual([2, 9]);
    await replay(p);
    expect(await ids()).toEqual([2, 9]);
  },
);

test('a scope column inside the file divides the rows', async () => {
  const p = await withFeed({ ...MERGE, snapshot: true, scope: 'partner' });
  await sendAll(p, { '1.csv': 'partner,id\na,1\na,2\n', '2.csv': 'partner,id\nb,1\n', '3.csv': 'partner,id\na,2\n' });
  expect((await p.rows('select partner || id from t order by 1')).flat()).toEqual(['a2', 'b1']);
});

describe('with no scope', () => {
  test.each([
    ['t/country=DE/1.csv', 't/country=IT/1.csv', true],
    ['t/acme/1.csv', 't/brix/1.csv', true],
    ['t/store_12/2031-05-01/1.csv', 't/store_13/2031-05-02/1.csv', true],
    ['t/dt=2031-05-01/1.csv', 't/dt=2031-05-02/1.csv', false],
    ['t/year=2031/month=05/1.csv', 't/year=2031/month=06/1.csv', false],
    ['t/2031/may/1.csv', 't/2031/june/1.csv', false],
    ['t/run1/1.csv', 't/run2/1.csv', false],
    ['t/inbox/1.csv', 't/archive/1.csv', false],
  ])('%s and %s are different partitions: %s', (one, other, expected) => {
    expect(otherPartition(FeedSettings.parse({}), one, other) !== undefined).toBe(expected);
  });

  test.each([[{ mode: 'replace' }], [MERGE], [{ mode: 'history', key: 'id', snapshot: true }]])(
    'under %j another folder is held, and loads beside the first once the scope is set',
    async (settings) => {
      const p = await withFeed(settings);
      await p.load('id\n1\n', { name: 'country=DE/0.csv' });
      const loads = await sendAll(p, { 'country=DE/1.csv': 'id\n1\n2\n', 'country=IT/1.csv': 'id\n2\n' });
      expect(statuses(loads)).toEqual(['loaded', 'held']);
      expect(loads[1].reason).toContain('scope: [country]');
      p.feed({ ...settings, scope: ['country'] });
      expect(statuses(await retryLoad(p.session, loads[1].id))).toEqual(['loaded']);
      expect(await p.rows('select count(*) from t')).toEqual([[3]]);
    },
  );

  test('an older file of another folder is asked about, and not skipped; approval stands for later files', async () => {
    const p = await withFeed({ mode: 'replace' });
    await p.load('id\n1\n', { name: 'acme/2031-05-02.csv' });
    await p.load('id\n2\n', { name: 'brix/2031-05-01.csv', status: 'held' });
    await p.approve(await p.load('id\n3\n', { name: 'brix/2031-05-03.csv', status: 'held' }));
    await p.load('id\n4\n', { name: 'cole/2031-05-04.csv' });
    expect(await p.rows('select id from t')).toEqual([[4]]);
  });

  describe.each([
    ['a shared table', { mode: 'replace' }, (n) => [`id\n${n}\n`, { name: `shop=s${n}/a.csv` }]],
    [
      'omitted keys',
      MERGE,
      (n) => [`{"id":1,"a":${n}${n === 1 ? ',"b":1' : ''}}\n{"id":2,"a":${n},"b":${n}}\n`, { name: `${n}.jsonl` }],
    ],
  ])('an approval of %s for later files too', (_, settings, fileOf) => {
    test.each([
      ['unload', (p, load) => unloadFiles(p.session, [load.id])],
      ['rollback', (p, load) => rollBackChange(p.session, load.changeId)],
    ])('ends with its %s', async (_, undo) => {
      const p = await withFeed(settings);
      const send = (n, status) => p.load(fileOf(n)[0], { ...fileOf(n)[1], status });
      await send(1, 'loaded');
      const held = await send(2, 'held');
      await p.approve(held);
      await send(3, 'loaded');
      await undo(p, held);
      await send(4, 'held');
    });
  });

  test('daily deltas need no setting beside a weekly snapshot with scope: table', async () => {
    const p = await project();
    p.config({ feeds: { t: { ...MERGE, snapshot: true, scope: 'table' }, u: { ...MERGE, table: 'T' } } });
    await p.load('id,n\n1,a\n');
    await p.load('id,n\n1,b\n2,b\n', { feed: 'u' });
    await p.load('id,n\n1,c\n');
    expect(await p.rows('select id, n from t')).toEqual([[1, 'c']]);
  });

  test.each([
    ['its name', { scope: 'table' }, {}, (day) => `2031-05-0${day}.csv`],
    ['asOf', { scope: 'table', asOf: 'day' }, { asOf: 'day' }, (day) => `${day}.csv`],
    [
      'its name and sender',
      ...Array(2).fill({ values: { partner: 'a' }, scope: ['partner'] }),
      (day) => `2031-05-0${day}.csv`,
    ],
  ])("a snapshot that %s dates before another feed's delta goes before it", async (_, full, delta, nameOf) => {
    const p = await project();
    p.config({ feeds: { t: { ...MERGE, snapshot: true, ...full }, u: { ...MERGE, table: 'T', ...delta } } });
    const send = (feed, day, ...ids) =>
      p.load(`id,day\n${ids.map((id) => `${id},2031-05-0${day}\n`).join('')}`, { feed, name: nameOf(day) });
    await send('t', 1, 1, 2);
    await send('u', 9, 1, 3);
    await send('t', 8, 1, 2);
    expect(await p.rows('select id, day from t order by 1')).toEqual([
      [1, '2031-05-09'],
      [2, '2031-05-08'],
      [3, '2031-05-09'],
    ]);
  });
});

describe('each sender has its own', () => {
  test('habits, so a new one is asked about a date that another would read', async () => {
    const p = await withFeed(BY_PARTNER);
    await p.load('day,n\n25/04/2031,1\n', { name: 'uk/1.csv' });
    const loads = await sendAll(p, {
      'uk/2.csv': 'day,n\n03/05/2031,2\n',
      'new/1.csv': 'day,n\n03/05/2031,3\n',
      'us/1.csv': 'day;n\n04/25/2031;4\n',
      'uk/3.csv': 'day,n\n03/05/2031,5\n',
      'us/2.csv': 'day;n\n05/03/2031;6\n',
    });
    expect(statuses(loads)).toEqual(['loaded', 'held', 'loaded', 'loaded', 'loaded']);
    const days = () => p.rows('select day, count(*) from t group by 1 order by 1');
    const expected = [
      ['2031-04-25', 2],
      ['2031-05-03', 3],
    ];
    expect(await days()).toEqual(expected);
    await replay(p);
    expect(await days()).toEqual(expected);
  });

  test('columns, duplicates and holds', async () => {
    const p = await withFeed({ ...BY_PARTNER, onDrift: 'evolve' });
    await p.load('id\n1\n', { name: 'acme/1.csv' });
    expect((await p.load('id\n1\n', { name: 'brix/1.csv' })).warnings).toEqual([]);
    await p.load('id\n1\n', { name: 'brix/1.csv', status: 'duplicate' });
    expect(kinds(await p.load('id,hue\n2,red\n', { name: 'acme/2.csv' }))).toEqual(['added HUE']);
    for (const name of ['brix/2.csv', 'cole/2.csv']) expect((await p.load('id\n3\n', { name })).drift).toEqual([]);
    expect(kinds(await p.load('id\n4\n', { name: 'acme/3.csv' }))).toEqual(['missing HUE']);
    const held = await sendAll(p, { 'acme/4.csv': 'id\nx\n', 'brix/4.csv': 'id\ny\n', 'acme/5.csv': 'id\nz\n' });
    expect(held.map(({ changeId }) => changeId === held[0].changeId)).toEqual([true, false, true]);
  });

  test('rows, so the first file of a partner or its own feed wipes out nothing', async () => {
    const p = await project();
    const own = { table: 'T', mode: 'replace', scope: ['partner'], values: { partner: 'cole' } };
    p.config({ feeds: { t: { ...BY_PARTNER, mode: 'replace' }, u: own } });
    await p.load('id,city,note\n1,Oslo,x\n', { name: 'acme/1.csv' });
    await p.load('id,city\n1,Gent\n', { name: 'brix/1.csv' });
    await p.load('id,city\n1,Graz\n', { feed: 'u' });
    const held = await p.load('id,city\n2,Oslo\n', { name: 'acme/2.csv', status: 'held' });
    expect(held.reason).toContain('wipe out');
  });

  test('anomalies, in a batch that mixes senders', async () => {
    const p = await withFeed(BY_PARTNER);
    const rows = (count, day) => `id\n${lines(count, (i) => day * 1000 + i)}`;
    const files = Array.from({ length: 12 }, (_, day) => [
      [`big/${day}.csv`, rows(day < 11 ? 400 : 20, day)],
      [`small/${day}.csv`, rows(20, day)],
    ]);
    const loads = await sendAll(p, Object.fromEntries(files.flat()));
    expect(loads.filter(({ anomalies }) => anomalies.length > 0).map(({ file }) => file)).toEqual(['t/big/11.csv']);
  });

  test("headers, so another's rename holds only where the values say otherwise, and a replay keeps them apart", async () => {
    const p = await withFeed({ ...MERGE, path: 't/{partner}/*.csv', scope: ['partner'] });
    const file = (header, ...factors) =>
      `id,${header}\n${lines(30, (id) => [id, ...factors.map((factor) => id * factor + 0.5)].join())}`;
    for (const partner of ['acme', 'brix', 'cole', 'dunn']) await p.load(file('net', 3), { name: `${partner}/1.csv` });
    await p.approve(await p.load(file('amount', 3), { name: 'acme/2.csv', status: 'held' }));
    await p.load(file('amount', 3), { name: 'dunn/2.csv' });
    const held = await p.load(file('amount', 4), { name: 'cole/2.csv', status: 'held' });
    expect(held.reason).toMatch(/"amount" means NET for another sender/);
    await p.approve(held);
    await p.load(file('net,amount', 3, 5), { name: 'brix/2.csv' });
    await p.load(file('amount', 6), { name: 'brix/3.csv' });
    await p.load(file('amount', 2), { name: 'acme/3.csv' });
    await p.load(file('amount', 7), { name: 'brix/4.csv' });
    const firsts = () => p.rows('select partner, net, amount from t where id = 1 order by 1');
    const expected = [
      ['acme', 2.5, null],
      ['brix', 3.5, 7.5],
      ['cole', 4.5, null],
      ['dunn', 3.5, null],
    ];
    expect(await firsts()).toEqual(expected);
    await replay(p);
    expect(await firsts()).toEqual(expected);
  });

  test('name, which no type runs together with another', async () => {
    const p = await withFeed({ mode: 'replace', path: 't/{store}/*.csv', scope: ['store'] });
    for (const store of ['1.1', '1.10']) await p.load(`sku\nA${store}\n`, { name: `${store}/1.csv` });
    expect(await p.rows('select store from t order by 1')).toEqual([['1.1'], ['1.10']]);
  });

  test('repairs', async () => {
    const p = await withFeed(BY_PARTNER);
    const [first] = await sendAll(p, { 'acme/1.csv': 'n\n100\n', 'brix/1.csv': 'n\n200\n' });
    await repairFeed(p.session, { feed: 't', from: first.id, repairs: [{ column: 'n', sql: 'n / 100' }] });
    await sendAll(p, { 'acme/2.csv': 'n\n300\n', 'brix/2.csv': 'n\n400\n' });
    expect((await p.rows('select n from t order by 1')).flat()).toEqual([1, 3, 200, 400]);
  });

  test("order, so that another's lost files do not stop a correction", async () => {
    const p = await withFeed({ ...BY_PARTNER, ...MERGE, snapshot: true });
    const files = { 'acme/1.csv': 'id\n1\n', 'acme/2.csv': 'id\n2\n', 'brix/1.csv': 'id\n7\n' };
    const [, second, other] = await sendAll(p, files);
    fs.rmSync(path.join(p.dir, other.file));
    await p.session.store.remove((await p.session.store.list('pinned/')).filter((key) => key.includes(other.id)));
    await unloadFiles(p.session, [second.id]);
    expect((await p.rows('select id from t order by 1')).flat()).toEqual([1, 7]);
  });

  test('freshness, until it is excluded', async () => {
    const settings = { ...BY_PARTNER, freshness: { warnAfter: '2 days' } };
    const p = await withFeed(settings);
    await p.load('id\n1\n', { name: 'acme/1.csv', arrivedAt: new Date(Date.now() - 3 * 86_400_000).toISOString() });
    await p.load('id\n1\n', { name: 'brix/1.csv' });
    const [stale] = await checkFreshness(p.session);
    expect(stale).toMatchObject({
      status: 'warn',
      message: expect.stringContaining('partner=acme arrived 3 days ago'),
    });
    for (let times = 0; times < 2; times++) await alertQuietFeeds(p.session, [stale]);
    expect(p.alerts.filter(({ event }) => event === 'stale')).toHaveLength(1);
    expect((await watchFeeds(p.session))[0].senders.map(({ status }) => status)).toEqual(['warn', 'passed']);
    p.feed({ ...settings, exclude: 'acme/**' });
    expect((await watchFeeds(p.session))[0].status).toBe('passed');
  });
});

test('files of many partners, new ones too, share a few commits', async () => {
  const p = await withFeed({ ...BY_PARTNER, ...MERGE, snapshot: true });
  const { warehouse } = p.session;
  const commit = warehouse.commit.bind(warehouse);
  let commits = 0;
  warehouse.commit = (transaction) => {
    commits++;
    return commit(transaction);
  };
  const files = Array.from({ length: 30 }, (_, at) => [`p${at % 10}/${at}.csv`, `id,price\n${at},1.50\n99,2.25\n`]);
  const loads = await sendAll(p, Object.fromEntries(files));
  expect(loads.map(({ rowsDeleted }) => rowsDeleted)).toEqual(files.map((_, at) => Number(at >= 10)));
  expect(await p.rows('select count(*), min(id) from t')).toEqual([[20, 20]]);
  expect(commits).toBeLessThan(4);
});

// DRIFTLINE_BATCHES=3 tries every mode with that many seeds.
const { DRIFTLINE_BATCHES } = process.env;
const BATCHED = (DRIFTLINE_BATCHES ? Object.keys(MODES) : ['history of snapshots']).flatMap((mode) =>
  Array.from({ length: Number(DRIFTLINE_BATCHES ?? 1) }, (_, seed) => [mode, seed]),
);

test.each(BATCHED)(
  'a batch of three partners under %s gives what one file at a time does, seed %i',
  async (mode, seed) => {
    const row = fc.tuple(fc.nat(3), fc.constantFrom('a', 'a', 'b'), fc.nat(2), fc.constantFrom('U', 'U', 'U', 'D'));
    const file = fc.record({ partner: fc.nat(2), rows: fc.array(row, { minLength: 1, maxLength: 4 }) });
    const drawn = fc.sample(file, { seed: seed * 100 + Object.keys(MODES).indexOf(mode), numRuns: 8, unbiased: true });
    const contents = drawn.map(({ rows }, at) => {
      const texts = rows.map(
        ([id, note, ahead, op]) => `${id},${note},2031-05-${10 + at + ahead},${at + ahead},${op}\n`,
      );
      return `id,note,day,seq,op\n${texts.join('')}`;
    });
    const prepare = (p) => {
      feed({ ...MODES[mode], path: 't/{partner}/{dt}.csv', scope: ['partner'] })(p);
      const { offer } = p;
      let at = 0;
      p.offer = (content, more) => offer(content, { ...more, name: `p${drawn[at].partner}/2031-05-${10 + at++}.csv` });
    };
    const commits = await compare(prepare, contents);
    if (!MODES[mode].orderBy) expect(commits).toBe(1);
  },
);

test("forget follows a key within its partner, and can take all of a partner's rows", async () => {
  const p = await withFeed({ ...BY_PARTNER, ...MERGE });
  const same = 'id,who\n2,bob@example.com\n';
  await sendAll(p, { 'acme/1.csv': 'id,who\n1,ann@example.com\n', 'brix/1.csv': 'id,who\n1,cy@example.com\n' });
  await sendAll(p, { 'brix/2.csv': same, 'cole/2.csv': same });
  expect(await forget(p.session, 't', 'who', 'ann@example.com')).toMatchObject({ rows: 1, remaining: [] });
  expect((await forget(p.session, 't', 'partner', 'cole')).rows).toBe(1);
  await replay(p);
  expect(await p.rows('select partner, id from t order by 2')).toEqual([
    ['brix', 1],
    ['brix', 2],
  ]);
});

describe("the file's time", () => {
  const arrivedAt = '2031-05-04T08:00:00.000Z';
  test.each([
    ['t/s_2021-01-31T0630.csv', '2021-01-31T06:30:00.000Z'],
    ['t/year=2021/month=02/day=03/1.csv', '2021-02-03T00:00:00.000Z'],
    ['t/2021-02.csv', '2021-02-01T00:00:00.000Z'],
    ['t/2031-05.csv', arrivedAt],
    ['t/05-03-2031.csv', '2031-05-03T00:00:00.000Z'],
    ['t/latest.csv', arrivedAt],
  ])('of %s is %s', (file, time) => expect(timeOf({ file, arrivedAt })).toBe(time));

  test('a name that can be two dates holds a history until its format is declared', async () => {
    const p = await withFeed({ mode: 'history', key: 'id' });
    const held = await p.load('id\n1\n', { name: '03-05-2021.csv', status: 'held' });
    p.feed({
      mode: 'history',
      key: 'id',
      path: 't/{day}.csv',
      asOf: 'day',
      columns: { day: { format: 'DD-MM-YYYY' } },
    });
    await p.approve(held);
    expect(await p.rows('select _valid_from::date from t')).toEqual([['2021-05-03']]);
  });

  test('versions that were dated by their arrival stay so until a replay', async () => {
    const p = await withFeed({ mode: 'history', key: 'id' });
    await p.load('id,code\n1,1.50\n', { name: '2021-01-31.csv', arrivedAt: '2021-02-03T00:00:00.000Z' });
    await p.sql("update t set _valid_from = '2021-02-03'; update driftline.loads set as_of = null");
    await p.load('id,code\n1,07A\n', { name: '2021-02-01.csv', yes: true });
    const versions = () => p.rows('select code, _valid_from::date from t order by _valid_from');
    expect(await versions()).toEqual([
      ['1.50', '2021-02-03'],
      ['07A', '2021-02-03'],
    ]);
    await replay(p);
    expect(await versions()).toEqual([
      ['1.50', '2021-01-31'],
      ['07A', '2021-02-01'],
    ]);
  });

  test('an asOf column must have one value, and an older file does not replace a newer', async () => {
    const p = await withFeed({ mode: 'replace', asOf: 'run' });
    const loads = await sendAll(p, {
      'a.csv': 'id,run\n1,20210131\n',
      'b.csv': 'id,run\n2,20210331\n',
      'c.csv': 'id,run\n3,20210228\n',
      'd.csv': 'id,run\n4,20210430\n5,20210501\n',
    });
    expect(statuses(loads)).toEqual(['loaded', 'loaded', 'skipped', 'held']);
    expect(loads[3].reason).toContain('several values');
    expect(await p.rows('select id from t')).toEqual([[2]]);
  });
});

test.each([
  [{ mode: 'replace' }, { mode: 'replace', ...BY_PARTNER }, 'the 1 row of T with no partner'],
  [{ mode: 'replace', ...BY_PARTNER }, { mode: 'replace', path: BY_PARTNER.path, scope: 'table' }, 'can delete any'],
  [{ ...MERGE, ...BY_PARTNER }, { ...MERGE, path: BY_PARTNER.path }, 'scope was [partner]'],
  [{ values: { region: 'eu' } }, { values: { region: 'us' } }, 'values gave region the value eu'],
  [{ path: 't/{partner}/*.csv' }, { path: 't/*/{partner}.csv' }, 'path gave partner the value acme'],
  [MERGE, { ...MERGE, asOf: 'run' }, 'asOf was not set'],
])('going from %j to %j holds the next file', async (then, now, reason) => {
  const p = await withFeed(then);
  await p.load('id,run\n1,2031-05-01\n', { name: 'acme/a.csv' });
  p.feed(now);
  expect((await p.load('id,run\n2,2031-05-02\n', { name: 'acme/b.csv', status: 'held' })).reason).toContain(reason);
});
