import { describe, expect, test } from 'vitest';
import { kinds, lines, project } from '../../support/project.ts';

const field = (value, delimiter) =>
  value.includes(delimiter) || value.includes('"') ? `"${value.replaceAll('"', '""')}"` : value;
const file = (values, delimiter = ',') =>
  `id${delimiter}v\n${values.map((value, i) => `${i + 1}${delimiter}${field(value, delimiter)}\n`).join('')}`;
const SAME = Symbol('the values stay as they were sent');

/** A new column: what was sent, the type that it gets, and what it then holds. */
const FIRST_FILES = [
  ['signs', ['-5', '+7', '0', '−3', '12-', '(40)'], 'integer', [-5, 7, 0, -3, -12, -40]],
  ['a bare point and trailing zeros', ['.5', '-0.25', '36.0'], 'decimal', [0.5, -0.25, 36]],
  ['thousands commas', ['1,250.5', '12', '1,000,000', '2,500'], 'decimal', [1250.5, 12, 1000000, 2500]],
  ['Indian grouping', ['12,34,567', '1,000'], 'integer', [1234567, 1000]],
  ['decimal commas', ['1.250,5', '7,25', '1.000', '-0,5'], 'decimal', [1250.5, 7.25, 1000, -0.5]],
  ['spaces and apostrophes between thousands', ['1 250,5', '12\u00a0000', "3'000"], 'decimal', [1250.5, 12000, 3000]],
  ['three decimals in a comma-separated file', ['1.250', '2.500'], 'decimal', [1.25, 2.5]],
  ['exponents', ['1e3', '2.5E-2', '7'], 'decimal', [1000, 0.025, 7]],
  ['exponents that no decimal holds', ['1.5e300', '2e-200'], 'float', [1.5e300, 2e-200]],
  ['a shared currency sign', ['$1,250.50', '-$7.25', '($3.00)'], 'decimal', [1250.5, -7.25, -3]],
  ['a trailing currency sign', ['1.250,50 €', '-7,25 €'], 'decimal', [1250.5, -7.25]],
  [
    'null markers among numbers',
    ['NA', 'N/A', 'NULL', '\\N', 'NaN', '#N/A', '4', ''],
    'integer',
    [null, null, null, null, null, null, 4, null],
  ],
  ['spaces around numbers', [' 4', '5 ', '\u00a06\t', '  '], 'integer', [4, 5, 6, null]],
  ['true and false', ['true', 'FALSE', 'True'], 'boolean', [true, false, true]],
  ['year-first dates', ['2031-05-19', '2031/5/9', '2032-02-29'], 'date', ['2031-05-19', '2031-05-09', '2032-02-29']],
  ['day-first dates', ['25/01/2031', '3/4/2031', '05.06.2031'], 'date', ['2031-01-25', '2031-04-03', '2031-06-05']],
  ['month-first dates with two-digit years', ['1/25/31', '2/3/99'], 'date', ['2031-01-25', '1999-02-03']],
  [
    'named months',
    ['25 Jan 2031', '3-FEB-31', 'March 4, 2031', 'Mon, 1st Sept 2031', '05MAY2031'],
    'date',
    ['2031-01-25', '2031-02-03', '2031-03-04', '2031-09-01', '2031-05-05'],
  ],
  [
    'ISO timestamps beside dates',
    ['2031-05-19T10:00:01', '2031-05-19 10:00:01.250', '2031-05-20'],
    'timestamp',
    ['2031-05-19 10:00:01', '2031-05-19 10:00:01.250', '2031-05-20 00:00:00'],
  ],
  [
    'AM and PM',
    ['1/25/2031 12:05 AM', '1/25/2031 12:05 PM', '1/25/2031 3:04:05 pm', '1/25/2031 9:30'],
    'timestamp',
    ['2031-01-25 00:05:00', '2031-01-25 12:05:00', '2031-01-25 15:04:05', '2031-01-25 09:30:00'],
  ],
  ['times of day', ['09:30', '23:59:59', '1:05 PM'], 'time', ['09:30:00', '23:59:59', '13:05:00']],
  ['leading zeros', ['007', '12'], 'text', SAME],
  ['phone numbers', ['+4712345678', '+4787654321'], 'text', SAME],
  ['phone numbers with spaces', ['612 345 678', '698 765 432'], 'text', SAME],
  ['codes with an E', ['12E3', '4521'], 'text', SAME],
  ['network addresses', ['192.168.100.200', '10.200.100.150'], 'text', SAME],
  ['versions', ['1.12.10', '2.13.11'], 'text', SAME],
  ['more digits than a number holds', ['1'.repeat(39), '2'], 'text', SAME],
  ['yes and no', ['yes', 'no'], 'text', SAME],
  ['percentages', ['12%', '7.5%'], 'text', SAME],
  ['two currencies', ['$5', '€7'], 'text', SAME],
  ['both decimal separators', ['7.25', '7,25'], 'text', SAME],
  ['both orders of day and month', ['25/01/2031', '01/25/2031'], 'text', SAME],
  ['a day that does not exist', ['2031-02-30', '2031-01-01'], 'text', SAME],
  ['nanoseconds', ['2031-05-19 10:00:01.123456789'], 'text', SAME],
  ['times with and without a zone', ['2031-05-19T10:00:00Z', '2031-05-19T10:00:00'], 'text', SAME],
  ['null markers among words', ['NA', 'NO', 'NULL'], 'text', SAME],
];

