import { describe, expect, test } from 'vitest';
import { driftLines } from '../../src/hosts/cli/print/drift.ts';
import { pairRenames } from '../../src/schema/renames/index.ts';
import { kinds, lines, project } from '../support/project.ts';

// The cases are invented and model-labelled. A column is a function of the row's number.
const noise = (n, salt) => {
  const x = Math.sin(n * 12.9898 + salt * 78.233) * 43758.5453;
  return x - Math.floor(x);
};
const labels =
  (salt, ...all) =>
  (i) =>
    all[Math.floor(noise(i, salt) * all.length)];
const amount = (salt) => (i) => Math.round(Math.exp(3 + 5 * noise(i, salt)));
const moved = (column, by, salt) => (i) => Math.round(column(i) * (1 + by * noise(i, salt)));
const id = (i) => `P${i}`;
const fuel = labels(1, 'Gas', 'Waste', 'Oil', 'Wind', 'Solar');
const town = labels(2, 'Ashby', 'Brill', 'Colne', 'Deal');
const none = () => null;

function pairs(before, after, rows = 120, isReversed = true) {
  // Unless told otherwise, this file has its rows in the opposite order.
  const cells = (make, file) =>
    Array.from({ length: rows }, (_, i) => make(file && isReversed ? rows - 1 - i : i)?.toString() ?? null);
  const only = (own, other, file) =>
    Object.entries(own).flatMap(([header, make], position) => {
      if (header in other) return [];
      const all = cells(make, file);
      const values = all.filter((cell) => cell !== null);
      const kind = values.length === 0 ? undefined : typeof make(0) === 'number' ? 'integer' : 'text';
      return { header, position, kind, values, nullShare: 1 - values.length / rows, cells: all };
    });
  const stayed = Object.keys(before)
    .filter((header) => header in after)
    .map((header) => ({ header, before: cells(before[header], 0), after: cells(after[header], 1) }));
  const sides = { gone: only(before, after, 0), added: only(after, before, 1), stayed };
  return pairRenames({ ...sides, before: Object.keys(before), after: Object.keys(after) }).map(
    ({ gone, added }) => `${gone.header}>${added.header}`,
  );
}

describe('rows that both files have', () => {
  const [cases, deaths, tests] = [amount(3), amount(4), amount(5)];
  const rare = (i) => (i % 20 === 0 ? 1 + (i % 7) : 0);
  const sometimes = (i) => (i % 9 === 0 ? town(i) : null);
  test.each([
    [
      'another unit, in the same place',
      { id, mass: cases, town },
      { id, load: (i) => cases(i) * 1000, town },
      ['mass>load'],
    ],
    [
      'other codes, and not a new column with a longer form of the name',
      { id, fuel, town },
      { id, source: (i) => fuel(i).slice(0, 2).toUpperCase(), town, fuel_type: labels(9, 'Bulk', 'Piped', 'Tank') },
      ['fuel>source'],
    ],
    ['equal values under unrelated names', { id, kind: fuel, town }, { id, town, source: fuel }, ['kind>source']],
    [
      'numbers that have moved a little, told from a rival',
      { id, cases, alpha: deaths, beta: tests },
      { id, cases: moved(cases, 0.05, 6), omega: moved(tests, 0.05, 7), sigma: moved(deaths, 0.05, 8) },
      ['alpha>sigma', 'beta>omega'],
    ],
    [
      'a key of two columns, with every header translated',
      { 日: (i) => 1 + (i % 20), 県: (i) => `K${Math.floor(i / 20)}`, 患者: cases, 死者: deaths },
      { dead: deaths, day: (i) => 1 + (i % 20), ill: cases, area: (i) => `K${Math.floor(i / 20)}` },
      ['日>day', '県>area', '患者>ill', '死者>dead'],
    ],
    [
      'the rows overrule a likelier name',
      { id, price: cases, town },
      { id, unit_price: deaths, town, charge: cases },
      ['price>charge'],
    ],
    [
      'a likely name over other values, where the rest was sent again',
      { id, town, fuel, cases, price: deaths },
      { id, town, fuel, cases, unit_price: tests },
      [],
    ],
    [
      'a numbered family follows its first member, even where it is empty',
      { id, fuel1: fuel, fuel2: sometimes, fuel3: none, fuel4: none },
      { id, primary_fuel: fuel, other_fuel1: sometimes, other_fuel2: none, other_fuel3: none },
      ['fuel1>primary_fuel', 'fuel2>other_fuel1', 'fuel3>other_fuel2', 'fuel4>other_fuel3'],
    ],
    ['a count and its total', { id, daily: cases }, { id, overall: (i) => 30 * moved(cases, 0.3, 9)(i) }, []],
    ['zeros in common', { id, town, hurt: rare }, { id, town, lost: (i) => rare(i + 3) }, []],
    ['a copy of a column that stayed', { id, town, depot: town, fuel }, { id, origin: town, town, fuel }, []],
    ['another week with the same values', { id, town, week_1: cases }, { id, town, week_2: cases }, []],
    [
      'row numbers over unrelated rows do not count against a name',
      { n: (i) => i, town, fuel, qty: cases },
      { n: (i) => i, town: (i) => town(i + 500), fuel: (i) => fuel(i + 500), quantity: deaths },
      ['qty>quantity'],
    ],
  ])('%s', (_, before, after, expected) => {
    expect(pairs(before, after)).toEqual(expected);
  });
});

describe('in a load', () => {
  const row = (i) => `${id(i)},${fuel(i)},${amount(3)(i)}`;

  test('large files in different orders are joined, and a few rows are shown side by side', async () => {
    const p = await project();
    await p.load(`id,kind,mw\n${lines(30_000, row)}`);
    const load = await p.load(`id,source,mw\n${lines(30_000, (i) => row(30_001 - i))}`, { status: 'held' });
    expect(kinds(load)).toEqual(['renamed KIND']);
    const { drift } = await p.change(load);
    expect(drift[0].rows).toHaveLength(3);
    for (const { key, before, after } of drift[0].rows)
      expect([before, after]).toEqual(Array(2).fill(fuel(Number(key.slice(1)))));
    expect(driftLines(drift, 1, true).join('\n')).toMatch(/Row +kind +source\n +P\d+ +(\w+) +\1/);
  });

  test('a translated file gets its pairs, and no sensitive value is shown', async () => {
    const p = await project();
    const rows = lines(60, (i) => `ZX-${7000 + i},${fuel(i)},${amount(3)(i)}`);
    await p.load(`ssn,kind,mw\n${rows}`);
    const load = await p.load(`kennung,art,leistung\n${rows}`, { status: 'held' });
    expect(kinds(load)).toEqual(['renamed KIND', 'renamed MW', 'renamed SSN']);
    expect(load.reason).not.toMatch(/wrong file/);
    expect(JSON.stringify(await p.change(load))).not.toContain('ZX-');
  });
});

test('rows that no key tells apart are compared in their order, which pairs nothing if it has changed', () => {
  const grade = labels(9, 1, 2, 3, 4);
  const files = [
    { town, alpha: grade, fuel },
    { town, fuel, omega: grade },
  ] as const;
  expect([pairs(...files, 120, false), pairs(...files)]).toEqual([['alpha>omega'], []]);
});

test('a longer form of a lost name is no rename while the values and the place point to another column', () => {
  const later = (i) => `Q${i}`;
  const before = { id, price: amount(3), town };
  expect(pairs(before, { id: later, charged: amount(4), town, unit_price: amount(5) }, 300)).toEqual([]);
  expect(pairs(before, { id: later, town, unit_price: amount(5) }, 300)).toEqual(['price>unit_price']);
});
