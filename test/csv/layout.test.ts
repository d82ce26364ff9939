import { describe, expect, it } from 'vitest';
import { clean, inspect } from './read.ts';

const rows = (count, row) => Array.from({ length: count }, (_, index) => `${row(index + 1)}\n`).join('');
const T = 'id,item,qty\n1,rope,10\n2,tape,20\n';
const TABLE = 'id|item|qty / 1|rope|10 / 2|tape|20';
const WORDS = 'name,city\nAnn,Oslo\nBob,Rome\n';
const WORD_TABLE = 'name|city / Ann|Oslo / Bob|Rome';

/** The header and rows, with `!` before a rejected row's text. */
const show = ({ headers, lines }) =>
  [headers.join('|'), ...lines.map((line) => (line[1] ? `!${line[2]}` : line.slice(3).join('|')))].join(' / ');

function cases(table) {
  it.each(table.map(([name, content, expected, left = {}, options = {}]) => [name, content, expected, left, options]))(
    'reads %s',
    async (_name, content, expected, left, options) => {
      const result = await clean(content, options);
      expect(show(result)).toBe(expected);
      expect(result.left).toEqual(left);
      expect(await clean(content, { ...options, chunk: 3 })).toEqual(result);
      const inspection = await inspect(content, options);
      if (inspection.path === 'direct') {
        expect(result).toMatchObject({ ...inspection.layout, rejected: [], leftOut: [] });
      }
    },
  );
}

describe('delimiters and line ends', () => {
  cases([
    ...[';', '\t', '|', '^', '~', ':', ' ', '\x01', '\x1f', '¦', '||', '~|~'].map((mark) => [
      JSON.stringify(mark),
      T.replaceAll(',', mark),
      TABLE,
    ]),
    ['CR', T.replaceAll('\n', '\r'), TABLE],
    ['mixed line ends', 'id,item,qty\r\n1,rope,10\r2,tape,20\n', TABLE],
    ['no last line end', T.trim(), TABLE],
    ['a sep= line', `sep=;\n${T.replaceAll(',', ';')}`, TABLE, { comment: 1 }],
    ['semicolons among decimal commas', 'a;b\n1,5;2,5\n3,5;4,5\n', 'a|b / 1,5|2,5 / 3,5|4,5'],
    [
      'semicolons with a comma in every line',
      'name, first;age\nLee, Ann;3\nRoe, Bob;4\n',
      'name, first|age / Lee, Ann|3 / Roe, Bob|4',
    ],
    ['lists inside a value', 'id,tags\n1,a;b;c\n2,d;e;f\n', 'id|tags / 1|a;b;c / 2|d;e;f'],
    ['one column', 'full name\nAnn Lee\nBob Roe\n', 'full name / Ann Lee / Bob Roe'],
    ['one column with commas', 'name\nLee, Ann\nRoe, Bob\n', 'name / Lee, Ann / Roe, Bob'],
    ['one column with some commas', 'note\nfine\nred,green\nok\n', 'note / fine / red,green / ok'],
    ['one column of decimal commas', 'price\n1,5\n2,25\n', 'price / 1,5 / 2,25'],
    ['one column of times', 'at\n10:15\n11:30\n', 'at / 10:15 / 11:30'],
    ['one column of dates', 'date of birth\n25 Jan 2031\n14 Feb 2031\n', 'date of birth / 25 Jan 2031 / 14 Feb 2031'],
    ['the delimiter that is set', 'a,b;c\n1,2;3\n', 'a,b|c / 1,2|3', {}, { delimiter: ';' }],
    ['Ctrl-Z and NUL padding', `${T}\x1a\0\0\0`, TABLE],
    ['values padded with NUL', 'id,item,qty\n1,rope\0\0,10\n2,tape,20\n', TABLE],
    [
      'two joined files with byte-order marks',
      '\ufeff\ufeffid,item,qty\n1,rope,10\n\ufeffid,item,qty\n2,tape,20\n',
      TABLE,
      { 'repeated header': 1 },
    ],
  ]);

  it.each([
    ['a,b;c\nd,e;f\n', /csv\.delimiter/],
    ['tags\nred,green\nblue,tan\n', /csv\.skipRows.*csv\.delimiter/],
    [`${T}qty,item,id\n30,glue,3\n`, /Line 4 is a second header/],
    ['id,item\n', /no data rows/],
    ['\n \n', /no data rows/],
  ])('refuses %j', async (content, message) => {
    await expect(clean(content)).rejects.toThrow(message);
  });
});

