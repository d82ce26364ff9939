import { expect, test } from 'vitest';
import { feedOf } from '../../src/feeds/feed-of.ts';
import { offerPath } from '../../src/hosts/local/offer.ts';
import { readConfig } from '../../src/project/config/read.ts';
import { commandLine } from '../support/command.ts';

function read(yaml, files = {}) {
  const { dir, write } = commandLine();
  for (const [name, text] of Object.entries({ 'driftline.yml': yaml, ...files })) write(name, text);
  return { dir, config: readConfig(dir) };
}

test.each([
  ['feeds:\n  a:\n    mode: upsert\n', /line 3: feeds\.a\.mode: .*"merge"/],
  ['feeds:\n  a:\n    match: x\n    ondrift: fail\n', /line 4: feeds\.a\.ondrift: there is no such setting/],
  ['feeds:\n  a:\n\n    mode: merge\n', /line 4: .*Add key/],
  ['feeds:\n  a:\n    mode: history\n', /line 3: .*history needs.*Add key/],
  ['feeds:\n  a:\n    orderBy: x\n', /line 3: .*only by mode: merge or history/],
  ['feeds:\n  a:\n    deleteWhen: x\n', /line 3: .*only by mode: merge or history/],
  ['feeds:\n  a:\n    snapshot: true\n    mode: replace\n', /line 3: .*only by mode: merge or history/],
  ['feeds:\n  a:\n    replaceBy: x\n', /line 3: .*only by mode: replace/],
  ['feeds:\n  a: {mode: merge, key: id, orderBy: ID}\n', /orderBy: ID is part of the key/],
  ['feeds:\n  a: {mode: merge, key: id, deleteWhen: "x; drop table t"}\n', /deleteWhen: expected one condition/],
  ['feeds:\n  a: {mode: history, key: id, onOverwrite: replace}\n', /onOverwrite: a history keeps/],
  ['feeds:\n  a: {mode: merge, key: id, columns: {id: {protect: drop}}}\n', /protect: a dropped column cannot/],
  ['feeds:\n  a: {columns: {id: {protect: hash, type: integer}}}\n', /protect: a hash is text/],
  ['feeds:\n  a: {nulls: [-999]}\n', /nulls.*in quotes/],
  ['feeds:\n  a:\n    maxRejected: lots\n', /line 3: .*such as 5%/],
  ['feeds:\n  a:\n    table: "a b"\n', /line 3: .*not a table/],
  ['feeds:\n  a:\n    table: driftline.loads\n', /line 3: .*Driftline's own/],
  ['feeds:\n  a:\n    csv:\n      encoding: klingon\n', /line 4: .*klingon/],
  ['feeds:\n  a:\n    columns:\n      d:\n        format: "%d/%m/%Y"\n', /line 5: .*such as DD\/MM\/YYYY/],
  ['feeds:\n  a:\n    columns:\n      x: {aliases: [z]}\n      y: {aliases: [Z]}\n', /line 5: .*Z already means x/],
  ['feeds:\n  a:\n    transform: gone.sql\n', /line 3: .*gone\.sql does not exist/],
  ['feeds:\n  a:\n    transform: two.sql\n', /line 3: .*one SELECT/],
  ['watch: []\nslackWebhook: x\n', /line 2: .*Secrets come from the environment/],
  ['feeds:\n  a: [1\n', /driftline\.yml, line \d/],
])('a mistake in %j is named with its line', (yaml, message) => {
  expect(() => read(yaml, { 'two.sql': 'select * from {{ stage }}; drop table t' })).toThrow(message);
});

test('an empty file and an empty feed have every default', () => {
  expect(read('').config.feeds).toEqual({});
  expect(read('feeds:\n  a:\n').config.feeds.a).toMatchObject({ mode: 'append', onDrift: 'evolve' });
});

test.each([
  ['', 'orders/2031/05/a.csv', 'orders'],
  ['', 'orders_2031-05-19.csv', 'orders'],
  ['', '20310519T1030-stock levels.CSV.gz', 'stock levels'],
  ['feeds: {orders: {}}', 'Orders/a.csv', 'orders'],
  ['feeds: {a: {match: "x/**/*.csv"}, b: {match: "**/*.csv"}}', 'x/y/z.CSV', 'a'],
  ['feeds: {a: {match: "x/*.csv"}, b: {}}', 'b/z.csv', 'b'],
  ['feeds: {a: {match: "x/*.csv"}}', 'other/z.csv', undefined],
  ['feeds: {a: {match: "a/*.csv"}}', 'a/notes.txt', undefined],
  ['', 'constructor/a.csv', 'constructor'],
])('under %j, the key %s belongs to %s', (yaml, key, feed) => {
  expect(feedOf(read(yaml).config, key)).toBe(feed);
});

test('a file has the same identity and feed whichever folder above it is loaded', () => {
  const { dir, config } = read('', {
    'in/orders/2031/05/a.csv': 'id\n1\n',
    'in/orders/.a.csv.part': '',
    'in/README.md': '',
  });
  for (const given of ['in', 'in/orders', 'in/orders/2031', 'in/orders/2031/05/a.csv']) {
    expect(offerPath({ config, project: dir }, `${dir}/${given}`)).toMatchObject([
      { file: 'in/orders/2031/05/a.csv', feed: 'orders' },
    ]);
  }
});

test.each([
  ['feeds: {t: {parts: {marker: _SUCCESS}}}', ['t', 't']],
  ['feeds: {t: {parts: {marker: _SUCCESS}}, run_b: {}}', ['t', 'run_b']],
  ['feeds: {t: {exclude: ["run_a/**"]}}', ['run_b']],
  ['feeds: {t: {}}', ['run_a', 'run_b']],
])("under %j, the folders below a feed's own load into %j", (yaml, feeds) => {
  const { dir, config } = read(yaml, { 't/run_a/1.csv': 'id\n1\n', 't/run_b/1.csv': 'id\n2\n' });
  expect(offerPath({ config, project: dir }, `${dir}/t`).map(({ feed }) => feed)).toEqual(feeds);
});
