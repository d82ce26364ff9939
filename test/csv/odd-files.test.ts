import iconv from 'iconv-lite';
import { describe, expect, it } from 'vitest';
import { clean, inspect } from './read.ts';

const rows = (count, row) => Array.from({ length: count }, (_, index) => `${row(index + 1)}\n`).join('');
const show = ({ headers, lines }) =>
  [headers.join('|'), ...lines.map((line) => (line[1] ? `!${line[2]}` : line.slice(3).join('|')))].join(' / ');

function reads(table) {
  it.each(table.map(([content, expected, options]) => [content, expected, options]))(
    'reads %j',
    async (content, expected, options) => {
      const result = await clean(content, options);
      expect(show(result)).toBe(expected);
      expect(await clean(content, { ...options, chunk: 3 })).toEqual(result);
      const inspection = await inspect(content, options);
      if (inspection.path === 'direct')
        expect(result).toMatchObject({ ...inspection.layout, rejected: [], leftOut: [] });
    },
  );
}

describe('a header that is one field short', () => {
  const earlier = (known) => ({ known, remembered: { delimiter: ',' } });
  reads([
    ['"a" "b"\n"1" 5 "x y"\n"2" NA "z"\n', '|a|b / 1|5|x y / 2|NA|z'],
    ['"id","qty"\n"1",7,5\n"4",8,6\n', '|id|qty / 1|7|5 / 4|8|6'],
    ['"name";"town"\n"1";"Ann";"Oslo"\n"2";"Bob";"Gent"\n', '|name|town / 1|Ann|Oslo / 2|Bob|Gent'],
    ['"x"\n"1" 5\n"2" 6\n', '|x / 1|5 / 2|6'],
    ['"x"\n"a";5,5\n"b";6\n', '|x / a|5,5 / b|6'],
    ['"a"\t"b"\r\n"1"\t"say \\"hi\\""\t5\r\n', '|a|b / 1|say "hi"|5'],
    ['"2030";"2031"\n"north";1;2\n"south";3;4\n', '|2030|2031 / north|1|2 / south|3|4'],
    ['# counts\ns1\ts2\ngeneA\t1\t2\ngeneB\t3\t4\ngeneC\t0\t0\n', '|s1|s2 / geneA|1|2 / geneB|3|4 / geneC|0|0'],
    ['mass hue\n1 5 red\n2 6 tan\n3 5 red\n', '|mass|hue / 1|5|red / 2|6|tan / 3|5|red'],
    ['"name","v"\n"a","Ann",5\n"b","Bob",6\n', '|name|v / a|Ann|5 / b|Bob|6'],
    ['"a";"b"\n"x";"p";"q"\n"y";"r";"s"\n', '|a|b / x|p|q / y|r|s'],
    ['"name","qty"\n"bolt",5,7\n"nut",6,8\n', 'name|qty / !"bolt",5,7 / !"nut",6,8'],
    ['a,b\nk,x,2\n', '|a|b / k|x|2', earlier(['', 'a', 'b'])],
    ['id,b\nk,x,2\nk,y,3\n', '|id|b / k|x|2 / k|y|3', { rowNames: true }],
    ['"a","b"\n"1",5,6\n', 'a|b / !"1",5,6', { rowNames: false }],
    ['id,item\n1,rope,x\n2,tape,y\n3,glue,z\n', 'id|item / !1,rope,x / !2,tape,y / !3,glue,z'],
    ['"id","item"\n"1","rope","x"\n"2","tape","y"\n', 'id|item / !"1","rope","x" / !"2","tape","y"'],
    ['fruit,cost\nfig,2,50\nyam,3,75\nnut,1,10\n', 'fruit|cost / !fig,2,50 / !yam,3,75 / !nut,1,10'],
    ['"a","b"\n"1",5,6\n', 'a|b / !"1",5,6', earlier(['a', 'b'])],
    ['"a","b"\n"1",5,\n"2",6,\n', 'a|b / 1|5 / 2|6'],
    ['"Stock","May"\n"id","item","qty"\n"1","rope",5\n"2","tape",6\n', 'id|item|qty / 1|rope|5 / 2|tape|6'],
    ['full name\nAnn B Lee\nBob C Roe\nCy D Poe\n', 'full name / Ann B Lee / Bob C Roe / Cy D Poe'],
  ]);
});

