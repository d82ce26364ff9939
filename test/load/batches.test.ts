import { describe, expect, test, vi } from 'vitest';
import { feedsOf } from '../../src/ledger/feeds.ts';
import { loadFiles } from '../../src/load/files.ts';
import { runReplay } from '../../src/load/replay/run.ts';
import { transformSelect } from '../../src/sql/transform.ts';
import { isRowByRow } from '../../src/sql/transform-meaning.ts';
import { lines, onDuckDb, project } from '../support/project.ts';
import { compare, feed, randomBatches } from './suites/batches.ts';

randomBatches(onDuckDb, [
  'replace',
  'replaceBy',
  'merge with orderBy and deleteWhen',
  'merge of snapshots',
  'history of snapshots',
  'history by date',
  "history by the path's date",
]);

const MERGE = { mode: 'merge', key: ['id'] };

test('a history takes rows that come late, or twice, in one commit', async () => {
  const days = [[20], [25, 12], [22, 25], [15], [11, 28]];
  const contents = days.map((some) => `id,day\n${some.map((day) => `1,2031-05-${day}\n`).join('')}`);
  expect(await compare(feed({ mode: 'history', key: ['id'], orderBy: 'day' }), contents)).toBe(1);
});

describe("a history that is dated by each file's own date", () => {
  const dated = feed({ mode: 'history', key: ['id'], path: 't/{sent}.csv', orderBy: 'sent', deleteWhen: "v = 'gone'" });
  const contents = ['a', 'a', 'b', 'a', 'gone', 'a', 'a'].map((v, at) => `id,v\n1,${v}\n2,x\n${at + 3},y\n`);
  const named = (days) => ({ names: days.map((day) => `2031-05-${day}.csv`) });

  test('takes rows that stay, change, change back, leave and return in one commit', async () => {
    expect(await compare(dated, contents, named([11, 12, 13, 14, 15, 16, 17]))).toBe(1);
  });

  test('still places the files that are older than its versions', async () => {
    expect(await compare(dated, contents, named([20, 12, 13, 14, 21, 22, 23]))).toBeGreaterThan(1);
  });
});

test('a snapshot that shrinks is held, although the next one is whole again', async () => {
  const contents = [30, 31, 5, 32].map((rows) => `id\n${lines(rows, String)}`);
  expect(await compare(feed({ ...MERGE, snapshot: true }), contents)).toBeGreaterThan(1);
});

test.each([
  ['append', {}],
  ['merge', MERGE],
])('under %s, a file whose values have moved ends a batch only if a repair explains them', async (_, settings) => {
  const file = (at, amount) => `id,amount,n\n${lines(30, (id) => `${id},${amount(id)},${id === 1 ? at : 0}`)}`;
  const usual = (id) => 100 + id * 7;
  const loaded = (last) =>
    compare(
      feed({ ...settings, onAnomaly: undefined }),
      [usual, usual, (id) => usual(id) + (id % 3), last].map((amount, at) => file(at, amount)),
    );
  expect(await loaded((id) => 900 + ((id * id * 37) % 500))).toBe(1);
  expect(await loaded((id) => (usual(id) + (id % 3)) * 100)).toBeGreaterThan(1);
});

describe('a warning that comes with every file', () => {
  const priced = (...signs) => signs.map((sign, at) => `id,price\n${at},${sign}1.50\n`);

  test('ends no batch, and is in each record', async () => {
    expect(await compare(feed({}), priced('$', '$', '$', '$', '$'))).toBe(1);
  });

  test('is news again after a file without it', async () => {
    expect(await compare(feed({}), priced('$', '$', '', '$', '$', '$'))).toBeGreaterThan(1);
  });
});

