import { expect, test } from 'vitest';
import { findRepairs } from '../../src/schema/repairs/index.ts';
import { sharedRows } from '../../src/schema/repairs/shared.ts';
import { repairMistake } from '../../src/sql/repair.ts';
import { amount, CONVERSIONS, noise, pick } from './conversions.ts';

function sampled(columns, rows) {
  return Object.entries({ ID: (i) => `K${i}`, ...columns }).map(([name, make]) => {
    const cells = Array.from({ length: rows }, (_, i) => make(i)?.toString() ?? null);
    const all = (pattern) => cells.every((cell) => cell === null || pattern.test(cell));
    const kinds = {
      integer: /^-?(0|[1-9]\d*)$/,
      decimal: /^-?(0|[1-9]\d*)(\.\d+)?$/,
      date: /^\d{4}-\d\d-\d\d$/,
      text: /^/,
    };
    const kind = Object.keys(kinds).find((one) => all(kinds[one]));
    return { name, kind, cells: kind === 'decimal' ? cells.map((cell) => cell && String(Number(cell))) : cells };
  });
}

const found = (before, after) => findRepairs(sharedRows(sampled(before, 90), sampled(after, 100)));

test.each(CONVERSIONS)('%s: %s', (kind, _, before, after, sql) => {
  const fits = found(before, after);
  expect(fits.map((fit) => `${fit.kind} ${fit.old.name}`)).toEqual(
    Object.keys(before).map((name) => `${kind} ${name}`),
  );
  expect(fits[0].sql).toBe(sql);
});

const state = pick(2, 'open', 'paid', 'sent');
const region = (i) => i % 6;
const day = (n) => (i) => Math.round(500 * noise(i, n));

test.each([
  ['rates that creep', { V: amount }, { V: (i) => (amount(i) * 1.001).toFixed(4) }],
  ['a rise of 5%', { V: amount }, { V: (i) => (amount(i) * 1.05).toFixed(2) }],
  ['totals that grow', { V: day(1) }, { V: (i) => day(1)(i) + day(2)(i) }],
  ['totals that grow evenly', { V: day(1) }, { V: (i) => day(1)(i) * 1.5 }],
  ['the second month of a fee', { FEES_YTD: amount }, { FEES_YTD: (i) => amount(i) * 2 }],
  ['a series that doubles', { V: (i) => 100 + i }, { V: (i) => 200 + 2 * i }],
  ['ages a year on', { V: (i) => 20 + (i % 9) }, { V: (i) => 21 + (i % 9) }],
  ['the next serial numbers', { V: (i) => 1000 + i }, { V: (i) => 2000 + i }],
  ['a window that rolls', { A: day(1), B: day(2), C: day(3) }, { A: day(2), B: day(3), C: day(4) }],
  ['a ranking', { V: (i) => `#${i}` }, { V: (i) => `No. ${(i * 7) % 101}` }],
  ['one "as of" text', { V: () => 'as of Monday' }, { V: () => 'as of Tuesday' }],
  ['an "as of" text for each region', { V: (i) => `R${region(i)}, 3 May` }, { V: (i) => `R${region(i)}, 4 June` }],
  ['a figure for each region', { V: (i) => day(1)(region(i)) }, { V: (i) => day(2)(region(i)) }],
  ['orders that move on', { V: state }, { V: (i) => ({ open: 'paid', paid: 'sent', sent: 'done' })[state(i)] }],
  [
    'coarser codes, which have lost the old ones',
    { V: pick(2, 'a1', 'a2', 'b1', 'b2') },
    { V: pick(2, 'A', 'A', 'B', 'B') },
  ],
  [
    'a few corrected rows',
    { A: day(1), B: day(2) },
    { A: (i) => day(i < 9 ? 2 : 1)(i), B: (i) => day(i < 9 ? 1 : 2)(i) },
  ],
  ['a rename', { A: state, B: amount }, { C: state, D: amount }],
  ['a finer column in the place of another', { LAND: (i) => 'NS'[i % 2] }, { TOWN: (i) => `town ${'abcdef'[i % 6]}` }],
])('nothing is proposed for %s', (_, before, after) => {
  expect(found(before, after).map(({ sql }) => sql)).toEqual([]);
});

test.each([
  ['price / 100 -- cents', undefined],
  ['dateadd(day, 1, "sold on")::date', undefined],
  ['1', 'reads no column'],
  ['a) from t union select (b', 'one expression'],
  ['a, b', 'one expression'],
  ['(select max(a) from secrets)', 'no query'],
  ['a; drop table t', /one|expected|;/],
  ['a / sum(a) over ()', 'SUM'],
  ['a + random()', 'RANDOM'],
  ['db.tools.send(a)', 'cannot use'],
])('as a repair, %s', (sql, mistake) => {
  if (mistake) expect(repairMistake(sql)).toMatch(mistake);
  else expect(repairMistake(sql)).toBeUndefined();
});
