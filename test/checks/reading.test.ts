import { expect, test } from 'vitest';
import { comparable } from '../../src/checks/unit/values.ts';
import { readConfig } from '../../src/project/config/read.ts';
import { commandLine } from '../support/command.ts';

function configOf(files) {
  const { dir, write } = commandLine();
  for (const [name, text] of Object.entries(files)) write(name, text);
  return readConfig(dir);
}
const feed = (settings) => configOf({ 'driftline.yml': `feeds:\n  t:\n    ${settings}`, 'q/odd.sql': 'select 1;' });

test.each([
  'tests: [{accepted_values: {values: [a, 007], severity: warn}}]',
  'data_tests: [{accepted_values: {arguments: {values: [a, 007]}, config: {severity: WARN, tags: [x]}}}]',
  'tests: [{accepted_values: [a, 007], severity: warn}]',
  'tests: [{test_name: accepted_values, values: [a, 007], config: {severity: warn}}, {unique: {enabled: false}}]',
])("dbt's spellings mean one test: %s", (spelling) => {
  expect(feed(`columns: {c: {${spelling}}}`).dataTests.t).toMatchObject([
    { kind: 'accepted_values', columns: ['c'], values: ['a', '007'], severity: 'warn' },
  ]);
});

test("a feed's tests are files, queries, or tests that name their columns", () => {
  const { dataTests } = feed(`tests:
      - q/odd.sql
      - select 2
      - {name: third, query: select 3}
      - unique: {column_name: a}
      - unique: {column_name: a, where: b}
      - dbt_utils.unique_combination_of_columns: {combination_of_columns: [a, b]}`);
  expect(dataTests.t.map(({ name }) => name)).toEqual([
    'odd',
    'sql_2',
    'third',
    'unique(a)',
    'unique(a) 2',
    'unique(a, b)',
  ]);
});

test.each(['90m', '1.5 hours', '1h 30m', '{count: 90, period: minute}'])('%s is a length of time', (span) => {
  expect(feed(`freshness: {warn_after: ${span}}`).feeds.t.freshness.warnAfter).toBe(5400);
});

test.each([
  ['columns:\n      c:\n        tests:\n          - unique\n          - not_nul', 'line 7', 'no test "not_nul"'],
  ['columns:\n      c:\n        tests:\n          - unique:\n              severity: loud', 'line 7', 'severity'],
  ['columns:\n      c:\n        tests:\n          - unique:\n              wher: x', 'line 7', 'no such option'],
  ['columns: {c: {tests: [accepted_values]}}', 'line 3', 'expected a list'],
  ['columns: {c: {tests: [{relationships: {to: u}}]}}', 'line 3', "that table's column"],
  ['tests: [unique]', 'line 3', 'the column to test'],
  ['tests: [gone.sql]', 'line 3', 'gone.sql does not exist'],
  ['tests: [delete from t]', 'line 3', 'one SELECT'],
  ['tests: ["select {{ var(1) }}"]', 'line 3', 'only {{ this }}'],
  ['freshness: {warnAfter: 12}', 'line 3', 'such as 12h'],
  ['freshness: {warnAfter: 2 months}', 'line 3', 'such as 12h'],
  ['freshness: {warnAfter: 2d, errorAfter: 1d}', 'line 3', 'could never warn'],
  ['columns: {c: {tests: [accepted_range]}}', 'line 3', 'min_value, max_value or both'],
  ['mode: append\nwatch:\n  - table: u\n    tests: [unique]', 'line 6', 'the column to test'],
  ['mode: append\nwatch:\n  - table: u\n    freshness: {warnAfter: 1d}', 'line 6', 'Add loaded_at_field'],
  ['mode: append\nlint:\n  rules: {fan_out: off}', 'line 5', 'no such setting'],
  ['mode: append\nlint:\n  except: [{rule: fanout, object: v}]', 'line 5', 'needs a reason'],
  ['mode: append\ncoverage:\n  - tests: {uniq: 1}', 'line 5', 'matches no kind'],
])('a mistake in the settings is named with its line (%#)', (settings, line, words) => {
  expect(() => feed(settings)).toThrow(`driftline.yml, ${line}`);
  expect(() => feed(settings)).toThrow(words);
});

const HEAD = 'unit_tests:\n  - name: a\n    model: v\n    given: []\n';
test.each([
  [HEAD, 'tests/a.yml, line 2: unit_tests.0.expect: a test needs rows'],
  [`${HEAD}    expect: {row: []}`, 'tests/a.yml, line 5'],
  [`${HEAD}    expect: {fixture: gone}`, 'tests/fixtures/gone.csv does not exist'],
  [`${HEAD}    expect: {fixture: ragged}`, 'tests/fixtures/ragged.csv, line 3'],
  [`${HEAD}    expect:\n      rows: |\n        a,b\n        1,2,3\n`, 'tests/a.yml, line 8'],
  [`${HEAD}    expect: {rows: "a,b\\n1,2,3"}`, 'tests/a.yml, line 5'],
  ['unit_test: []', 'tests/a.yml, line 1'],
])('a mistake in a test file is named with its line (%#)', (text, words) => {
  expect(() => configOf({ 'tests/a.yml': text, 'tests/fixtures/ragged.csv': 'a,b\n1,2\n3\n' }).unitTests).toThrow(
    words,
  );
});

test.each([
  ['decimal', '1e3', '1000.00', '100'],
  ['decimal', '-.50', '-0.5', '0.5'],
  ['integer', '012345678901234567890', '12345678901234567890', '12345678901234567891'],
  ['float', 'NULL', null, '0'],
  ['float', '0.3', '0.30000000000000004', '0.3001'],
  ['timestamp', '2031-01-02T03:04', '2031-01-02 03:04:00.000', '2031-01-02 03:04:00.001'],
  ['timestamptz', '2031-01-02 01:00:00+01', '2031-01-02T00:00:00Z', '2031-01-02 01:00:00+00:00'],
  ['date', '2031-03-02 00:00:00', '2031-03-02', '2031-02-30'],
  ['other', { b: 1, a: [2] }, '{"a": [2], "b": 1}', '{"a": [2]}'],
])('%s values agree however they are written, and only then (%j)', (kind, one, same, other) => {
  expect(comparable(one, kind)).toBe(comparable(same, kind));
  expect(comparable(one, kind)).not.toBe(comparable(other, kind));
});