describe('a mark in a title', () => {
  it.each([
    ['NOTE: draft', 'name,url,mw', (i) => `p${i},http://example.org/${i},${i}`],
    ['Source:Ann', 'name;at;mw', (i) => `p${i};10:${10 + i};${i}`],
    ['Report: May', 'name\ttime (h:m)\tmw', (i) => `p${i}\t10:${10 + i}\t${i}`],
    ['Mail @ work', 'name,mail,mw', (i) => `p${i},p${i}@example.org,${i}`],
    ['unit=MW', 'name,query,mw', (i) => `p${i},a=b,${i}`],
    ['Sales | May', 'name,tags,mw', (i) => `p${i},a|b,${i}`],
    ['Sizes ~ draft', 'name,size,mw', (i) => `p${i},~5,${i}`],
  ])('such as %j is not the delimiter', async (title, header, row) => {
    const result = await clean(`${title}\n${header}\n${rows(30, row)}`);
    expect([result.headers.at(-1), result.values.length, result.left]).toEqual(['mw', 30, { title: 1 }]);
  });

  reads([['name:mass\nLee, Ann:5\nRoe, Bob:6\nPoe, Cy:7\n', 'name|mass / Lee, Ann|5 / Roe, Bob|6 / Poe, Cy|7']]);
});

describe('lines above the header', () => {
  const table = `day,place,mode,staff,cost\n${rows(5, (i) => `2031-05-0${i},Oslo,train,${i},9.5`)}`;
  it.each([
    ['sparse rows', `host,guest,topic,,\n${rows(24, (i) => `,,talk ${'abc'[i % 3]},,`)}\n`, true],
    ['a list of two columns', `item,qty\n${rows(12, (i) => `rope ${i},${i}`)}\n`, true],
    ['a list of names', `Guest,,,,\n${rows(24, () => 'Ann Lee,,,,')}\n`, true],
    ['settings', `${rows(14, (i) => `Setting ${i},${i % 2 ? i : 'on'}`)}\n`, false],
    ['remarks', `${rows(30, () => 'These figures are provisional')}\n`, false],
    ['comments', rows(30, () => '# a, b, c'), false],
  ])('are told from a table when they are %s', async (_name, above, isTable) => {
    const result = await clean(above + table);
    expect([result.headers[0], result.tableAbove !== undefined]).toEqual(['day', isTable]);
  });
});

describe('a garbled byte-order mark', () => {
  reads([
    ...[
      'ï»¿id',
      '\ufeffï»¿id',
      'ï»¿"id"',
      '"ï»¿id"',
      '"ï»¿""id"""',
      '"\ufeffid"',
      'Ã¯Â»Â¿id',
      'п»їid',
      '∩╗┐id',
      'ï..id',
    ].map((first) => [`${first},v\n1,a\n`, 'id|v / 1|a']),
    ['ï»¿sep=;\nid;v\n1;a\n', 'id|v / 1|a'],
    ['id,v\n1,a\nï»¿id,v\n2,«b»\n', 'id|v / 1|a / 2|«b»'],
    ['ï»¿1,a\n2,b\n', 'COL_1|COL_2 / 1|a / 2|b'],
  ]);

  it('tells that the letters after it are garbled too', async () => {
    expect((await clean('ï»¿id,v\n1,cafÃ©\n')).warnings.join()).toMatch(/wrong encoding/);
    expect((await clean('ï»¿id,v\n1,café\n')).warnings).toEqual([]);
  });
});

describe("MySQL's escapes", () => {
  reads([
    ['a,b\n1,"x\\\ny"\n\\N,"z"\n', 'a|b / 1|x\ny / \\N|z'],
    ['a,b\n1,"x\\\ny"\n', 'a|b / 1|x\ny', { escapes: true }],
    ['a,b\n1,"x\\\n\\\\"\n', 'a|b / 1|x\\\n\\\\', { escapes: false }],
    ['a,b\n1,"x\r\\\ny"\n2,"C:\\\\d"\n', 'a|b / 1|x\r\ny / 2|C:\\d'],
    ['a\tb\tc\n1\tx\\\ny\t5\n2\tp\\\tq\t\\N\n3\tC:\\\\d\t6\n', 'a|b|c / 1|x\ny|5 / 2|p\tq|\\N / 3|C:\\d|6'],
    ['a,b\n1,"x\r\\\ny"\n2,"z"\n', 'a|b / 1|x\r\ny / 2|z'],
    ['a,b\n1,x\\\ny\\\n\\\nz\n2,w\n', 'a|b / 1|x\ny\n\nz / 2|w'],
    ['a,b\n1,x\r\\\ny\n2,w\n', 'a|b / 1|x\r\ny / 2|w'],
    ['a,b\r\n1,x\\\r\ny\r\n2,w\r\n', 'a|b / 1|x\r\ny / 2|w'],
    ['a,b\n1,Lee\\, Ann\n2,Bob\n', 'a|b / 1|Lee, Ann / 2|Bob'],
    ['a,b\n1,"C:\\\\d"\n', 'a|b / 1|C:\\d', { remembered: { escapes: true } }],
    ['a,b\n1,"C:\\\\d"\n', 'a|b / 1|C:\\\\d'],
    ['a,b\n1,C:\\\n2,D:\\\n3,E:\\\n', 'a|b / 1|C:\\ / 2|D:\\ / 3|E:\\'],
    ['a,b\n1,C:\\\n2,x\n3,y\n', 'a|b / 1|C:\\ / 2|x / 3|y'],
    ['dir\nC:\\\nD:\\\nE\n', 'dir / C:\\ / D:\\ / E'],
    ['a,b\n1,"C:\\dir\\\nD:\\tmp"\n', 'a|b / 1|C:\\dir\\\nD:\\tmp'],
    ['a,b\n1,"make \\\nall\nls"\n', 'a|b / 1|make \\\nall\nls'],
    ['a,b\n1,"echo ""x"" \\\ny"\n', 'a|b / 1|echo "x" \\\ny'],
  ]);

  it('are not taken from one line break, which gets a warning', async () => {
    const { values, warnings } = await clean('a,b\n1,"make \\\nall"\n');
    expect([values, warnings]).toEqual([[['1', 'make \\\nall']], [expect.stringMatching(/Line 2.*csv\.escapes/)]]);
  });

  it.each(['\\N,"x\\\ny"', '0,x\\\ny'])('are seen in %j after the start', async (row) => {
    const { values, rejected } = await clean(`id,note\n${rows(30_000, (i) => `${i},"plain"`)}${row}\n9,z\n`);
    expect([values.at(-2)[1], rejected]).toEqual(['x\ny', []]);
  });
});

