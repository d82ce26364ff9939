import { describe, expect, test } from 'vitest';
import { runReplay } from '../../../src/load/replay/run.ts';
import { kinds, lines, project } from '../../support/project.ts';

const file = (values, delimiter = ',') =>
  `id${delimiter}v\n${values.map((value, i) => `${i + 1}${delimiter}"${value}"\n`).join('')}`;
const among = (usual, odd) => file([...Array(40).fill(usual), odd]);
const values = async (p) => (await p.rows('select v from t order by _loaded_at, _source_row')).flat();

/** What context, a declaration or a sender's earlier files may and may not decide about a value. */
export function habitRules(open) {
  const declared = async (v) => {
    const p = await project(open);
    p.feed({ columns: { v } });
    return p;
  };

  test('a late file is read with the habits of the file before it, and leaves those of the newest', async () => {
    const p = await project(open);
    p.feed({ mode: 'merge', key: ['id'] });
    const send = (month, day, n) => p.load(`id;day;n\n${month};${day};${n}\n`, { name: `2031-0${month}-01.csv` });
    await send(5, '04/26/2031', '1.5');
    await send(1, '26/04/2031', '1,5');
    await send(2, '05/06/2031', '1,250');
    await send(3, '05/07/2031', '1,250');
    await send(6, '05/06/2031', '1,250');
    const read = () => p.rows('select day, n from t where id in (2, 3, 6) order by id');
    const expected = [
      ['2031-06-05', 1.25],
      ['2031-07-05', 1.25],
      ['2031-05-06', 1250],
    ];
    expect(await read()).toEqual(expected);
    await runReplay(p.session, { feed: 't', cause: 'replay' });
    expect(await read()).toEqual(expected);
  });

  describe('a separator', () => {
    test('in "1,2" is not a decimal comma in a file that writes decimal points', async () => {
      const p = await project(open);
      const load = await p.load('price,v\n2.5,"1,2"\n3.75,7\n');
      expect(await values(p)).toEqual(['1,2', '7']);
      expect(load.warnings.join()).toMatch(/V looks like numbers.*"1,2"/);
    });

    test('in one slip does not make thousands of the decimals around it', async () => {
      const p = await project(open);
      await p.load(file(['1.250', '2.375', '1,25']));
      expect(await values(p)).toEqual(['1.250', '2.375', '1,25']);
    });

    test('that changes is followed, with a warning', async () => {
      const p = await project(open);
      await p.load(file(['1.5'], ';'));
      expect((await p.load(file(['2,5'], ';'))).warnings.join()).toMatch(/has had "\." as its decimal separator/);
      expect(await values(p)).toEqual([1.5, 2.5]);
    });

    test('that is the delimiter too is read as decimal with one warning', async () => {
      const p = await project(open);
      expect((await p.load(file(['1,5']))).warnings.join()).toMatch(/marking decimals/);
      expect((await p.load(file(['2,5']))).warnings).toEqual([]);
    });

    test.each([
      ['$1,250', 1250],
      ['€1.250', '€1.250'],
    ])('in %s follows the custom of its currency, or is not guessed', async (sent, expected) => {
      const p = await project(open);
      await p.load(file([sent]));
      expect(await values(p)).toEqual([expected]);
    });

    test.each([
      ['1.5', ',', '1,250', ';'],
      ['1,5', ';', '1.250', ','],
    ])('remembered from %s is not trusted once the delimiter changes', async (first, old, second, fresh) => {
      const p = await project(open);
      await p.load(file([first], old));
      expect((await p.load(file([second], fresh), { status: 'held' })).reason).toMatch(/csv\.decimal/);
    });
  });

  describe('a column that has a type', () => {
    test('does not read the code 12E3 as an integer', async () => {
      const p = await project(open);
      await p.load(file(['1']));
      expect((await p.load(among('1', '12E3'))).rowsRejected).toBe(1);
    });

    test('warns of identifiers that a spreadsheet has shortened', async () => {
      const p = await project(open);
      await p.load(file(['1234567890123456']));
      expect((await p.load(file(['1.23457E+15']))).warnings.join()).toMatch(/spreadsheet/);
    });

    test('warns when day and month turn around, however many dates prove it', async () => {
      const p = await project(open);
      await p.load(file(['25/01/2031']));
      expect((await p.load(among('01/26/2031', '01/27/2031'))).warnings.join()).toMatch(/has been day-first/);
    });

    test('holds a large file that turns them around, where one date could be either', async () => {
      const p = await project(open);
      await p.load(file(['25/01/2031']));
      await p.load(`id,v\n${lines(30_000, (i) => `${i},${i === 20_000 ? '03/04' : '01/26'}/2031`)}`, {
        status: 'held',
      });
    });

    test('is not given a scale that its stored numbers leave no room for', async () => {
      const p = await project(open);
      await p.load(file(['9'.repeat(38)]));
      await p.approve(await p.load(file(['1.5']), { status: 'held' }));
      expect(await values(p)).toEqual(['9'.repeat(38), '1.5']);
    });
  });

  test.each([
    ['1.5', 'Infinity', /looks like numbers.*row 41: "Infinity"/],
    ['2031-01-25', '2031-02-30', /looks like dates.*"2031-02-30"/],
    ['2031-01-25T10:00:00Z', '2031-01-25T10:00:00', /no time zone/],
  ])('a new column of %s says that %s made it text', async (usual, odd, warning) => {
    const p = await project(open);
    expect((await p.load(among(usual, odd))).warnings.join()).toMatch(warning);
  });

  test('dates with points do not follow month-first ones, and a signed million is no phone number', async () => {
    const p = await project(open);
    await p.load('us,dotted,gain,phone\n01/25/2031,03.04.2031,+1500000,+4712345678\n');
    expect(await p.types()).toEqual({ US: 'date', DOTTED: 'text', GAIN: 'integer', PHONE: 'text' });
  });

  describe('a declared column', () => {
    test.each([
      [{ type: 'boolean' }, ['Y', 'no', '1', '0', 'true'], [true, false, true, false, true]],
      [{ type: 'decimal' }, ['0012.50', '-007', '+1500000'], [12.5, -7, 1500000]],
      [{ format: 'YYYYMMDDHH24MISS' }, ['20310125103007'], ['2031-01-25 10:30:07']],
      [
        { format: 'DD.MM.YYYY HH24.MI' },
        ['03.04.2031 9.30', '04.04.2031'],
        ['2031-04-03 09:30:00', '2031-04-04 00:00:00'],
      ],
      [{ format: 'DD-MON-YY HH.MI.SS.FF AM' }, ['25-JAN-31 01.30.00.250000000 PM'], ['2031-01-25 13:30:00.250']],
      [{ format: 'DD MONTH YYYY' }, ['3 March 2031'], ['2031-03-03']],
    ])('%j reads %j', async (settings, sent, expected) => {
      const p = await declared(settings);
      await p.load(file(sent));
      expect(await values(p)).toEqual(expected);
    });

    test('of floats takes infinities', async () => {
      const p = await declared({ type: 'float' });
      await p.load(file(['Infinity', '-inf', '1']));
      expect(await p.rows('select count_if(v > 1e308), count_if(v < -1e308) from t')).toEqual([[1, 1]]);
    });

    test('rejects an hour that does not exist', async () => {
      const p = await declared({ format: 'YYYYMMDDHH24MISS' });
      expect((await p.load(among('20310125103007', '20310125243007'))).rowsRejected).toBe(1);
    });

    test('that the table has as another type is widened if nothing is lost, and otherwise warned of', async () => {
      const p = await project(open);
      await p.load('v,day\n5,20310125\n');
      p.feed({ columns: { v: { type: 'decimal' }, day: { type: 'date', format: 'YYYYMMDD' } } });
      const load = await p.load('v,day\n6,20310126\n');
      expect(kinds(load)).toEqual(['retyped V']);
      expect(load.warnings.join()).toMatch(/DAY is declared date, but is an integer/);
    });
  });

  test('a declared timestamp takes times in UTC, with a warning, and rejects other zones', async () => {
    const p = await declared({ type: 'timestamp' });
    const load = await p.load(among('2031-01-25T10:00:00.5Z', '2031-01-25T10:00:00+02:00'));
    expect([load.rowsRejected, load.warnings.length]).toEqual([1, 1]);
    expect(await p.rows('select distinct v from t')).toEqual([['2031-01-25 10:00:00.500']]);
  });

  test('="007" is 007 in a column that has no other text', async () => {
    const p = await project(open);
    const load = await p.load('id,v,formula\n1,="007",="a"\n2,="",="a"&"b"\n3,"=""12""",\n');
    expect(await p.rows('select v, formula from t order by id')).toEqual([
      ['007', '="a"'],
      [null, '="a"&"b"'],
      ['12', null],
    ]);
    expect(load.warnings.join()).toMatch(/V: a spreadsheet/);
  });

  test('one odd value is seen among a large file of brackets, currency signs and named months', async () => {
    const p = await project(open);
    const usual = (i) => `${i},(${i % 90}.5),($${i % 90}.5),${(i % 28) + 1} Feb 2031,"Feb ${(i % 28) + 1}, 2031"`;
    const odd = '0,(1.1234567),(€1.5),29 Feb 2031,"Feb 3, 2031 10:00"';
    await p.load(`id,a,b,c,d\n${lines(15_000, (i) => (i === 7778 ? odd : usual(i)))}`);
    expect(await p.rows('select a, b, c, d from t where id = 0')).toEqual([
      [-1.1234567, '(€1.5)', '29 Feb 2031', '2031-02-03 10:00:00'],
    ]);
  });

  test("a boolean in the user's own table takes Y and N", async () => {
    const p = await project(open);
    await p.sql('create table t (id int, v boolean)');
    await p.load(file(['Y', 'N']));
    expect(await p.rows('select v from t order by id')).toEqual([[true], [false]]);
  });
}