describe('quotes', () => {
  cases([
    ['line breaks and doubled quotes', 'a,b\n1,"x\r\n""y"""\n2,z\n', 'a|b / 1|x\r\n"y" / 2|z'],
    ['quotes after spaces', 'a, b, c\n1, "x, y" , z\n', 'a|b|c / 1|x, y| z'],
    ['inch marks', 'a,b\n1,12" pipe\n2,3" nail\n', 'a|b / 1|12" pipe / 2|3" nail'],
    [
      'inch marks inside quotes',
      'a,b,c\n1,"12" pipe","x"\n2,"nail 3"","y"\n3,"z","w"\n',
      'a|b|c / 1|12" pipe|x / 2|nail 3"|y / 3|z|w',
    ],
    ['quotes that were not doubled', 'a,b\n1,"say "hi" now"\n', 'a|b / 1|say "hi" now'],
    ['a value that starts with a quote', 'a,b,c\n1,"Big" Al,"x"\n', 'a|b|c / 1|"Big" Al|x'],
    ['backslash escapes', 'a,b\n1,"say \\"hi\\", ok"\n2,"c:\\\\d"\n', 'a|b / 1|say "hi", ok / 2|c:\\d'],
    ['a backslash before a closing quote', 'a,b\n"c:\\",1\n"d:\\",2\n', 'a|b / c:\\|1 / d:\\|2'],
    ['single quotes', "'a','b'\n1,'x, y'\n2,'it''s \"so\"'\n", 'a|b / 1|x, y / 2|it\'s "so"'],
    ['apostrophes', "a,b\n1,'tis\n2,dogs'\n3,'so'\n", "a|b / 1|'tis / 2|dogs' / 3|'so'"],
    ['a quote that is never closed', 'a,b\n1,"x\n2,y\n3,z\n', 'a|b / !1,"x / 2|y / 3|z'],
    ['an open quote before quoted rows', 'a,b\n1,"x\n2,"y"\n3,"z"\n', 'a|b / !1,"x / 2|y / 3|z'],
    [
      'an open quote that an inch mark seems to close',
      'a,b,c\n1,"x,p\n2,y,q\n3,z,5"\n',
      'a|b|c / !1,"x,p / 2|y|q / 3|z|5"',
    ],
  ]);
});