describe('the last line', () => {
  const ids = `id,item,qty\n${rows(12, (i) => `${i},rope,5`)}`;
  const skus = `sku,qty\n${rows(12, (i) => `A${i},5`)}`;
  const words = `name,town,land\n${rows(12, (i) => `Ann ${'abc'[i % 3]},Oslo,Norway`)}`;
  const typed = `type,id,qty\n${rows(12, (i) => `D,${i},5`)}`;

  it.each([
    [ids, 'TRAILER,12,', 12],
    [ids, 'T,12,60', 12],
    [ids, 'TRL,20310519,000000015', 15],
    [ids, 'TRAILER0000015', 15],
    [ids, 'Record count: 1200', 1200],
    [ids, '"Total records","15",""', 15],
    [ids, '# rows: 15', 15],
    [ids, '\n(15 rows affected)\n\nCompletion time: 2031-05-19', 15],
    [ids, '15 rows selected.', 15],
    [ids, '*** END OF FILE - 15 RECORDS ***', 15],
    [skus, 'TRAILER,12', 12],
    [skus, 'TRAILER,15', 15],
    [skus, 'Trailer,12', 12],
    [skus, 'RecordCount,15', 15],
    [words, 'EOF,15,', 15],
    [words, 'T,12,', 12],
    [typed, 'T,12,60', 12],
    [typed.replace('type,id,qty', 'H,2031-05-19,STOCK'), 'T,15,60', 15],
    [words, 'END,15,', 15],
    [words, 'TRAILER,15,\nEOF,,', 15],
    [words, 'Total: 15 records', 15],
    [ids, '999999,15,', 15],
    [ids, 'Number of records: 1,500', 1500],
    [typed, 'T,15,', 15],
    [typed.replaceAll('D,', '1,'), '9,12,', 12],
  ])('%# is a trailer', async (table, last, count) => {
    const result = await clean(`${table}${last}\n`);
    expect([result.rows, result.trailer?.counts.includes(count)], last).toEqual([12, true]);
    expect((await inspect(`${table}${last}\n`)).path).toBe('clean');
  });

  it('of each of two joined files is a trailer, and a remark about errors is a footer', async () => {
    const joined = await clean(`${ids}TRAILER,12\n`.repeat(2));
    expect([joined.rows, joined.trailer.rows]).toEqual([24, [24, 12]]);
    expect((await clean(`${ids}\nErrors and omissions excepted\nError: none\n`)).left.footer).toBe(2);
  });

  it.each([
    'vehicle,n\nTruck,3\nVan,4\nTrailer,2\n',
    'vehicle,n\nTRUCK,3\nVAN,4\nTRAILER,7\n',
    'flag,n\nF,3\nF,4\nT,2\n',
    'grade,n\nA,3\nB,4\nF,2\n',
    'id,n\n7,3\n8,4\n9,\n',
    'group,n\ntreated,3\nplacebo,4\ncontrol,2\n',
    'event,n\nSTART,3\nSTEP,4\nEND,\n',
    'metric,n\nmean,3\nmax,4\ncount,2\n',
    'id,message\n1,ok\n2,fine\n3,ORA-00942: table or view does not exist\n',
    'message,n\nstarted,1\nstopped,2\nERROR: disk full,3\n',
    'message\nERROR: disk full\nstarted\nERROR: no route\n',
    'message,host\nstarted,a\nstopped,b\nERROR: disk full,c\n',
    'state,n\nok,1\nlate,2\nconnection failed,\n',
    'sku,note\nA,ok\nB,fine\nC,No data found\n',
    'note\nfine\nok\nNo data\n',
  ])('of %j is a row', async (content) => {
    const result = await clean(content);
    expect([result.values.length, result.trailer]).toEqual([3, undefined]);
  });

  it.each([
    [ids, 'ERROR:\nORA-01555: snapshot too old: rollback segment number 9\n\n12 rows selected.'],
    [ids, '13,roERROR 2013 (HY000): Lost connection to MySQL server during query'],
    [ids, 'Msg 1205, Level 13, State 51, Line 1\nTransaction (Process ID 5) was deadlocked. Rerun it.'],
    [words, 'Msg 1205, Level 13, State 51'],
    [words, 'ERROR:  canceling statement due to statement timeout'],
    [skus, 'server closed the connection unexpectedly\n\tThis probably means the server terminated abnormally'],
    [skus, 'Traceback (most recent call last):\n  File "x.py", line 3, in <module>\nOSError: gone'],
    [ids, 'error: query canceled'],
    [ids, 'Query execution was interrupted'],
    [ids, '<html><body>502 Bad Gateway</body></html>'],
    [ids, 'SQL0911N  The current transaction has been rolled back.'],
    ['name\nAnn\nBob\n', 'ORA-03113: end-of-file on communication channel'],
    ['id,item\n', 'ORA-00942: table or view does not exist'],
    ['', 'ERROR 1146 (42S02) at line 1: Table does not exist'],
  ])('%# is an error message, so the file is cut off', async (table, last) => {
    await expect(clean(`${table}${last}\n`), last).rejects.toThrow(/ends in an error message.*cut off/);
  });

  it.each([
    'sku,name\nNo data found\n',
    'sku,name\n"No records found.",\n',
    'sku\nno rows selected\n',
    'sku,name\nNo sales found for this period\n',
    'sku,name\nNo Data Available\nTRAILER,0\n',
    'No data found\n',
    'sku;name\nKeine Daten vorhanden;\n',
    'sku,name,qty\n\n*** NO DATA FOUND FOR THIS PERIOD ***\nEnd of report\n',
    'Stock report\nsku,name\nThere are no results to display,\n',
  ])('of %j says that there are no rows', async (content) => {
    await expect(clean(content)).rejects.toThrow(/no data rows/);
  });
});

