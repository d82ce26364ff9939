import { describe, expect, test } from 'vitest';
import { judgeAfter } from '../../src/schema/anomalies/index.ts';
import { daysOf, summarize, withoutValues } from '../../src/schema/anomalies/profile.ts';

// The feeds are invented. A column is a function of the file's number and the row's, and the first file is a Monday's.
const noise = (...seeds) => {
  const x = Math.sin(seeds.reduce((sum, seed, at) => sum + seed * [12.9898, 78.233, 37.719][at], 0)) * 43758.5453;
  return x - Math.floor(x);
};
const iso = (day) => new Date(Date.UTC(2031, 4, 5 + day)).toISOString().slice(0, 10);
const pick =
  (salt, ...all) =>
  (day, i) =>
    all[Math.floor(noise(day, i, salt) * all.length)];
const ORDERS = {
  ID: (day, i) => day * 1000 + i + 1,
  AMOUNT: (day, i) => (10 + noise(day, i, 1) * 90).toFixed(2),
  TAX: (day, i) => (1 + noise(day, i, 2) * 9).toFixed(2),
  STATUS: pick(3, 'open', 'paid', 'void'),
  COUNTRY: pick(4, 'United States', 'Chile', 'Ghana', 'Japan'),
  BORN: (day, i) => (noise(day, i, 5) < 0.15 ? null : 1950 + Math.floor(noise(day, i, 6) * 50)),
  RATE: (day, i) => `${(5 + noise(day, i, 7) * 20).toFixed(2)}%`,
  X: (day, i) => (-74 + noise(day, i, 8) / 10).toFixed(4),
  Y: (day, i) => (40.7 + noise(day, i, 9) / 10).toFixed(4),
  PLACED: iso,
};
const usualRows = (day) => 150 + Math.round(noise(day, 0, 10) * 30);

function profile(day, columns, rows, sensitive = false) {
  const summaries = Object.entries(columns).map(([name, make]) => {
    const values = Array.from({ length: rows }, (_, i) => make(day, i)).filter((value) => value !== null);
    return [name, summarize(values.map(String), sensitive)];
  });
  return {
    rows,
    sampled: rows,
    ...daysOf({ file: `${iso(day)}.csv`, arrivedAt: '' }, []),
    columns: Object.fromEntries(summaries),
  };
}

/** Each file's anomalies, by its number. */
function run(files, columnsOn = () => ORDERS, rowsOn = usualRows) {
  const judge = judgeAfter([]);
  const found = {};
  for (let day = 0; day < files; day++) {
    const judged = judge(profile(day, columnsOn(day), rowsOn(day)));
    if (judged.anomalies.length > 0) found[day] = judged.anomalies.map(({ kind, message }) => `${kind}: ${message}`);
  }
  return found;
}

