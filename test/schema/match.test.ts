import fc from 'fast-check';
import { expect, test } from 'vitest';
import { matchHeaders } from '../../src/schema/match.ts';
import { columnName, isOwnColumn } from '../../src/schema/names.ts';

const NOTHING = { columns: [] };
const namesOf = (headers) => matchHeaders(headers, [], NOTHING, {});
function next(first, second) {
  const names = namesOf(first);
  const columns = names.map((name, i) => ({ name, header: first[i], aliases: [], reading: {} }));
  return matchHeaders(second, names, { columns }, {});
}

test.each([
  ['Order ID', 'ORDER_ID'],
  ['orderId', 'ORDER_ID'],
  ['HTTPStatus', 'HTTP_STATUS'],
  ['userIDs', 'USER_IDS'],
  ['Admin2', 'ADMIN2'],
  ["Owner's café", 'OWNERS_CAFE'],
  ['2031 total', '_2031_TOTAL'],
  ['%', 'PCT'],
  ['注文 番号', '注文_番号'],
  ['मूल्य', 'मूल्य'],
  ['_load_id', 'LOAD_ID'],
])('%s is the column %s', (header, name) => {
  expect(columnName(header)).toBe(name);
});

test.each([
  [
    ['fee $', 'fee %'],
    ['FEE_DOLLAR', 'FEE_PCT'],
  ],
  [
    ['a', 'a', 'A'],
    ['A', 'A_2', 'A_3'],
  ],
  [
    ['id', '', '?'],
    ['ID', 'COL_2', 'COL_3'],
  ],
  [
    ['A+', 'A-'],
    ['A_PLUS', 'A_MINUS'],
  ],
  [
    ['1/11/20', '11/1/20'],
    ['_1_11_20', '_11_1_20'],
  ],
])('%j get the names %j', (headers, names) => {
  expect(namesOf(headers)).toEqual(names);
});

test.each([
  [['order_id'], ['ORDERID'], ['ORDER_ID']],
  [['fee $', 'fee %'], ['Fee (%)'], ['FEE_PCT']],
  [['fee $'], ['fee'], ['FEE']],
  [['fee $'], ['fee %'], ['FEE_PCT']],
  [['fee $'], ['fee %', 'fee $'], ['FEE_PCT', 'FEE']],
])('after %j, %j go to %j', (first, second, names) => {
  expect(next(first, second)).toEqual(names);
});

test('any distinct headers get distinct, valid names, which they keep in any order', () => {
  const header = fc.oneof(
    fc.string({ unit: fc.constantFrom(...'aAb _$%-1'), maxLength: 4 }),
    fc.string({ unit: 'grapheme' }),
    fc.constant('x'.repeat(300)),
  );
  const named = fc.uniqueArray(
    header.filter((one) => columnName(one) !== ''),
    { maxLength: 8 },
  );
  fc.assert(
    fc.property(named, (headers) => {
      const names = namesOf(headers);
      expect(new Set(names).size).toBe(headers.length);
      expect(names.filter((name) => [...name].length > 255 || isOwnColumn(name))).toEqual([]);
      expect(next(headers, headers.toReversed())).toEqual(names.toReversed());
    }),
    { seed: 20310519, numRuns: 500 },
  );
});

test('a header that Snowflake refuses as a column gets another name, unless the table has that column already', () => {
  const headers = ['Current Date', 'current_time', 'CURRENT_TIMESTAMP', 'currentUser', 'localtime', 'LOCALTIMESTAMP'];
  const fresh = matchHeaders(headers, [], { columns: [] }, { localtime: { type: 'time' } });
  const refused = ['CURRENT_DATE', 'CURRENT_TIME', 'CURRENT_TIMESTAMP', 'CURRENT_USER', 'LOCALTIME', 'LOCALTIMESTAMP'];
  expect(fresh).toEqual(refused.map((name) => `${name}_`));
  expect(matchHeaders(headers, fresh, { columns: [] }, {})).toEqual(fresh);
  expect(matchHeaders(headers, refused, { columns: [] }, {})).toEqual(refused);
});
