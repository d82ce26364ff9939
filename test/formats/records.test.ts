// Files as banks and insurers send them: fixed widths, record types and control totals.
import { describe, expect, it } from 'vitest';
import { completenessHolds, trailerAfter } from '../../src/schema/completeness.ts';
import { clean } from '../csv/read.ts';
import { lines, project } from '../support/project.ts';

const WIDTHS = { kind: 1, id: 5, name: 8, amount: 6 };
const fixed = Object.entries(WIDTHS);
const DETAILS = 'DA1001Brix     12.50\nDA1002Lu Ann  340.00\n';
const ROWS = ['D,A1001,Brix,12.50', 'D,A1002,Lu Ann,340.00'];

/** Why the last of these files is incomplete, once the others have loaded. */
async function faults(more, ...files) {
  let last: object;
  let found: string[];
  for (const file of files) {
    const layout = await clean(file, { more, remembered: last });
    found = completenessHolds(layout, last).map(({ subject }) => subject);
    last = { trailer: trailerAfter(layout, last) };
  }
  return found;
}

describe('fixed', () => {
  it.each([
    ['only rows', DETAILS, undefined],
    ['a line of names', `kind id name amount\n----------\n${DETAILS}`, undefined],
    ['a header and a trailer record', `H20310519\n${DETAILS}\nT000002`, undefined],
    ['other record types', `H1\nDA1001Brix     12.50\nN note\nDA1002Lu Ann  340.00\r\nT000003\n\x1a`, ['D']],
  ])('reads a file with %s', async (_name, content, records) => {
    const layout = await clean(content, { more: { fixed, records } });
    expect([layout.headers, layout.values.map(String), layout.rejected]).toEqual([Object.keys(WIDTHS), ROWS, []]);
    expect(completenessHolds(layout, undefined)).toEqual([]);
  });

  it('counts characters, or bytes where a line is filled out in those', async () => {
    const { values } = await clean('DA1001Zoë      12.50\nDA1002Zoë    340.00\n', { more: { fixed } });
    expect(values.map(String)).toEqual(['D,A1001,Zoë,12.50', 'D,A1002,Zoë,340.00']);
  });

  it('takes lines whose last spaces are left off', async () => {
    const { values } = await clean('1 Brix\n2 Lu Ann\n3\n', {
      more: {
        fixed: [
          ['id', 2],
          ['name', 6],
        ],
      },
    });
    expect(values.map(String)).toEqual(['1,Brix', '2,Lu Ann', '3,']);
  });

  it.each([
    ['DA1003Roe     1340.00\n', /21 characters where the widths add up to 20/],
    ['DA1003Roe    340.00\n', /19 characters/],
    ['DA1003Roe     34', /may have been cut off/],
    ['DA1003Roe     ', /may have been cut off/],
  ])('rejects the line %j', async (line, problem) => {
    const { values, rejected } = await clean(DETAILS + line, { more: { fixed } });
    expect([values.map(String), rejected]).toMatchObject([ROWS, [{ row: 3, problem: expect.stringMatching(problem) }]]);
  });

  it.each([
    ['0000011000012345620310519A\n0000021000065432120310519B\n', 'fixed: { col_1: 25, col_2: 1 }'],
    [`H20310519\n${DETAILS}T000002\n`, 'records: { startsWith: "D" }'],
    ['id    name      amount\n1     Brix      12.50\n22    Lu Ann    340\n', 'fixed: { id: 6, name: 10, amount: 6 }'],
    ['A1001Brix      12.5\nA1002Alexandria340.00\n', 'fixed: { col_1: 1, col_2: 4, col_3: '],
    ['A1001Brix     12,50\nA1002Lu Ann  340,00\n', 'fixed: {'],
  ])('holds %j without the setting, and guesses', async (content, guess) => {
    const { hold } = await clean(content);
    expect([hold.kind, hold.remedies[0].advice]).toEqual(['fixed-width', expect.stringContaining(guess)]);
  });

  it.each([
    lines(3, (n) => `${n}`.repeat(32)),
    lines(3, (n) => `2031-05-0${n} 10:00:00.000`),
    `account\n${lines(9, (n) => `DE8937040044053201300${n}`)}`,
    'note\nfine.  Call back\nlate\nok\n',
    'id,name\n1,Lu  Ann\n2,Bo  Roe\n',
  ])('does not take %j for fixed width', async (content) => {
    expect((await clean(content)).hold).toBeUndefined();
  });

  it('loads a held file once the feed has its widths', async () => {
    const p = await project();
    const held = await p.load(`H20310519\n${DETAILS}T000002\n`, { status: 'held' });
    p.feed({ fixed: WIDTHS, records: { startsWith: 'D' } });
    await p.approve(held);
    expect(await p.rows('SELECT id, amount FROM t ORDER BY 1')).toEqual([
      ['A1001', 12.5],
      ['A1002', 340],
    ]);
    expect((await p.load(`H20310520\n${DETAILS}`, { status: 'held' })).reason).toMatch(
      /has none, so it may be cut off/,
    );
    expect(() => p.feed({ fixed: { b: 1, 2031: 2 } })).toThrow(/not only digits/);
  });
});