describe('headers', () => {
  cases([
    ['a title', `Stock report\n\n${T}`, TABLE, { title: 1, empty: 1 }],
    ['a title padded by a spreadsheet', `Stock report,,\n,,\n${T}`, TABLE, { title: 1, empty: 1 }],
    ['a title with a comma', `Stock, May 2031\n${T}`, TABLE, { title: 1 }],
    ['a title as wide as the table', `Stock, north, May\n${T}`, TABLE, { title: 1 }],
    ['a title over words', `Staff list\n${WORDS}`, WORD_TABLE, { title: 1 }],
    ['a padded title over words', `Staff list,\n${WORDS}`, WORD_TABLE, { title: 1 }],
    [
      "a bank's preamble",
      `Account:,123\nFrom:,2031-01-01\nTo:,2031-02-01\nOwner,Ann\n\n${T}`,
      TABLE,
      { title: 4, empty: 1 },
    ],
    [
      'a preamble as wide as its table',
      'Account,123\nPeriod,May\n\nid,qty\n1,2\n2,3\n3,4\n',
      'id|qty / 1|2 / 2|3 / 3|4',
      { title: 2, empty: 1 },
    ],
    ['a padded preamble', `Account,123,\nOwner,Ann,\n,,\n${T}`, TABLE, { title: 2, empty: 1 }],
    ['comments', `# ----\n# one, two, three\n${T.replace('\n2', '\n# more\n2')}`, TABLE, { comment: 3 }],
    ['a header that starts with #', '#,item\n1,rope\n', '#|item / 1|rope'],
    ['values that start with #', 'hue,n\n#fff,1\n#000,2\n', 'hue|n / #fff|1 / #000|2'],
    ['skipRows over an open quote', `"x\ny\n${T}`, TABLE, { comment: 2 }, { skipRows: 2 }],
    ['empty and repeated headers', ',a,a\n1,2,3\n', '|a|a / 1|2|3'],
    ['an index column', ',qty\nrope,1\ntape,2\n', '|qty / rope|1 / tape|2'],
    ['a trailing separator in the header alone', T.replace('qty', 'qty,'), TABLE],
    ['a trailing separator in the rows alone', T.replaceAll('0\n', '0,\n'), TABLE],
    ['an empty header over values', 'a,b,\n1,2,\n3,4,x\n', 'a|b| / 1|2| / 3|4|x'],
    ['a table that starts in the second column', ',,,\n,id,item,qty\n,1,rope,10\n,2,tape,20\n', TABLE, { empty: 1 }],
    [
      'merged cells',
      ',North,,South,\nitem,n,sum,n,sum\nrope,1,2,3,4\ntape,5,6,7,8\n',
      'item|North n|North sum|South n|South sum / rope|1|2|3|4 / tape|5|6|7|8',
    ],
    ['a row of units', 'item,mass,span\n,kg,m\nrope,1,2\ntape,3,4\n', 'item|mass kg|span m / rope|1|2 / tape|3|4'],
    [
      'words in the first row of data',
      'item,qty\nrope,unknown\ntape,2\nglue,3\n',
      'item|qty / rope|unknown / tape|2 / glue|3',
    ],
    ['a dash among units', 'item,qty,mass\n,-,kg\nrope,1,2\ntape,3,4\n', 'item|qty -|mass kg / rope|1|2 / tape|3|4'],
    ['units under known headers', T.replace('\n', '\n,,kg\n'), TABLE, {}, { known: ['id', 'item', 'qty'] }],
    ['groups over known headers', `Thing,,Count\n${T}`, TABLE, {}, { known: ['id', 'item', 'qty'] }],
    ['a Markdown fence', `\`\`\`csv\n${T}\`\`\`\n`, TABLE, { comment: 1, footer: 1 }],
    ['a header record', `H,20310101\n${T}T,2\n`, TABLE, { title: 1, footer: 1 }],
    [
      'a preamble over years',
      'Source,Census,\n\nland,2029,2030,2031\nNO,5,6,7\nSE,8,9,1\n',
      'land|2029|2030|2031 / NO|5|6|7 / SE|8|9|1',
      { title: 1, empty: 1 },
    ],
    [
      'a first row of words only',
      'id,state,n\nTBD,open,many\n2,x,3\n3,y,4\n',
      'id|state|n / TBD|open|many / 2|x|3 / 3|y|4',
    ],
    [
      'a framed list',
      '-----\n|no|n|\n-----\n|1|5|\n|2|6|\n|*|11|\n-----\n',
      'no|n / 1|5 / 2|6',
      { comment: 2, total: 1, footer: 1 },
    ],
    [
      'mysql output',
      '+--+-+\n|id|n|\n+--+-+\n|1|5|\n+--+-+\n1 row in set (0.00 sec)\n',
      'id|n / 1|5',
      { comment: 2, footer: 2 },
    ],
    ['years as headers', 'land,2030,2031\nNO,5,6\nSE,7,8\n', 'land|2030|2031 / NO|5|6 / SE|7|8'],
    ['dates as headers', 'land,1/22/31,1/23/31\nNO,5,6\n', 'land|1/22/31|1/23/31 / NO|5|6'],
    ['numbers as headers', 'size,1,2,3\nS,0.5,0.7,0.9\nM,1.5,1.7,1.9\n', 'size|1|2|3 / S|0.5|0.7|0.9 / M|1.5|1.7|1.9'],
    ['no header', '7,glue\n8,tape\n', 'COL_1|COL_2 / 7|glue / 8|tape'],
    ['one row and no header', '7,glue\n', 'COL_1|COL_2 / 7|glue'],
    ['numbers and no header', '1,2,3\n4,5,6\n', 'COL_1|COL_2|COL_3 / 1|2|3 / 4|5|6'],
    [
      'words that lost their header',
      'Ann,Oslo\nBob,Rome\n',
      'COL_1|COL_2 / Ann|Oslo / Bob|Rome',
      {},
      { known: ['name', 'city'] },
    ],
    ['words under new headers', 'who,where\nAnn,Oslo\n', 'who|where / Ann|Oslo', {}, { known: ['name', 'city'] }],
    ['header: true', '7,glue\n8,tape\n', '7|glue / 8|tape', {}, { header: true }],
    ['header: false', WORDS, `COL_1|COL_2 / ${WORD_TABLE}`, {}, { header: false }],
    [
      'psql output',
      ' id | item\n----+-----\n  1 | rope\n  2 | tape\n(2 rows)\n\n',
      'id|item /   1 | rope /   2 | tape',
      { comment: 1, footer: 1, empty: 1 },
    ],
    [
      'sqlcmd output',
      `${T.replace('\n', '\n--,----,---\n')}\n(2 rows affected)\n`,
      TABLE,
      { comment: 1, footer: 1, empty: 1 },
    ],
  ]);
});

