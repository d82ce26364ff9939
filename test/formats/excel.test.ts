import { describe, expect, it } from 'vitest';
import { numberText, serialText, shownBy } from '../../src/formats/excel/numbers.ts';
import { clean, inspect } from '../csv/read.ts';
import { as, formatted, sample, sheetXml, workbook, workbookParts, zip } from './files.ts';

const HEADERS = ['Order', 'Bin', 'Placed', 'Packed', 'Opens', 'Paid', 'Price', 'Twice'];
const ORDERS = [
  ['4006381333931', '12', '2031-04-03', '2031-04-05 10:30:00', '08:15:00', 'true', '1.125', '2.25'],
  ['4006381333932', '13', '2031-04-04', '2031-04-05 00:00:00', '09:00:30', 'false', '0.3', '0.6'],
  ['4006381333933', '14', '1999-12-31', '2031-04-05 23:59:59', '00:00:00', 'true', '19.99', '39.98'],
];
const TABLE = [
  ['id', 'name'],
  [1, 'a'],
];
const withCell = (xml, more = {}) => workbook({ S: [TABLE[0], [1, { xml }]] }, more);
const cell = async (xml, more = {}) => (await clean(withCell(xml, more))).values[0][1];

describe('real writers', () => {
  it.each(['libreoffice.xlsx', 'xlsxwriter-1904.xlsx'])('reads the stored values of %s', async (name) => {
    const { headers, values, sent } = await clean(sample(name));
    expect([headers, values]).toEqual([HEADERS, ORDERS]);
    expect(sent.slice(0, 3)).toEqual([{ numbers: true }, {}, {}]);
  });

  it('leaves out the title and the total, by their rows in the sheet', async () => {
    const { warnings } = await clean(sample('libreoffice.xlsx'));
    expect(warnings).toEqual([
      expect.stringMatching(/title line \(line 1/),
      expect.stringMatching(/total line \(line 7/),
    ]);
  });

  it('gives the text of a formula that openpyxl never calculated, and warns', async () => {
    const { values, warnings } = await clean(sample('openpyxl.xlsx'));
    expect(values).toEqual(ORDERS.map((row, index) => [...row.slice(0, -1), `=G${index + 4}*2`]));
    expect(warnings.join()).toMatch(/no stored result \(first in H4\)/);
  });

  it.each([
    ['libreoffice.xls', /97–2003 workbook \(\.xls\)/],
    ['encrypted.xlsx', /encrypted Excel workbook.*password/],
  ])('refuses %s by name', async (name, message) => {
    await expect(inspect(sample(name))).rejects.toThrow(message);
  });
});

describe('cells', () => {
  it.each([
    ['0.30000000000000004', '0.3'],
    ['1.1000000000000001', '1.1'],
    ['1.23456789012345E+17', '123456789012345000'],
    ['9007199254740993', '9007199254740993'],
    ['5.0', '5'],
    ['-0', '0'],
    ['1E-3', '0.001'],
    ['0x10', undefined],
  ])('reads the stored number %s as %s', (stored, text) => {
    expect(numberText(stored)).toBe(text);
  });

  it.each([
    ['General', 'number'],
    ['0.00E+00', 'number'],
    ['[Red]#,##0 "days";(0)', 'number'],
    ['0.0\\ \\m\\m', 'number'],
    ['0.00 h', 'number'],
    ['_-* #,##0\\ [$kr-414]_-', 'number'],
    ['@', 'number'],
    ['[$-409]d\\-mmm\\-yy;@', 'date'],
    ['yyyy"年"m"月"', 'date'],
    ['YYYY\\-MM\\-DD\\ HH:MM:SS.000', 'timestamp'],
    ['[$-F400]h:mm:ss\\ AM/PM', 'time'],
    ['mm:ss.0', 'time'],
    ['[h]:mm', 'duration'],
  ])('takes the format %s for a %s', (code, shown) => {
    expect(shownBy(164, code)).toBe(shown);
  });

  it.each([
    [1, 'date', false, '1900-01-01'],
    [59, 'date', false, '1900-02-28'],
    [61, 'date', false, '1900-03-01'],
    [0, 'date', true, '1904-01-01'],
    [2958465, 'date', false, '9999-12-31'],
    [47941.5, 'date', false, '2031-04-03 12:00:00'],
    [47941.99999999999, 'timestamp', false, '2031-04-04 00:00:00'],
    [0.500001447, 'time', false, '12:00:00.125'],
    [1.5, 'duration', false, '36:00:00'],
    [-1, 'date', false, undefined],
    [20310403, 'date', false, undefined],
  ] as const)('reads the serial %s as a %s (1904: %s)', (serial, shown, from1904, text) => {
    expect(serialText(serial, shown, from1904)).toBe(text);
  });

  it('joins rich text, without its phonetic guide, and undoes escapes', async () => {
    const runs =
      '<r><t>東</t></r><r><t xml:space="preserve">京 &amp;_x000D__x005F_x0041_</t></r><rPh><t>トウ</t></rPh>';
    const shared = { 'xl/sharedStrings.xml': `<sst><si/><si>${runs}</si></sst>` };
    expect(await cell('<c t="s"><v>1</v></c>', shared)).toBe('東京 &\r_x0041_');
    expect(await cell(`<c t="inlineStr"><is>${runs}</is></c>`)).toBe('東京 &\r_x0041_');
  });

  it.each([
    ['<c t="e"><f>1/0</f><v>#DIV/0!</v></c>', '#DIV/0!'],
    ['<c t="str"><f>""</f><v></v></c>', ''],
    ['<c t="str"><f>A1</f><v>007</v></c>', '007'],
    ['<c><f t="shared" si="0"/></c>', '=(shared formula)'],
    ['<c t="d"><v>2031-04-03T10:30:00</v></c>', '2031-04-03 10:30:00'],
  ])('reads %s', async (xml, text) => {
    expect(await cell(xml)).toBe(text);
  });

  it('warns of formulas whose results a library left at 0, and of styles that are missing', async () => {
    const parts = workbookParts({ S: [TABLE[0], [{ xml: '<c s="3"><v>47941</v></c><c><f>A2</f><v>0</v></c>' }]] });
    parts['xl/workbook.xml'] = parts['xl/workbook.xml'].replace('</sheets>', '$&<calcPr fullCalcOnLoad="1"/>');
    expect((await clean(zip(parts))).warnings.join()).toMatch(/stored result is 0.*lacks styles/);
  });

  const merged = (rows, ...ranges) => {
    const merges = `<mergeCells>${ranges.map((range) => `<mergeCell ref="${range}"/>`).join('')}</mergeCells>`;
    return clean(workbook({ S: sheetXml(rows).replace('</sheetData>', `$&${merges}`) }));
  };

  it('fills the rows of a data cell that is merged down, but not those of a title or header', async () => {
    const rows = [['Stock'], [], ['region', 'item', 'units'], [], ['north', 'a', 1], ['', 'b', 2], ['', 'c', 3]];
    const more = [
      ['south', 'Total care', 4],
      ['', 'Total recall', ''],
      ['', 'e', 9],
    ];
    const { values } = await merged([...rows, ...more], 'A1:B2', 'A3:A4', 'C8:C9', 'A8:A9', 'A5:A7');
    expect(values.map(String)).toEqual([
      'north,a,1',
      'north,b,2',
      'north,c,3',
      'south,Total care,4',
      'south,Total recall,4',
      ',e,9',
    ]);
  });

  it('still leaves out a subtotal that a merged cell covers', async () => {
    const rows = [
      ['region', 'item', 'units'],
      ['north', 'a', 1],
      ['', 'b', 2],
      ['', 'Subtotal', 3],
      ['south', 'c', 5],
    ];
    expect((await merged(rows, 'A2:A4')).values.map(String)).toEqual(['north,a,1', 'north,b,2', 'south,c,5']);
  });

  it.each([
    ['00000', 123, '00123'],
    ['00000', 1234567, '1234567'],
    ['00000', 12.5, '12.5'],
    ['000\\-00\\-0000', 12345678, '012-34-5678'],
    ['[<=99999]00000;00000-0000', 501, '00501'],
    ['[<=99999]00000;00000-0000', 5011234, '00501-1234'],
    ['"INV-"0000', 7, 'INV-0007'],
    ['0000.00', 12.5, '12.50'],
    ['0.00', -3, '-3.00'],
    ['0.0', 1.125, '1.125'],
    ['#\\ ##0', 1250, '1250'],
    ['#,##0.00;(#,##0.00)', -1250.125, '-1250.125'],
    ['0%', 0.15, '15%'],
    ['0%', 0.07, '7%'],
    ['0%', -0.0025, '-0.25%'],
    ['0.00%', 1.5, '150.00%'],
    ['[$€-407]#,##0.00', 100, '€100.00'],
    ['#,##0.00\\ [$€-407];[Red]\\-#,##0.00', -0.125, '-€0.125'],
    ['_("$"* #,##0_);_("$"* \\(#,##0\\);_("$"* "-"_);_(@_)', 1e-7, '$0.0000001'],
    ['0.0,,"M"', 2500000, '2500000'],
    ['0.00E+00', 1500, '1500'],
    ['# ?/?', 1.5, '1.5'],
    ['"Yes";;"No"', 1, '1'],
    ['@', 12, '12'],
  ])('reads the format %s as part of %s', async (format, number, text) => {
    expect((await clean(formatted([TABLE[0], [1, as(format, number)]]))).values[0][1]).toBe(text);
  });

  it('refuses one column in two units, unless it is text and keeps them', async () => {
    const content = formatted([
      ['id', 'weight'],
      [1, as('0.0 "kg"', 2)],
      [2, as('0 "lb"', 5)],
    ]);
    await expect(clean(content)).rejects.toThrow(/"kg", and in row 3 "lb".*columns\.WEIGHT\.type/);
    expect((await clean(content, { textColumns: ['weight'] })).values.map(String)).toEqual(['1,2.0 kg', '2,5 lb']);
  });
});

describe('sheets', () => {
  it('follows relationships, through prefixes, absolute targets and another case, and opens no macro', async () => {
    const links = (Type, Target) =>
      `<Relationships><Relationship Id="a" Type="x/${Type}" Target="${Target}"/></Relationships>`;
    const content = zip({
      '[Content_Types].xml': '<Types/>',
      '_rels/.rels': links('officeDocument', '/book/main.xml'),
      'book/main.xml': '<x:workbook><x:sheets><x:sheet name="S" rel:id="a"/></x:sheets></x:workbook>',
      'book/_rels/main.xml.rels': links('worksheet', '../Cells.xml'),
      'book/vbaProject.bin': 'not even a macro',
      'cells.xml': Buffer.from(`\ufeff${sheetXml(TABLE).replace(/<(\/?)/g, '<$1x:')}`, 'utf16le'),
    });
    expect((await clean(content)).values).toEqual([['1', 'a']]);
  });

  it('joins a merged header, and places cells by their references', async () => {
    const rows = [
      [null, 'North', null, 'South', null],
      ['item', 'units', 'sales', 'units', 'sales'],
      ['a', 1, 2, 3, 4],
      ['b', { xml: '<c r="E4"><v>8</v></c>' }],
    ];
    const { headers, values } = await clean(workbook({ S: rows }));
    expect(headers).toEqual(['item', 'North units', 'North sales', 'South units', 'South sales']);
    expect(values[1]).toEqual(['b', '', '', '', '8']);
  });

  it.each([
    ['Total', 'SUM(B2:B3)', 2],
    [null, 'SUBTOTAL(9,$B$2:$B$3)', 2],
    ['Total', 'SUM(C2:C3)', 3],
    ['Shell', 'SUM(B2:B3)', 3],
  ])('judges a last row %s whose formula %s was never calculated', async (label, formula, rows) => {
    const sheet = [
      ['name', 'amount'],
      ['a', 1],
      ['b', 2],
      [label, { xml: `<c><f>${formula}</f></c>` }],
    ];
    expect((await clean(workbook({ S: sheet }))).rows).toBe(rows);
  });

  it('counts skipRows in the rows of the sheet, and keeps a row whose last cells are empty', async () => {
    const { headers, values } = await clean(workbook({ S: [['x', 'y'], [], [], ...TABLE, [2]] }), { skipRows: 3 });
    expect([headers, values[1]]).toEqual([TABLE[0], ['2', '']]);
  });

  it('loses no value that stands to the right of every row before it', async () => {
    const rows = [TABLE[0], ...Array.from({ length: 5000 }, (_, id) => [id, 'a']), [5000, 'a', 'late']];
    const { values, rejected } = await clean(workbook({ S: rows }));
    expect([values.length, values[0], values.at(-1), rejected]).toEqual([
      5001,
      ['0', 'a', ''],
      ['5000', 'a', 'late'],
      [],
    ]);
  });

  it.each([
    ['Read me', [['Exported for May.'], ['Amounts are in euros.']], true],
    [
      'README',
      [
        ['Column', 'Meaning', 'Unit'],
        ['id', 'The order', 'none'],
      ],
      true,
    ],
    [
      'Info',
      [
        ['Exported', '2031-05-01'],
        ['Rows', 1],
      ],
      true,
    ],
    ['Sheet2', [['This file is sent monthly.'], ['Ask us about it.']], true],
    [
      'Notes',
      [
        ['author', 'note'],
        ['ann', 'call back'],
      ],
      false,
    ],
    [
      'Legend',
      [
        ['id', 'colour'],
        [1, 'red'],
        [2, 'blue'],
      ],
      false,
    ],
    ['Sheet2', [['name'], ['Ann Lee'], ['Bo van Roe']], false],
  ])('judges whether %s %j is only notes', async (name, rows, isNotes) => {
    const reading = clean(workbook({ [name]: rows, Data: TABLE }));
    if (isNotes)
      expect(await reading).toMatchObject({ values: [['1', 'a']], warnings: [expect.stringContaining(name)] });
    else await expect(reading).rejects.toThrow(/Set excel\.sheet/);
  });

  it('lists several sheets, and takes one by name or number', async () => {
    const content = workbook({ Orders: TABLE, Blank: [[' ']], 'In 2031': [['why'], ['late']] });
    await expect(clean(content)).rejects.toThrow(/"Orders", "In 2031"\. Set excel\.sheet/);
    for (const sheet of ['in 2031', 3]) expect((await clean(content, { sheet })).values).toEqual([['late']]);
    expect((await clean(sample('libreoffice.xlsx'), { sheet: 'Lookups' })).headers).toEqual(['code', 'rate']);
  });

  it.each([
    ['a binary workbook', () => zip({ '[Content_Types].xml': '', 'xl/workbook.bin': '' }), /\.xlsb/],
    ['an OpenDocument file', () => zip({ mimetype: '', 'content.xml': '' }), /\.ods/],
    ['empty sheets', () => workbook({ S: [] }), /every visible sheet is empty/],
    ['a cut file', () => sample('libreoffice.xlsx').subarray(0, -30), /workbook is damaged or cut off/],
    ['a cut sheet', () => workbook({ S: sheetXml(TABLE).slice(0, -24) }), /workbook is damaged or cut off/],
    ['lost shared strings', () => withCell('<c t="s"><v>0</v></c>'), /damaged.*shared string/],
    ['a lost sheet', () => zip({ 'xl/workbook.xml': workbookParts({ S: [] })['xl/workbook.xml'] }), /"S" is listed/],
    ['an entity', () => workbook({ S: '<!DOCTYPE a [<!ENTITY e "x">]><a>&e;</a>' }), /damaged.*entity/],
    ['deep nesting', () => workbook({ S: '<a>'.repeat(100) }), /64 levels/],
    ['a far column', () => withCell('<c r="XFD2"><v>1</v></c>'), /beyond column 2,000/],
    ['a long cell', () => withCell(`<c t="str"><v>${'x'.repeat(2 ** 24)}</v></c>`), /16 MB/],
    ['a bomb', () => workbook({ S: Buffer.alloc(65 * 2 ** 20, ' ') }), /200 times/],
    [
      'one long string in every row',
      () =>
        workbook(
          { S: Array(2000).fill([{ xml: '<c t="s"><v>0</v></c>' }]) },
          { 'xl/sharedStrings.xml': `<sst><si><t>${'x'.repeat(2 ** 20)}</t></si></sst>` },
        ),
      /1,000 times/,
    ],
  ])('refuses %s', async (_name, make, message) => {
    await expect(clean(make())).rejects.toMatchObject({ name: 'BadFile', message: expect.stringMatching(message) });
  });
});
