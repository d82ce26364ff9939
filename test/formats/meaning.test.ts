// A value means the same in any format, whatever else is in its file.
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { kinds, project } from '../support/project.ts';
import { as, day, formatted, parquetOf, sample } from './files.ts';

const sheet = (header, ...cells) => formatted([['id', header], ...cells.map((cell, at) => [at + 1, cell])]);
const column = async (p, name) => (await p.rows(`SELECT ${name} FROM t ORDER BY _loaded_at, _source_row`)).flat();

describe('a workbook', () => {
  it('opens no version for the codes, percents and amounts that CSV brought', async () => {
    const p = await project();
    p.feed({ mode: 'history', key: ['zip'] });
    await p.load('zip,rate,price\n00501,12.5%,"$1,250.50"\n');
    const book = formatted([
      ['zip', 'rate', 'price'],
      [as('00000', 501), as('0.0%', 0.125), as('$#,##0.00', 1250.5)],
    ]);
    expect(kinds(await p.load(book))).toEqual([]);
    expect(await p.rows('SELECT zip, rate, price FROM t')).toEqual([['00501', '12.5%', 1250.5]]);
  });

  it('updates the key 1.10 that it shows, and not 1.1', async () => {
    const p = await project();
    p.feed({ mode: 'merge', key: ['clause'] });
    await p.load('clause,n\n1.1,1\n1.10,1\n');
    await p.load(
      formatted([
        ['clause', 'n'],
        [as('0.00', 1.1), 2],
      ]),
    );
    expect((await p.rows('SELECT clause, n FROM t ORDER BY 1')).map(String)).toEqual(['1.1,1', '1.10,2']);
  });

  it.each([
    ['[$€-407]0.00', '[$¥-411]0', /a currency sign/],
    ['0.00 [$CHF]', '0.00 "kr"', /AMOUNT is in "kr", and its earlier values are in "CHF"/],
  ])('drops the %s that a column shares, and holds %s after it', async (first, second, reason) => {
    const p = await project();
    await p.load(sheet('amount', as(first, 2.5), 4));
    expect(await column(p, 'amount')).toEqual([2.5, 4]);
    expect((await p.load(sheet('amount', as(second, 300)), { status: 'held' })).reason).toMatch(reason);
  });

  it('gives its percents as fractions to a column of stored or declared decimals, and not to one from CSV', async () => {
    const p = await project();
    p.config({ feeds: { declared: { columns: { rate: { type: 'decimal' } } } } });
    const percents = sheet('rate', as('0%', 0.15), as('0%', -0.123456), 0.5);
    await p.load(sheet('rate', 0.25));
    await p.load(percents);
    expect(await column(p, 'rate')).toEqual([0.25, 0.15, -0.123456, 0.5]);
    await p.load(percents, { feed: 'declared' });
    expect(await p.rows('SELECT MIN(rate) FROM declared')).toEqual([[-0.123456]]);
    await p.load('id,rate\n1,12.5\n', { feed: 'points' });
    expect((await p.load(percents, { feed: 'points', status: 'held' })).reason).toMatch(/a percent/);
  });

  it.each([
    [['2031-01-06', '2031-12-06'], '25/06/2031', 'held'],
    [['2031-05-06'], '6/25/2031 10:00', 'held'],
    [['2031-01-06', '2031-06-14'], '25/06/2031', 'loaded'],
    [['2031-06-01', '2031-06-12'], '25/06/2031', 'loaded'],
    [['2031-06-06'], '25/06/2031', 'loaded'],
  ])('with the dates %j beside the text %s is %s', async (dates, text, status) => {
    const p = await project();
    const load = await p.load(sheet('day', ...dates.map(day), text), { status });
    if (status === 'held')
      expect(load.reason).toMatch(/turned day and month around in those \(first in sheet \w+, line 2, row 1\)/);
  });

  it('is held if text among its numbers has a separator that could be either', async () => {
    const p = await project();
    await p.load('id;price\n1;2,5\n');
    expect((await p.load(sheet('price', 2.5, '1.250'), { status: 'held' })).reason).toMatch(/decimals or thousands/);
    await p.load(sheet('price', '1.250', '3,75'));
    expect(await column(p, 'price')).toEqual([2.5, 1250, 3.75]);
  });
});

it('holds Parquet whose durations or bytes would join values that are written another way', async () => {
  const p = await project();
  await p.load('name,ns\na,90000000000\n');
  expect((await p.load(sample('durations.parquet'), { status: 'held' })).reason).toMatch(/NS is in "seconds"/);
  await p.load('code\nAB12\n', { feed: 'b' });
  const bytes = await parquetOf("SELECT 'AB12'::BLOB AS code");
  const held = await p.load(bytes, { feed: 'b', status: 'held' });
  p.config({ feeds: { b: { parquet: { binary: 'text' } } } });
  await p.approve(held);
  expect(await p.rows('SELECT code FROM b')).toEqual([['AB12'], ['AB12']]);
});