describe('data tests', () => {
  const tested = feed({ ...MERGE, columns: { mail: { tests: ['unique', 'not_null'] } } });
  const files = (...rows) => rows.map((row, at) => `id,mail,n\n${row},${at}\n`);

  test('that pass end no batch', async () => {
    expect(await compare(tested, files('1,a', '1,a', '2,b', '2,c'))).toBe(1);
  });

  test.each(['2,a', '2,'])('hold a file with the row %s, although the next one mends it', async (row) => {
    expect(await compare(tested, files('1,a', row, '2,b'))).toBeGreaterThan(1);
  });
});

test.each([
  ['select *, a * 2 as b from stage where a > 0', true],
  ['with s as (select a from stage) select s.a, r.rate from s left join rates r on r.a = s.a', true],
  ['select a, (select max(rate) from rates) as top, _source_row from stage', true],
  ['select s.a from (select a, max(n) as n from rates group by a) r join stage s on r.a = s.a', true],
  ['select a, _source_row + 1 as line from stage', false],
  ['select a from stage where _source_row > 1', false],
  ['select a, lag(a) over (order by a) as b from stage', false],
  ['select a from stage qualify row_number() over (partition by a order by a) = 1', false],
  ['select distinct a from stage', false],
  ['select a from (select a from stage limit 5)', false],
  ['select top 5 a from stage', false],
  ['select a from stage where a = (select max(a) from stage)', false],
  ['with s as (select a from stage) select x.a from s x join s y on x.a = y.a + 1', false],
  ['select r.a from rates r left join stage s on r.a = s.a', false],
  ['select s.a from stage s full join rates r on r.a = s.a', false],
  ['select a, seq4() as n from stage', false],
])('%s works row by row: %s', (sql, expected) => {
  expect(isRowByRow(transformSelect(sql.replaceAll('stage', '{{ stage }}')), ['A'])).toBe(expected);
});

test('a transform that reads its own table meets each earlier file', async () => {
  const prepare = async (p) => {
    await p.sql('create table t (id int, _loaded_at timestamp)');
    feed({}, 'select id from {{ stage }} where id not in (select id from t)')(p);
  };
  expect(await compare(prepare, ['id\n1\n', 'id\n2\n', 'id\n2\n3\n'])).toBe(2);
});

test('a replay stages each file once, since it knows which of them drifted', async () => {
  const p = await project();
  const offered = [];
  for (let at = 0; at < 9; at++) offered.push(await p.offer(`id,price\n${at},${at === 5 ? '1.12345' : '$1.5'}\n`));
  await loadFiles(p.session, offered);
  const [copy, commit] = ['copy', 'commit'].map((call) => vi.spyOn(p.session.warehouse, call));
  await runReplay(p.session, { feed: 't', cause: 'replay' });
  const moving = commit.mock.calls.filter(([{ moves }]) => moves);
  expect([copy.mock.calls.length, moving.length]).toEqual([4, 4]);
});

test.each(['append', 'merge', 'history'])(
  'under %s, a usual load only inserts into the tables that all targets share',
  async (mode) => {
    const p = await project();
    p.feed({ mode, key: mode === 'append' ? undefined : ['id'], columns: { id: { tests: ['not_null'] } } });
    await p.load('id,v\n1,a\n');
    const [commit, query] = ['commit', 'query'].map((call) => vi.spyOn(p.session.warehouse, call));
    await p.load('id,v\n1,b\n');
    const sent = [
      ...query.mock.calls.flat(),
      ...commit.mock.calls.flatMap(([{ statements, fence }]) => [...statements, ...fence]),
    ];
    // The laptop's own timings are written afterwards.
    const locked = sent
      .filter((sql) => !sql.includes('SET "STEPS"'))
      .flatMap((sql) => /^(?:UPDATE|DELETE FROM|MERGE INTO) "DRIFTLINE"."([A-Z]+)/.exec(sql)?.[1] ?? []);
    expect(locked).toEqual(['FENCE', 'FENCE']);
    expect((await feedsOf(p.session.warehouse, 'T')).get('t').memory.last.file).toMatch(/2\.csv$/);
  },
);