describe('totals and footers', () => {
  cases([
    ['a total among numbers', `${T}Total,,30\n`, TABLE, { total: 1 }],
    ['a total in the second column', `${T},Summe,30\n`, TABLE, { total: 1 }],
    ['a total with no label', `${T},,30\n`, TABLE, { total: 1 }],
    ['a total among names', 'firm;n\nShell;1,5\nBP;2\nTotal;3,5\n', 'firm|n / Shell|1,5 / BP|2', { total: 1 }],
    [
      'subtotals',
      'area,item,n\nN,a,1\nN,b,2\nN Total,,3\nS,a,4\nS Total,,4\nGrand Total,,7\n',
      'area|item|n / N|a|1 / N|b|2 / S|a|4',
      { total: 3 },
    ],
    ['a firm named Total', 'firm,n\nShell,10\nBP,20\nTotal,25\n', 'firm|n / Shell|10 / BP|20 / Total|25'],
    [
      'a firm named Total whose rank adds up',
      'firm,rank,n\nShell,1,10\nBP,2,20\nTotal,3,55\n',
      'firm|rank|n / Shell|1|10 / BP|2|20 / Total|3|55',
    ],
    ['a last row with empty cells', `${T}3,,\n`, `${TABLE} / 3||`],
    ['a last row with no key', `${T},,7\n`, `${TABLE} / ||7`],
    ['a last name with empty cells', `${WORDS}Mary Ann Lee,\n`, `${WORD_TABLE} / Mary Ann Lee|`],
    [
      'a total and remarks',
      `${T}Total,,30\n\nPrices exclude tax\nGenerated on May 5, 2031\n`,
      TABLE,
      { total: 1, empty: 1, footer: 2 },
    ],
    ['a block of remarks', `${WORDS}\nStaff\nGenerated by: Ann\nAcme\n`, WORD_TABLE, { empty: 1, footer: 3 }],
    ['a last code unlike the others', 'zip,n\n12345,5\n23456,6\nSW1A 1AA,\n', 'zip|n / 12345|5 / 23456|6 / SW1A 1AA|'],
    ['a row named Subtotal', 'part,n\nTax,2\nSubtotal,10\nPost,3\n', 'part|n / Tax|2 / Subtotal|10 / Post|3'],
    [
      'a total above a second table',
      'page,n\n/a,1\n/b,2\n,3\n\ndate,n\n1/1/31,3\n',
      'page|n / /a|1 / /b|2 / !date,n / !1/1/31,3',
      { total: 1, empty: 1 },
    ],
    ['a padded footer', `${T}End of report,,\n`, TABLE, { footer: 1 }],
    ['a trailer record', `${T}TRAILER,2`, TABLE, { footer: 1 }],
    ['a footer under words', `${WORDS}Exported by Ann\n`, WORD_TABLE, { footer: 1 }],
  ]);

  it('finds the total of more rows than it remembers, above unused rows', async () => {
    const result = await clean(`firm,n\n${rows(5000, (i) => `f${i},2`)}Total,10000\n${',\n'.repeat(500)}`);
    expect(result).toMatchObject({ rows: 5000, left: { total: 1, empty: 500 } });
    expect(result.warnings.join()).toMatch(/total.*line 5002/);
  });
});