it('clears the fields of a struct that a writer took for a null number', async () => {
  const p = await project();
  p.feed({ mode: 'merge', key: ['id'] });
  await p.load(await parquetOf("SELECT 1 AS id, {'city': 'Oslo', 'zip': 150} AS ship"));
  expect(kinds(await p.load(await parquetOf('SELECT 1 AS id, NULL AS ship')))).toEqual([]);
  expect(await p.rows('SELECT ship_city, ship_zip FROM t')).toEqual([[null, null]]);
});

describe('the same rows, in any formats and cut anywhere', () => {
  const maybe = (value) => fc.option(value, { freq: 3 });
  const row = fc.record({
    zip: fc.integer({ min: 1, max: 6 }).map((n) => `0${n}501`),
    qty: maybe(fc.integer({ min: -5, max: 2000 })),
    price: maybe(fc.integer({ min: -200_000, max: 200_000 }).map((cents) => cents / 100)),
    rate: maybe(fc.integer({ min: 0, max: 150 })),
    paid: maybe(fc.boolean()),
    day: maybe(fc.integer({ min: 0, max: 400 }).map((n) => new Date(Date.UTC(2031, 0, n)).toISOString().slice(0, 10))),
    city: maybe(fc.constantFrom('Oslo', 'Köln', 'a, "b"', '東京', '007')),
  });
  const FIRST = { zip: '00501', qty: 1, price: 0.25, rate: 15, paid: true, day: '2031-05-19', city: 'Bern' };
  const HEADERS = ['zip', 'qty', 'price', 'rate', 'paid', 'day', 'ship_city'];
  const plain = (one) => [
    one.zip,
    one.qty,
    one.price,
    one.rate === null ? null : `${one.rate}%`,
    one.paid,
    one.day,
    one.city,
  ];
  const TYPES = ['VARCHAR', 'BIGINT', 'DECIMAL(9,2)', 'VARCHAR', 'BOOLEAN', 'DATE', 'VARCHAR'];
  const WRITERS = {
    csv: (rows) =>
      [HEADERS, ...rows.map(plain)]
        .map((cells) => `${cells.map((cell) => `"${String(cell ?? '').replaceAll('"', '""')}"`)}\n`)
        .join(''),
    json: (rows) =>
      rows
        .map(plain)
        .map(([zip, qty, price, rate, paid, day, city], at) => ({
          zip,
          [at % 2 ? 'Qty' : 'qty']: qty,
          price,
          rate,
          paid,
          day,
          ship: city && { city },
        }))
        .map((record) => `${JSON.stringify(record)}\n`)
        .join(''),
    parquet(rows) {
      const cells = (one) => plain(one).map((cell, at) => `${cell === null ? 'NULL' : `'${cell}'`}::${TYPES[at]}`);
      return parquetOf(
        `SELECT * EXCLUDE (ship_city), {'city': ship_city} AS ship FROM (VALUES ${rows.map((one) => `(${cells(one)})`)}) AS v(${HEADERS})`,
      );
    },
    workbook(rows) {
      const cells = ({ zip, qty, price, rate, paid, day: date, city }) => [
        as('00000', Number(zip)),
        qty,
        price === null ? null : as('#,##0.00', price),
        rate === null ? null : as('0%', rate / 100),
        paid === null ? null : { xml: `<c t="b"><v>${Number(paid)}</v></c>` },
        date && day(date),
        city,
      ];
      return formatted([HEADERS, ...rows.map(cells)]);
    },
  };
  const file = fc.tuple(fc.constantFrom(...Object.keys(WRITERS)), fc.array(row, { minLength: 1, maxLength: 4 }));

  it.each(Object.keys(WRITERS))('give one table, starting with %s', { timeout: 120_000 }, async (format) => {
    const p = await project();
    let tables = 0;
    await fc.assert(
      fc.asyncProperty(fc.array(file, { minLength: 2, maxLength: 4 }), async (later) => {
        const feed = `t${++tables}`;
        const merges = tables % 2 === 0;
        p.config({ feeds: { [feed]: { onAnomaly: 'off', ...(merges && { mode: 'merge', key: ['zip'] }) } } });
        const files = [[format, [FIRST]], ...later];
        for (const [kind, rows] of files) expect(kinds(await p.load(await WRITERS[kind](rows), { feed }))).toEqual([]);
        const all = files.flatMap(([, rows]) => rows.map(plain));
        const expected = merges ? [...new Map(all.map((cells) => [cells[0], cells])).values()] : all;
        const sorted = (rows) => rows.map((cells) => JSON.stringify(cells)).sort();
        expect(sorted(await p.rows(`SELECT ${HEADERS} FROM ${feed}`))).toEqual(sorted(expected));
      }),
      {
        seed: Number(process.env.FUZZ_SEED ?? 27) + format.length,
        numRuns: Number(process.env.FUZZ_RUNS ?? 2),
        endOnFailure: true,
      },
    );
  });
});
