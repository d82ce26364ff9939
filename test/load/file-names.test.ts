import { expect, test } from 'vitest';
import { kinship, plainName } from '../../src/feeds/kinship.ts';
import { isDatedBefore } from '../../src/model/name-dates.ts';

test.each([
  ['a.csv', 'processed/a.csv', 'copy'],
  ['incoming/a.csv', 'Archive/2031/05/20/a.csv.gz', 'copy'],
  ['a.csv', 'archive/a_20310520T030000.csv', 'copy'],
  ['a.csv', 'a.csv.done', 'copy'],
  ['a.csv', 'a.zip', 'copy'],
  ['a.csv', 'a (1).csv', 'copy'],
  ['a.csv', 'Copy of a.csv', 'copy'],
  ['a_2031-05-19.csv', 'a_2031-05-19_retry2.csv', 'copy'],
  ['a_2031-05-19.csv', 'RESEND-a_2031-05-19.csv', 'copy'],
  ['a_2031-05-19.csv', '2031/05/a_2031-05-19.csv', 'copy'],
  ['a_20310519.csv', 'done/a_20310519_20310520.csv', 'copy'],
  ['2031-05-19/a.csv', 'processed/2031/05/19/a.csv', 'copy'],
  ['a_2031-05-19.csv', 'a_2031-05-20.csv', 'next'],
  ['a_19.05.2031.csv', 'a_20.05.2031_retry.csv', 'next'],
  ['a_2031-05-19T0300.csv', 'a_2031-05-19T0400.csv', 'next'],
  ['a-may-2031.csv', 'a-june-2031.csv', 'next'],
  ['a.csv.20310519', 'a.csv.20310520', 'next'],
  ['dt=2031-05-19/a.csv', 'dt=2031-05-20/a.csv', 'next'],
  ['year=2031/month=05/day=19/hour=03/a.csv', 'year=2031/month=05/day=19/hour=04/a.csv', 'next'],
  ['archive/a_2031-05-19.csv', 'a_2031-05-20.csv', 'next'],
  ['north/a.csv', 'south/a.csv', 'unsure'],
  ['a.csv', 'a_2.csv', 'unsure'],
  ['a.csv', '2031-05-20/a.csv', 'unsure'],
  ['2031-05-19/a.csv', 'archive/2031-05-20/a.csv', 'unsure'],
  ['a_20310519_101500.csv', 'a_20310519_101733.csv', 'other'],
  ['a_2031-05-19T2358.csv', 'a_2031-05-20T0001.csv', 'other'],
  ['1.csv', '2.csv', 'other'],
  ['a_1.csv', 'a_2.csv', 'other'],
  ['store1/a.csv', 'store2/a.csv', 'other'],
  ['monday/a.csv', 'tuesday/a.csv', 'other'],
  ['old.csv', 'new.csv', 'other'],
])('the content of %s under %s is: %s', (one, other, expected) => {
  expect([kinship(`t/${other}`, `t/${one}`), kinship(`t/${one}`, `t/${other}`)]).toEqual([expected, expected]);
});

test('versions of a file have one plain name, and other days do not', () => {
  const names = ['t/may.csv', 't/May_v2.csv', 't/done/may (1).csv.gz', 't/may-corrected.xlsx'].map(plainName);
  expect(new Set(names).size).toBe(1);
  expect(plainName('t/a_2031-05-19.csv')).not.toBe(plainName('t/a_2031-05-20.csv'));
});

test.each([
  ['a_2031-05-19.csv', 'a_2031-05-20.csv'],
  ['a20310519.csv', 'b_2031_05_20.csv'],
  ['a_20310519_235959.csv', 'a_20310520_000000.csv'],
  ['a_203105190300.csv', 'a_203105190400.csv'],
  ['a_20310519_0900.csv', 'a_20310519_1415.csv'],
  ['a_31-12-2030.csv', 'a_01-01-2031.csv'],
  ['a_03-05-2031.csv', 'a_25-05-2031.csv'],
  ['a_05-03-2031.csv', 'a_05-04-2031.csv'],
  ['a_04.05.2031.csv', 'a_03.06.2031.csv'],
  ['a_25052031.csv', 'a_13062031.csv'],
  ['a_19May2031.csv', 'a_Jun 2, 2031.csv'],
  ['a_2031-04.csv', 'a_2031-05-02.csv'],
  ['2031/05/19/a.csv', '2031/05/20/a.csv'],
  ['stock_203012.csv', '203101-stock.csv.bz2'],
  ['a_Q4_2030.csv', 'a_2031Q1.csv'],
  ['a_2031-Q2.csv', 'a_2031-05-01.csv'],
  ['a_2030-12-29.csv', 'a_2031-W01.csv'],
  ['a_2031-W01.csv', 'a_2030-12-31.csv'],
  ['archive/2031-06-01/a_2031-05-19.csv', 'a_2031-05-20.csv'],
])('%s is dated before %s', (one, other) => {
  expect([isDatedBefore(one, other), isDatedBefore(other, one)]).toEqual([true, false]);
});

test.each([
  ['a_04-05-2031.csv', 'a_03-06-2031.csv'],
  ['a_2031-05.csv', 'a_2031-05-19.csv'],
  ['a_2031-05-19.csv', 'a_2031-05-19T0300.csv'],
  ['a_2031-05-19_1234.csv', 'a_2031-05-19_0959.csv'],
  ['a_120310519.csv', 'a_120310520.csv'],
  ['a_2031-05-19.csv', 'latest.csv'],
  ['2031-05-19/a_201005.csv', '2031-05-19/a_201106.csv'],
  ['part-0-203105.csv', 'part-0-203106.csv'],
  ['a_200001.csv', 'a_200002.csv'],
  ['a_203113.csv', 'a_203201.csv'],
  ['part-7c1e-2031-05ab.csv', 'part-7c1e-2031-06ab.csv'],
])('neither of %s and %s is dated before the other', (one, other) => {
  expect([isDatedBefore(one, other), isDatedBefore(other, one)]).toEqual([false, false]);
});