describe('records, in a delimited file', () => {
  it('selects a section with its own header, and keeps its quoted line breaks', async () => {
    const content =
      'Fees,name\nFees,"a\nb"\nTrades,note,qty\n"Trades","x\nFees, or not",1\nFees,12" pipe\nTrades,y,2\n';
    const { headers, values, left } = await clean(content, { more: { records: ['Trades'] } });
    expect([headers, ...values].map(String)).toEqual(['Trades,note,qty', 'Trades,x\nFees, or not,1', 'Trades,y,2']);
    expect(left).toEqual({ 'other record': 3 });
  });

  it('says so if no line is selected', async () => {
    await expect(clean('H,1\nT,0\n', { more: { records: ['D'] } })).rejects.toThrow(/no line starts with "D"/);
  });
});

describe('a trailer', () => {
  const table = (trailer) => `id,name,amount\n101,a,10.25\n102,b,40.00\n103,c,-4.75\n${trailer}\n`;

  it.each([
    ['TRAILER,3,45.50', []],
    ['TRAILER,3,45.51', ['sum']],
    ['T,3,0000004550', []],
    ['T,3,0000004551', ['sum']],
    ['TRAILER,3,306', []],
    ['TRAILER,3,50.25,4.75', []],
    ['TRAILER,20310519,3,7', []],
    ['TRAILER,count=3,sum=99', ['sum']],
    ['TRAILER,,45.50', []],
    ['TRAILER,,45.00', ['sum']],
    ['TRAILER,9,45.50', ['count']],
  ])('%s is judged by its count and its sums', async (trailer, expected) => {
    expect((await clean(table(trailer))).rows).toBe(3);
    expect(await faults({}, table(trailer))).toEqual(expected);
  });

  it('must go on agreeing where it has, and is let be where a person has passed it', async () => {
    expect(await faults({}, table('TRAILER,3,306,45.50'), table('TRAILER,3,306,45.00'))).toEqual(['sum']);
    expect(await faults({}, table('TRAILER,3,1.25'), table('TRAILER,3,1.50'))).toEqual([]);
  });

  it('sums decimal commas, and many rows without drift', async () => {
    expect(
      await faults({}, `id;amount\n${lines(20_000, (id) => `${id};1.000.000,01`)}TRL;20000;20.000.000.200,00\n`),
    ).toEqual([]);
  });

  it.each([
    ['T000002', []],
    ['T000004', []],
    ['T000009', ['count']],
    ['T20310519000002', []],
    ['T0000020000035250', []],
    ['T0000020000035251', ['sum']],
    ['T000002    352.51', ['sum']],
    ['T0000090000035250', ['count']],
  ])('%s is judged in a fixed-width file', async (trailer, expected) => {
    expect(await faults({ fixed, records: ['D'] }, `H20310519\n${DETAILS}${trailer}\n`)).toEqual(expected);
  });

  it.each([
    ['D|1|10.00\nD|2|5.50\nT|2|15.50', []],
    ['D|1|10.00\nT|1|10.00', []],
    ['T|0|0.00', []],
    ['D|1|10.00\nT|7|15.50', ['count']],
  ])("is not held against the header record's feed for the details of %j", async (rest, expected) => {
    const settings = { records: ['H'], settings: { header: false } };
    expect(await faults(settings, `H|77|20310519\n${rest}\n`)).toEqual(expected);
  });

  it('is judged among other record types', async () => {
    const file = (trailer) => `H|20310519\nD|1|10.00\nD|2|5.50\n${trailer}\n`;
    const found = await Promise.all(
      ['T|2|15.50', 'T|7|15.50', 'T|2|15.00'].map((one) => faults({ records: ['D'] }, file(one))),
    );
    expect(found).toEqual([[], ['count'], ['sum']]);
  });

  it.each([
    ['account,name,amount\nA1,Ann,10.00\nA2,Bo,5.50\n', 'TRAILER,2,15.50'],
    ['account,name,amount\nA1,Ann,10.00\nA2,Bo,5.50\n', 'T,2,15.50'],
    ['account,qty,amount\nA1,7,10.00\nA2,9,5.50\n', 'TRAILER,2,15.50'],
    ['account,qty,amount\nA1,7,10.00\nA2,9,5.50\n', 'T,2,15.50'],
    ['account,qty,amount\nA1,7,10.00\nA2,9,5.50\n', 'Trailer,2,15.50'],
    ['type,id,amount\nD,1,10.00\nD,2,5.50\n', 'T,2,15.50'],
    ['type,id,amount\nD,1,10.00\nD,2,5.50\n', 'T,5,15.50'],
    ['type,id,amount\n1,1,10.00\n1,2,5.50\n', '9,2,15.50'],
    ['id,name,amount\n1,Ann,10.00\n2,Bo,5.50\n', '9999999,2,15.50'],
    ['id,name,amount\n1,Ann,10.00\n2,Bo,5.50\n', 'TOTAL,2,15.50'],
    ['id,name,amount\n1,Ann,10.00\n2,Bo,5.50\n', '999999,TRAILER,2'],
    ['code,name\nAB,Ann\nCD,Bo\n', 'EOF,2'],
  ])('is no row of %j, though %s has its width', async (rows, trailer) => {
    expect((await clean(`${rows}${trailer}\n`)).rows).toBe(2);
  });

  it.each(['Trailer,2,900.00', 'T,2,900.00'])('is not seen in the row %s', async (row) => {
    expect((await clean(`item,qty,price\nVan,7,10.00\nCar,9,5.50\n${row}\n`)).rows).toBe(3);
  });
});

