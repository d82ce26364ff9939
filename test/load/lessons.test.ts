// What a feed's earlier files say about the next one, and where that file's own evidence outranks them.
import { describe, expect, test } from 'vitest';
import { kinds, lines, project } from '../support/project.ts';

/** Loads all files but the last, which must not be held, and gives the project with the last file's load. */
async function send(files, status = 'loaded', feed = {}) {
  const p = await project();
  p.feed(feed);
  for (const file of files.slice(0, -1)) await p.load(file);
  const load = await p.load(files.at(-1), { status });
  const lastRow = async (columns) =>
    (await p.rows(`select ${columns} from t where _load_id = '${load.id}' order by _source_row`))[0];
  return { p, load, lastRow };
}

describe('a date order', () => {
  test('that one column turns around is turned for its siblings, once approved', async () => {
    const { p, load, lastRow } = await send(['a,b\n25/01/2031,26/01/2031\n', 'a,b\n01/27/2031,02/03/2031\n'], 'held');
    await p.approve(load);
    expect(await lastRow('a, b')).toEqual(['2031-01-27', '2031-02-03']);
  });

  test('is turned for a sibling that was empty at the time', async () => {
    const { lastRow } = await send([
      'a,b\n25/01/2031,26/01/2031\n',
      'a,b\n01/27/2031,\n',
      'a,b\n01/28/2031,02/03/2031\n',
    ]);
    expect(await lastRow('b')).toEqual(['2031-02-03']);
  });

  test('stays apart in columns that have always differed', async () => {
    const { load, lastRow } = await send(['us,eu\n01/25/2031,26/01/2031\n', 'us,eu\n01/27/2031,02/03/2031\n']);
    expect([await lastRow('eu'), load.warnings]).toEqual([['2031-03-02'], []]);
  });

  test.each([
    ['25.01.2031', '02/03/2031'],
    ['25/01/2031', '02/03/31'],
    ['25/01/2031', '2/3/2031'],
    ['25/01/2031 15:04', '02/03/2031 03:04 PM'],
  ])('shown by %s is not inherited by %s', async (first, second) => {
    const { load } = await send([`id,a\n1,${first}\n`, `id,a\n2,${second}\n`], 'held');
    expect(load.reason).toMatch(/written in a new way.*columns\.A\.format/);
  });

  test('holds for each way of writing that has shown it, and where a sibling shows it', async () => {
    const days = ['25.01.2031,', '25/1/2031,', '02.03.2031,', '2/11/2031,', '02-03-2031,25-03-2031'];
    const { p, load } = await send(days.map((row) => `a,b\n${row}\n`));
    expect(load.warnings).toEqual([]);
    expect((await p.rows("select a from t where a > '2031-02-01' order by 1")).flat()).toEqual([
      '2031-03-02',
      '2031-03-02',
      '2031-11-02',
    ]);
  });

  const declared = { columns: { a: { format: 'DD/MM/YYYY' } } };
  const days = (odd) => `a\n${lines(40, (i) => `06/${1 + (i % 12)}/2031`)}${odd}`;
  test.each([
    ['its own column', days('06/13/2031\n')],
    ['a sibling', 'a,b\n06/07/2031,06/13/2031\n'],
  ])('that is declared holds a file in which %s contradicts it', async (_name, file) => {
    expect((await send([file], 'held', declared)).load.reason).toMatch(/declared DD\/MM\/YYYY.*month-first/);
  });

  test('that is declared only rejects one slip among many dates that agree with it', async () => {
    const { load } = await send([days(`${'25/06/2031\n'.repeat(30)}06/13/2031\n`)], 'loaded', declared);
    expect(load.rowsRejected).toBe(1);
  });
});