describe("a feed's last code page", () => {
  const read = async (list, encoding, remembered) => {
    const content = iconv.encode(
      `id,town\n${list
        .split('|')
        .map((town, i) => `${i},${town}\n`)
        .join('')}`,
      encoding,
    );
    const { values, warnings } = await clean(content, { remembered: { encoding: remembered } });
    return [values.map(([, town]) => town).join('|'), warnings.length];
  };

  it.each([
    ['Sète|Logroño|Tromsø', 'windows-1252', 'windows-1250'],
    ['crème brûlée', 'windows-1252', 'windows-1250'],
    ['São Paulo|Liège', 'windows-1252', 'windows-1250'],
    [`${'Köln|'.repeat(40)}España`, 'windows-1252', 'windows-1250'],
    ['Bjørn|Næstved', 'windows-1252', 'windows-1257'],
    ['Děčín|Třebíč', 'windows-1250', 'windows-1252'],
    ['Gdańsk|Poznań', 'windows-1250', 'windows-1252'],
    ['Petrović|Čačak', 'windows-1250', 'windows-1252'],
    ['Muğla|Şişli', 'windows-1254', 'windows-1252'],
    ['Москва|Иван Петров', 'koi8-r', 'windows-1251'],
    ['Müller|Köln', 'windows-1252', 'windows-1251'],
  ])('does not garble %s, in %s, as %s', async (list, encoding, remembered) => {
    expect(await read(list, encoding, remembered)).toEqual([list, 1]);
  });

  it.each([
    [
      'windows-1250',
      'Kuře|Dvořák|Plzeň|Kolín|Přerov|Krčma|kočce|Březno|Jiří|Košice|Łódź|Częstochowa|Győr|Brăila|tradične',
    ],
    ['windows-1252', 'Sète|Hélène|Søren|Bodø|Muñoz|Niccolò|Forlì|où|João|fête|Lærdal|Zürich|Malmö|Bòria|Crèche|Røed'],
    ['windows-1251', 'Москва|Уфа|Юг'],
  ])('stays %s, without a warning, for each of %s', async (encoding, list) => {
    for (const word of list.split('|')) expect(await read(word, encoding, encoding)).toEqual([word, 0]);
  });
});