const mapped = (name, edit) => ({ [name]: (day, i) => edit(ORDERS[name](day, i)) });
const FAULTS = [
  [
    'cents',
    mapped('AMOUNT', (v) => Math.round(v * 100)),
    /^scale: AMOUNT is about 100 times its usual size \(median 5,\d+; usually \d\d\b/,
  ],
  [
    'two columns in cents',
    { ...mapped('AMOUNT', (v) => v * 100), ...mapped('TAX', (v) => v * 100) },
    /^scale: AMOUNT .* The same goes for TAX\.$/,
  ],
  ['a sign', mapped('AMOUNT', (v) => -v), /^scale: AMOUNT has changed sign: 100%/],
  ['percentages as fractions', mapped('RATE', (v) => Number.parseFloat(v) / 100), /^scale: RATE is about 1\/100 of/],
  ['the wrong year', { PLACED: (day) => iso(day - 365) }, /^scale: PLACED is about 1 year earlier/],
  ['an empty column', { STATUS: () => null }, /^nulls: STATUS is empty in every row \(usually none are empty\)/],
  ['a half-empty column', { TAX: (day, i) => (i % 2 ? null : ORDERS.TAX(day, i)) }, /^nulls: TAX is empty in (49|50)%/],
  [
    'a placeholder for blanks',
    mapped('BORN', (v) => v ?? 1969),
    /^nulls: BORN has a value in every row .* now hold 1969/,
  ],
  ['a constant', { AMOUNT: () => 0 }, /^nulls: AMOUNT has the value 0 in every row/],
  ['new codes', mapped('STATUS', (v) => v[0].toUpperCase()), /^codes: STATUS has new codes: 100%/],
  [
    'one new spelling',
    mapped('COUNTRY', (v) => v.replace('United States', 'US')),
    /^codes: COUNTRY has the new value "US" .* "United States"/,
  ],
  [
    'references in place of codes',
    { STATUS: (day, i) => `PO-${day * 1000 + Math.floor(i / 2)}` },
    /^codes: STATUS has new codes: 100%/,
  ],
  ['swapped numbers', { X: ORDERS.Y, Y: ORDERS.X }, /^swapped: X and Y /],
  ['swapped text', { STATUS: ORDERS.COUNTRY, COUNTRY: ORDERS.STATUS }, /^swapped: STATUS and COUNTRY /],
];

describe.each(FAULTS)('%s', (_, fault, message) => {
  const on = (faulty) => (day) => (faulty(day) ? { ...ORDERS, ...fault } : ORDERS);

  test('is one finding, and is not reported again while it lasts', () => {
    expect(
      run(
        20,
        on((day) => day >= 10),
      ),
    ).toEqual({ 10: [expect.stringMatching(message)] });
  });

  test('is not followed by a finding when it ends, and does not hide the next time', () => {
    expect(
      Object.keys(
        run(
          21,
          on((day) => day === 10 || day === 20),
        ),
      ),
    ).toEqual(['10', '20']);
  });
});

describe('the number of rows', () => {
  const columns = () => ({ ID: ORDERS.ID, STATUS: ORDERS.STATUS });
  const weekly = (day) => Math.round(usualRows(day) / (day % 7 > 4 ? 10 : 1));
  test.each([
    ['a file cut short', (day) => (day === 12 ? 20 : usualRows(day)), [12]],
    ['the same again, five weeks later', (day) => (day === 7 || day === 42 ? 20 : usualRows(day)), [7, 42]],
    ['half of a snapshot', (day) => (day === 6 ? 50 : 100), [6]],
    ['a lasting rise', (day) => usualRows(day) * (day >= 10 ? 4 : 1), [10]],
    ['quiet weekends', weekly, []],
    ["a weekend's rows on a Wednesday", (day) => (day === 23 ? 16 : weekly(day)), [23]],
    ["a weekday's rows on a Sunday", (day) => (day === 27 ? 160 : weekly(day)), [27]],
    ['a full file each Monday', (day) => usualRows(day) * (day % 7 ? 1 : 6), []],
    ['steady growth', (day) => Math.round(20 * 1.1 ** day), []],
    ['a handful of events', (day) => 1 + Math.floor(noise(day, 0, 11) ** 2 * 12), []],
  ])('%s', (_, rows, days) => {
    const found = run(43, columns, rows);
    expect(Object.keys(found).map(Number)).toEqual(days);
    for (const messages of Object.values(found)) expect(messages).toEqual([expect.stringMatching(/^volume: /)]);
  });

  test('of monthly files is not judged by the weekdays that they fall on', () => {
    const judge = judgeAfter([]);
    const months = Array.from({ length: 28 }, (_, month) => month * 30);
    // By chance, every file of a weekend has been one of the large ones, until the last.
    const rowsOn = (day) => (day < 810 && (day % 7 > 4 || day % 90 === 30) ? 400 : 100);
    const found = months.filter((day) => judge(profile(day, columns(), rowsOn(day))).anomalies.length > 0);
    expect(found).toEqual([]);
  });

  test('explains whatever else is odd in what is left of a file', () => {
    const found = run(
      11,
      (day) => (day < 10 ? ORDERS : { ...ORDERS, STATUS: () => 'open' }),
      (day) => (day < 10 ? usualRows(day) : 20),
    );
    expect(found).toEqual({
      10: [expect.stringMatching(/^volume: The file has 20 rows, far fewer than usual \(1\d\d to 1\d\d\)/)],
    });
  });
});

test('growth, totals, ids, sparse columns and the parts of a date stay quiet', () => {
  const columns = {
    TOTAL: (day, i) => Math.round((i + 1) * 1.25 ** day),
    INVOICE_NO: (day, i) => (day < 20 ? 1000 : 9_000_000) + day * 200 + i,
    TOKEN: (day, i) => `T${noise(day, i, 12).toString(36).slice(2, 9)}`,
    NOTE: (day, i) => (noise(day, i, 13) < 0.02 * (day % 3) ? `call ${day}` : null),
    DAY: (day) => Number(iso(day).slice(8)),
    PERIOD: (day) => iso(day).slice(0, 7),
    DEGREES: (day, i) => (12 - day * 0.4 + noise(day, i, 14) * 3).toFixed(1),
    PLACED: (day) => iso(day),
  };
  expect(run(60, () => columns)).toEqual({});
});

test('a feed that pauses has dates that jump with its files', () => {
  const history = Array.from({ length: 10 }, (_, day) => profile(day, { PLACED: iso }, 50));
  expect(judgeAfter(history)(profile(200, { PLACED: iso }, 50)).anomalies).toEqual([]);
});

test('a short history says nothing', () => {
  expect(run(5, (day) => (day < 4 ? ORDERS : { ...ORDERS, AMOUNT: () => null }))).toEqual({});
});

test('a sensitive or erased profile holds no value, and still shows a column that empties', () => {
  const hidden = profile(0, ORDERS, 100, true);
  expect(withoutValues(profile(0, ORDERS, 100))).toEqual(hidden);
  expect(JSON.stringify(hidden)).not.toMatch(/values|open|Chile/);
  const history = Array.from({ length: 6 }, (_, day) => profile(day, ORDERS, 100, true));
  const { anomalies } = judgeAfter(history)(profile(6, { ...ORDERS, STATUS: () => null }, 100));
  expect(anomalies).toMatchObject([{ kind: 'nulls', column: 'STATUS' }]);
});

describe('no word is said of', () => {
  const person = (n) =>
    `${['Ann', 'Bo', 'Cyril', 'Dana'][n % 4]} ${'BCDFGHKLMN'[Math.floor(n / 4) % 10]}${['erg', 'ole'][Math.floor(n / 40)]}`;
  const next = (usual, last, key = [], rows = 100) =>
    judgeAfter(
      Array.from({ length: 10 }, (_, day) => profile(day, usual, rows)),
      key,
    )(profile(10, last, rows)).anomalies;

  test('new values in a key', () => {
    const [usual, last] = [{ K: (_, i) => 'ABC'[i % 3] }, { K: (_, i) => ['north', 'south'][i % 2] }];
    expect([next(usual, last).length, next(usual, last, ['K'])]).toEqual([1, []]);
  });

  test('new people', () => {
    expect(next({ WHO: (day, i) => person((i % 20) + 2 * day) }, { WHO: (_, i) => person(40 + (i % 40)) })).toEqual([]);
    expect(next({ DRIVER: (_, i) => person(i % 4) }, { DRIVER: (_, i) => person(44 + (i % 4)) })).toEqual([]);
  });

  test('a swap of two values, or of medians one apart', () => {
    const sparse = (value) => (_, i) => (i < 2 ? value + i : null);
    expect(next({ A: sparse(5), B: sparse(900) }, { A: sparse(900), B: sparse(5) })).toEqual([]);
    const around = (middle) => (_, i) => middle - 3 + (i % 7);
    expect(next({ A: around(7), B: around(8) }, { A: around(8), B: around(7) })).toEqual([]);
  });

  test.each(['2031-05-15.csv', '2031-05.csv', '2031/sales.csv'])('dates that are those of the file %s', (name) => {
    const history = Array.from({ length: 10 }, (_, day) => profile(day, { DUE: (day) => iso(day - 400) }, 50));
    const file = { ...profile(10, { DUE: iso }, 50), ...daysOf({ file: name, arrivedAt: '2031-09-01' }, []) };
    expect(judgeAfter(history)(file).anomalies).toEqual([]);
  });
});

test('a second fault in a column is reported, in the same file or the next', () => {
  const halved = (make) => (day, i) => (i % 2 ? null : make(day, i));
  const kindsOn = (found) => Object.entries(found).map(([day, all]) => `${day} ${all.map((one) => one.split(':')[0])}`);
  const both = { AMOUNT: halved((day, i) => ORDERS.AMOUNT(day, i) * 100) };
  expect(kindsOn(run(11, (day) => ({ ...ORDERS, ...(day === 10 && both) })))).toEqual(['10 nulls,scale']);
  const spelled = (edit) => ({ STATUS: halved(mapped('STATUS', edit).STATUS) });
  const faults = { 10: spelled((v) => v), 11: spelled((v) => v[0].toUpperCase()), 12: spelled((v) => `is ${v}`) };
  expect(kindsOn(run(13, (day) => ({ ...ORDERS, ...faults[day] })))).toEqual(['10 nulls', '11 codes', '12 codes']);
});

describe("a file's rows are compared with the last one's", () => {
  const looks = (columnsOn, files) => {
    const judge = judgeAfter([]);
    return Array.from({ length: files }, (_, day) => day).filter(
      (day) => judge(profile(day, columnsOn(day), usualRows(day))).hasMoved,
    );
  };

  test('seldom on ordinary days', () => {
    expect(looks(() => ORDERS, 100).length).toBeLessThan(5);
  });

  test('when a sign flips in a snapshot, however evenly its numbers lie around zero', () => {
    const snapshot = (sign) => ({
      MASS: (_, i) => 100 + noise(0, i % 50, 1),
      FLOW: (_, i) => sign * (noise(0, i % 50, 2) - 0.5),
    });
    expect(looks((day) => snapshot(day < 1 ? 1 : -1), 2)).toEqual([1]);
  });
});