describe('a two-digit year', () => {
  test.each([
    [['25/01/1948', '26/01/1965'], '27/01/52', '1952-01-27'],
    [['1948-01-25', '9999-12-31'], '27-Jan-52', '1952-01-27'],
    [['2061-01-25', '1900-01-01'], '27 Jan 75', '2075-01-27'],
    [['25/01/1995', '26/01/1999'], '27/01/03', '2003-01-27'],
    [['25/01/31', '26/01/32'], '27/01/33', '2033-01-27'],
  ])('after %j reads %s as %s', async (history, sent, expected) => {
    const { load, lastRow } = await send([`born\n${history.join('\n')}\n`, `born\n${sent}\n`]);
    expect([await lastRow('born'), load.warnings]).toEqual([[expected], []]);
  });

  test("follows the file's own full years, and those of a table that no file has filled", async () => {
    const p = await project();
    await p.sql("create table t (a date, b date); insert into t values ('1950-01-01', null)");
    await p.load('a,b\n25/01/45,25/01/45\n25/01/46,25/01/1946\n');
    expect(await p.rows('select max(b), count_if(a < b), count_if(a > b) from t')).toEqual([['1946-01-25', 0, 0]]);
  });
});

describe('a decimal point', () => {
  test.each([
    ['always', '12,50'],
    ['first', '12'],
  ])('is kept beside a column that %s has decimal commas', async (_name, amount) => {
    const { load, lastRow } = await send([`sum;rate\n${amount};1.0853\n`, 'sum;rate\n13,50;1.085\n']);
    expect([await lastRow('rate'), load.warnings]).toEqual([[1.085], []]);
  });

  test.each([
    ['its siblings change', 'sum;rate\n13,50;1.085\n'],
    ['its own column changes', 'sum;rate\n13;1.085\n14;1,5\n'],
    ['a comma comes before three digits', 'sum;rate\n13;1,085\n'],
  ])('does not turn into thousands unasked when %s', async (_name, file) => {
    expect((await send(['sum;rate\n12.50;1.0853\n', file], 'held')).load.reason).toMatch(/csv\.decimal/);
  });

  test('becomes a comma with the whole file', async () => {
    const { lastRow } = await send(['sum;rate;n\n12.50;1.0853;1,250\n', 'sum;rate;n\n13,50;1,085;2.500\n']);
    expect(await lastRow('sum, rate, n')).toEqual([13.5, 1.085, 2500]);
  });

  test('that contradicts csv.decimal holds a file whose other numbers would be thousands', async () => {
    await send(['id;rate\n1;1,5\n', `id;rate\n${lines(40, (i) => `${i};1.085`)}0;1.09\n`], 'held', {
      csv: { decimal: ',' },
    });
  });
});

describe('a tiny float', () => {
  const file = (...values) => `v\n${values.join('\n')}\n`;
  const NOISE = '5.551115123125783e-17';
  test.each([
    [[file(NOISE, '3.5')]],
    [[file('0.00000000000000005551115123125783', '3.5')]],
    [[file('3.5'), file(NOISE)]],
  ])('in %j leaves room for large amounts', async (files) => {
    const { p, load } = await send([...files, file('2500000000.25')]);
    expect(load.rowsRejected).toBe(0);
    expect((await p.rows('select v from t order by 1')).flat()).toEqual([Number(NOISE), 3.5, 2500000000.25]);
  });

  test.each([
    ['is declared a decimal', '3.5', { columns: { v: { type: 'decimal' } } }],
    ['holds more digits than a float', '1234567890123.4567', {}],
  ])('is rejected by a column that %s', async (_name, first, feed) => {
    const { p, load } = await send([file(first), file(...Array(40).fill('1.5'), NOISE)], 'loaded', feed);
    expect([load.rowsRejected, (await p.types()).V]).toEqual([1, 'decimal']);
  });
});