describe('short and long rows', () => {
  cases([
    ['a long row', `${T}3,glue,5,x\n`, `${TABLE} / !3,glue,5,x`],
    ['last fields left off', `${T}3,glue\n4,wire\n`, `${TABLE} / 3|glue| / 4|wire|`],
    ['a field missing in the middle', `${T}3,30\n`, `${TABLE} / !3,30`],
    ['a line break without quotes', `${T}3,gl\nue,5\n4,wire,6\n`, `${TABLE} / !3,gl / !ue,5 / 4|wire|6`],
    ['a line break in the last value', 'a,b\r\n1,x\ny\r\n2,z\r\n', 'a|b / !1,x / !y / 2|z'],
    ['a file cut off in a row', `${T}3,gl`, `${TABLE} / !3,gl`],
    ['a file cut off in quotes', `${T}3,glue,"1`, `${TABLE} / !3,glue,"1`],
    [
      'a file cut off in a date',
      'a,b\n1,2031-01-25\n2,2031-01-26\n3,2031-01-2',
      'a|b / 1|2031-01-25 / 2|2031-01-26 / !3,2031-01-2',
    ],
    ['rows wider than the header', 'a,b\n1,x,2\n2,y,3\n', 'a|b / !1,x,2 / !2,y,3'],
  ]);

  it('rejects one short row among many, with its number and the reason', async () => {
    const { rejected } = await clean(`id,item,qty\n${rows(50, (i) => `${i},rope,1`)}51,tape\n52,glue,1\n`);
    expect(rejected).toEqual([{ row: 51, raw: '51,tape', problem: 'it has 2 fields where 3 are expected' }]);
  });

  it('makes a column of an empty header whose first value comes late', async () => {
    const { headers, values } = await clean(`id,item,\n${rows(40_000, (i) => `${i},rope,`)}0,tape,x\n`);
    expect([headers, values.length, values.at(-1)]).toEqual([['id', 'item', ''], 40_001, ['0', 'tape', 'x']]);
  });
});

describe('the choice of path', () => {
  const big = `id,note\n${rows(60_000, (i) => `${i},"é, ""b""\nc"`)}`;

  it.each([T, `\ufeff${T}`, T.trim(), T.replaceAll('\n', '\r\n'), T.replaceAll(',', ';'), 'id\n1\n', big])(
    'is direct for plain file %#',
    async (content) => {
      expect((await inspect(content)).path).toBe('direct');
    },
  );

  it.each([`${T}\n`, `${T}3,a"b,1\n`, `${T}3, "a",1\n`, `${T}3,a,1\r\n`, `${big}Total,5\n`, `${big}7,"cut`, `${big}7`])(
    'is clean for odd file %#',
    async (content) => {
      expect((await inspect(content)).path).toBe('clean');
    },
  );
});