export function valueRules(open) {
  const column = async (p) => (await p.rows('select v from t order by _loaded_at, id')).flat();

  describe('a new column', () => {
    test.each(FIRST_FILES)('reads %s', async (_, values, kind, expected) => {
      const p = await project(open);
      await p.load(file(values));
      expect((await p.types()).V).toBe(kind);
      expect(await column(p)).toEqual(expected === SAME ? values : expected);
    });

    test('keeps every digit of long numbers', async () => {
      const p = await project(open);
      await p.load('a,b\n12345678901234567890123,0.12345678901234567891\n');
      expect(await p.types('t', true)).toEqual({ A: 'integer(38)', B: 'decimal(38,22)' });
      expect((await p.sql('select a, b from t')).rows).toEqual([
        ['12345678901234567890123', '0.1234567890123456789100'],
      ]);
    });

    test('reads offsets as moments', async () => {
      const p = await project(open);
      await p.load(
        file([
          '2031-05-19T10:00:00Z',
          '2031-05-19 12:00:00+02:00',
          '19 May 2031 05:00:00 -0500',
          '2031-05-19 15:30 +05:30',
        ]),
      );
      expect((await p.types()).V).toBe('timestamptz');
      expect(await p.rows("select count(*) from t where v = '2031-05-19 10:00:00 +00:00'::timestamp_tz")).toEqual([
        [4],
      ]);
    });

    test('warns of a dropped currency sign, error cells and date serials', async () => {
      const p = await project(open);
      const { warnings } = await p.load('price,ratio,order_date\n$5,0.5,47987\n$7,#DIV/0!,47988\n');
      expect(warnings).toEqual([
        expect.stringMatching(/PRICE.*\$/),
        expect.stringMatching(/RATIO.*error cells/),
        expect.stringMatching(/ORDER_DATE.*serials/),
      ]);
    });

    test('names the one value that makes text of a few numbers', async () => {
      const p = await project(open);
      expect((await p.load(file(['1.5', '１２', '3']))).warnings.join()).toMatch(/V looks like numbers.*row 2/);
    });

    test('keeps spaces around text under trim: false', async () => {
      const p = await project(open);
      p.feed({ csv: { trim: false } });
      await p.load('id,v\n 1, a \n');
      expect(await p.rows('select id, v from t')).toEqual([[1, ' a ']]);
    });
  });

  describe('what cannot be told apart', () => {
    test('dates stay text until a file settles their order, and are then converted', async () => {
      const p = await project(open);
      expect((await p.load(file(['03/04/2031']))).warnings.join()).toMatch(/V has dates that could be.*format/);
      expect(await column(p)).toEqual(['03/04/2031']);
      expect(kinds(await p.load(file(['25/04/2031'])))).toEqual(['retyped V']);
      expect(await column(p)).toEqual(['2031-04-03', '2031-04-25']);
    });

    test('a format settles dates that were loaded as text', async () => {
      const p = await project(open);
      await p.load(file(['03/04/2031']));
      p.feed({ columns: { v: { format: 'MM/DD/YYYY' } } });
      await p.load(file(['05/06/2031']));
      expect(await column(p)).toEqual(['2031-03-04', '2031-05-06']);
    });

    test('a format reads digits without separators', async () => {
      const p = await project(open);
      p.feed({ columns: { v: { type: 'date', format: 'DDMMYYYY' } } });
      await p.load(file(['03042031', '25122031']));
      expect(await column(p)).toEqual(['2031-04-03', '2031-12-25']);
    });

    test('in a date column they hold the file, which no approval loads until a format is set', async () => {
      const p = await project(open);
      await p.load(file(['2031-01-25']));
      const held = await p.load(file(['03/04/2031']), { status: 'held', yes: true });
      expect(held.reason).toMatch(/columns\.V\.format/);
      p.feed({ columns: { v: { format: 'DD/MM/YYYY' } } });
      await p.approve(held);
      expect(await column(p)).toEqual(['2031-01-25', '2031-04-03']);
    });

    test('a sender who turns day and month around is held', async () => {
      const p = await project(open);
      await p.load(file(['25/01/2031']));
      const held = await p.load(file(['01/26/2031', '02/03/2031']), { status: 'held' });
      expect(held.reason).toMatch(/has been day-first/);
      await p.approve(held);
      expect(await column(p)).toEqual(['2031-01-25', '2031-01-26', '2031-02-03']);
    });

    test("the file's other columns settle a separator and an order", async () => {
      const p = await project(open);
      await p.load('a;b;c;d\n1.250;7,25;03/04/2031;25/04/2031\n');
      expect(await p.rows('select a, c from t')).toEqual([[1250, '2031-04-03']]);
    });

    test('1,250 stays text until the separator is known, and is remembered from then on', async () => {
      const p = await project(open);
      expect((await p.load(file(['1,250'], ';'))).warnings.join()).toMatch(/csv\.decimal/);
      await p.load(file(['7,5'], ';'));
      await p.load(file(['2.500'], ';'));
      expect(await column(p)).toEqual([1.25, 7.5, 2500]);
    });

    test('a column with no values takes its type later, and that is no drift', async () => {
      const p = await project(open);
      p.feed({ onDrift: 'review' });
      await p.load(file(['', 'NA']));
      expect(kinds(await p.load(file(['5'])))).toEqual([]);
      expect(await column(p)).toEqual([null, null, 5]);
      expect(p.alerts).toEqual([]);
    });
  });

  describe('a column that has a type', () => {
    const among = (usual, odd) => file([...Array(40).fill(usual), odd]);

    test.each([
      ['a word among integers', '4', 'four', /"four" is not an integer/],
      ['an error cell', '4.5', '#DIV/0!', /error cell/],
      ['a date serial', '2031-05-19', '47987', /date serial/],
      ['a day that does not exist', '2031-05-19', '2031-02-30', /is not a date/],
      ['a zone among local times', '2031-05-19 10:00:00', '2031-05-19T10:00:00+02:00', /is not a timestamp/],
      ['a nanosecond', '2031-05-19 10:00:00', '2031-05-19 10:00:00.123456789', /timestamp/],
      ['a list among decimals', '4.5', '1,2', /"1,2"/],
      ['another currency', '$4', '€4', /"€4"/],
      ['a one among booleans', 'true', '1', /is not a boolean/],
    ])('rejects the row with %s, and keeps it', async (_, usual, odd, reason) => {
      const p = await project(open);
      await p.load(file([usual]));
      const load = await p.load(among(usual, odd));
      expect(await p.rejected(load)).toEqual([
        { row: 41, line: 42, reason: expect.stringMatching(reason), raw: `41,${field(odd, ',')}` },
      ]);
      expect(await p.rows('select count(*), count(distinct v) from t where v is not null')).toEqual([[41, 1]]);
    });

    test('takes 28.0 as an integer, and midnight as a date', async () => {
      const p = await project(open);
      await p.load('n,d\n1,2031-05-19\n');
      expect(kinds(await p.load('n,d\n28.0,2031-05-20 00:00:00\n'))).toEqual([]);
      expect(await p.rows('select n, d from t where n = 28')).toEqual([[28, '2031-05-20']]);
    });

    test('never rounds into a declared integer', async () => {
      const p = await project(open);
      p.feed({ columns: { v: { type: 'integer' } } });
      expect((await p.load(among('4', '4.5'))).rowsRejected).toBe(1);
      expect(await p.rows('select sum(v) from t')).toEqual([[160]]);
    });
  });

  test('one odd value anywhere in a large file is seen', async () => {
    const p = await project(open);
    const usual = (i) => `${i},4,1.5,2031-05-19,25/01/2031,word,7,true`;
    const odd = '0,4.75,1.1234567,2031-05-19 10:00:00,31/02/2031, padded ,007,maybe';
    await p.load(`id,a,b,c,d,e,f,g\n${lines(12_000, (i) => (i === 7778 ? odd : usual(i)))}`);
    expect(await p.types()).toEqual({
      ID: 'integer',
      A: 'decimal',
      B: 'decimal',
      C: 'timestamp',
      D: 'text',
      E: 'text',
      F: 'text',
      G: 'text',
    });
    expect(await p.rows('select a, b, c, e, f from t where id = 0')).toEqual([
      [4.75, 1.1234567, '2031-05-19 10:00:00', 'padded', '007'],
    ]);
  });
}