test.each([
  ['one 007', (i) => (i === 9 ? '007' : i), 1],
  ['postcodes', (i) => (i === 9 ? '02134' : 10_000 + i), 0],
  ['padded numbers', (i) => String(i * 9).padStart(3, '0'), 0],
])('a new column is warned of as text for %s only if it looks like numbers', async (_name, value, warnings) => {
  const { load } = await send([`id,v\n${lines(40, (i) => `${i},${value(i)}`)}`]);
  expect(load.warnings.filter((warning) => /V looks like numbers.*"0/.test(warning))).toHaveLength(warnings);
  expect(load.warnings).toHaveLength(warnings);
});

describe('columns without a distinct name', () => {
  const STATEMENT = 'day,sum,,rest,\n1,5,EUR,10,USD\n';
  test.each([
    [STATEMENT, 'day,ref,fee,sum,,rest,\n2,r,1,6,NOK,16,SEK\n', 'col_3, col_5', ['NOK', 'SEK']],
    [STATEMENT, 'day,rest,,sum,\n2,16,SEK,6,NOK\n', 'col_3, col_5', ['NOK', 'SEK']],
    [STATEMENT, 'day,rest,\n2,16,SEK\n', 'col_3, col_5', [null, 'SEK']],
    [STATEMENT, ',day,sum,,rest,\n0,2,6,NOK,16,SEK\n', 'col_1, col_3, col_5', [0, 'NOK', 'SEK']],
    ['buyer,name,item,name\n1,Ann,2,rope\n', 'item,name,buyer,name\n3,tape,4,Bob\n', 'name, name_2', ['Bob', 'tape']],
    ['buyer,name,item,name\n1,Ann,2,rope\n', 'buyer,item,name\n3,4,tape\n', 'name, name_2', [null, 'tape']],
    ['id,tag,tag\n1,red,2031-05-19\n', 'id,tag\n2,2031-05-20\n', 'tag, tag_2', [null, '2031-05-20']],
    ['id,tag,tag\n1,red,big\n', 'id,tag\n2,big\n', 'tag, tag_2', [null, 'big']],
  ])('of %j are found in %j, and again in the next file', async (first, second, columns, expected) => {
    const { load, lastRow } = await send([first, second, `${second}\n`]);
    expect([await lastRow(columns), kinds(load)]).toEqual([expected, []]);
  });

  test.each([
    ['id,phone,phone\n1,a1,b1\n', 'id,phone\n2,c1\n'],
    ['id,phone\n1,a1\n', 'id,phone,phone\n2,b1,c1\n'],
    ['a,,b,c\n1,5,2,3\n', 'a,b,c,\n1,2,3,6\n'],
  ])('of %j hold %j, where nothing places them', async (first, second) => {
    const { p, load } = await send([first, second], 'held');
    expect(load.reason).toMatch(/cannot be placed/);
    expect((await p.approve(load)).loads[0].status).toBe('loaded');
  });

  test('hold a feed without headers when its width changes, and only then', async () => {
    const feed = { csv: { header: false } };
    const { p, load } = await send(['1,a,x\n', '2,b,y\n', '3,c,z,9\n'], 'held', feed);
    expect(load.reason).toMatch(/4 fields where the last had 3/);
    await p.approve(load);
    await p.load('4,d,w,8\n');
  });
});

describe('a trailer', () => {
  const file = (rows, trailer) => `id,qty\n${lines(rows, (i) => `${i},5`)}${trailer}\n`;
  test.each([
    [[file(8, 'TRAILER,20')], /8 rows, but its trailer on line 10 counts 20/],
    [[file(8, '(9 rows affected)')], /counts 9/],
    [[file(10, 'T,10'), file(8, 'T,10')], /counts 10/],
    [[file(10, 'T,12'), file(9, 'T,12')], /9 rows.*counts 10/],
    [[file(10, 'T,10'), file(12, 'T,10')], /12 rows/],
    [[file(10, 'TRAILER,10'), file(8, '')], /this one has none/],
  ])('%# holds a file that is not whole', async (files, reason) => {
    expect((await send(files, 'held')).load.reason).toMatch(reason);
  });

  test('may count the header and itself, which is said once', async () => {
    const { p, load } = await send([file(10, 'TRAILER,12')]);
    expect(load.warnings.join()).toMatch(/counts 2 more/);
    expect((await p.load(file(20, 'TRAILER,22'))).warnings.join()).not.toMatch(/counts 2 more/);
  });

  test('whose number is no count is asked about once', async () => {
    const { p, load } = await send([file(10, 'TRAILER,987')], 'held');
    await p.approve(load);
    await p.load(file(20, 'TRAILER,654'));
  });
});

test('a table above the header holds the first such file', async () => {
  const file = (n) =>
    `host,guest,topic,,\n${lines(n, () => ',,talk,,')}\nday,place,mode,staff,cost\n${lines(5, (i) => `2031-05-0${i},Oslo,train,${n},9.5`)}`;
  const { p, load } = await send([file(24)], 'held');
  expect(load.reason).toMatch(/lines 1 to 25.*csv\.skipRows/);
  await p.approve(load);
  await p.load(file(25));
});