it.each([
  ['Total: Campaigns, --,30,12.00\nTotal: Account, --,45,20.00\nTotal: Search, --,40,18.00', 2],
  ['Total: Account, --,45,20.00\nTotal: Search, --,40,18.00', 2],
  ['Total: Account,All,45,20.00\nTotal: Campaigns,All,30,12.00', 2],
  ['Total,,30,12.00\nTotal - all networks,,45,20.00\nAccount total,,50,21.00', 2],
  ['Total: Campaigns,--,30,12.00\nOn,Autumn,5,1.00', 3],
  ['Total Energies,Autumn,5,1.00', 3],
])('finds the totals among %j', async (end, rows) => {
  const content = `Status,Campaign,Clicks,Cost\nOn,Spring,10,5.50\nOn,Summer,20,6.50\n${end}\n`;
  expect((await clean(content)).rows).toBe(rows);
});

it.each([
  ['ISA*00*          *00*          *ZZ*SENDER*ZZ*US*310519~\nGS*BE*S*R~\n', 'X12'],
  ['ISA|00|          |00|          |ZZ|SENDER~GS|BE~', 'X12'],
  ["UNA:+.? 'UNB+UNOC:3+A+B+310519:1200+1'UNH+1+ORDERS:D:96A:UN'", 'EDIFACT'],
  ["UNB+UNOA:2+A+B+310519:1200+1'\n", 'EDIFACT'],
])('refuses %j by name', async (content, standard) => {
  for (const more of [{}, { fixed }, { records: ['D'] }])
    await expect(clean(content, { more })).rejects.toThrow(standard);
});
