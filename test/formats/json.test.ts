import { describe, expect, it } from 'vitest';
import { clean } from '../csv/read.ts';
import { lines } from '../support/project.ts';

const table = async (content, options?) => {
  const { headers, values } = await clean(content, options);
  return [headers, ...values].map((row) => row.join('|'));
};

describe('where the records are', () => {
  it.each([
    ['lines', '{"a":1}\n\n{"a":2}\r\n'],
    ['an array', '\ufeff [\n {"a": 1},\n {"a": 2}\n]'],
    ['indented objects', '{\n "a": 1\n}\n{\n "a": 2\n}\n'],
    ['objects with nothing between them', '{"a":1}{"a":2}'],
    ['an array on each line', '[{"a":1}]\n[{"a":2}]\n'],
    ['UTF-16', Buffer.from('\ufeff[{"a":1},{"a":2}]', 'utf16le')],
  ])('reads %s', async (_name, content) => {
    expect(await table(content)).toEqual(['a', '1', '2']);
  });

  it.each([
    ['data.items', '{"meta":{"items":[{"b":0}]},"data":{"items":[{"a":1},{"a":2}]},"next":null}'],
    ['$.items[*]', '{"items":[{"a":1}]}\n{"items":[]}\n{"items":[{"a":2}]}'],
    ['items', '[{"items":[{"a":1}]},{"items":[{"a":2}]}]'],
    ['odata.value', '{"odata.value":{"a":1}}\n{"odata.value":{"a":2}}'],
  ])('finds them at %s', async (jsonPath, content) => {
    expect(await table(content, { jsonPath })).toEqual(['a', '1', '2']);
  });

  it('streams an array, and what stands beside it, on one line of more than 16 MB', async () => {
    const list = `[${Array(170).fill(`${' '.repeat(100_000)}{"a":"é"}`)}]`;
    expect((await clean(`{"other":${list},"items":${list}}`, { jsonPath: 'items' })).rows).toBe(170);
  });

  it('reads characters that are split between chunks', async () => {
    expect(await table('{"a":"é東🙂"}', { chunk: 1 })).toEqual(['a', 'é東🙂']);
  });

  it('leaves CSV alone that starts with a bracket', async () => {
    expect(await table('[id],{name}\n1,a\n')).toEqual(['[id]|{name}', '1|a']);
  });
});

describe('values', () => {
  it('keeps every digit, flattens objects and leaves arrays as they are', async () => {
    const record =
      '{"n":12345678901234567890.10,"e":1E5,"s":{"t":{"u":"a\\n\\u00e9"}},"l":[1.10, {"k": "x y"}],"f":-Infinity}';
    expect(await table(`${record}\n{}\n`)).toEqual([
      'n|e|s.t.u|l|f',
      '12345678901234567890.10|1e5|a\né|[1.10,{"k":"x y"}]|-inf',
      '||||',
    ]);
  });

  it('gives the spellings of a key one column, unless a record has both', async () => {
    const records = '{"orderId":1,"ship":{"City":"a"}}\n{"order_id":2,"Ship":null}\n{"ORDER ID":3,"ship_city":"c"}\n';
    expect(await table(records)).toEqual(['orderId|ship.City', '1|a', '2|', '3|c']);
    expect(await table('{"e":1}\n{"E":2}\n{"e":3,"E":4}\n')).toEqual(['e|E', '1|', '|2', '3|4']);
    expect(await table('{"e":1}\n{"E":2}\n', { more: { lastHeaders: ['e', 'E'] } })).toEqual(['e|E', '1|', '|2']);
  });

  it('writes a list in one way, whatever the order of its keys and its escapes', async () => {
    const [, one, other] = await table(
      '{"l":[{"b":{"y":1,"x":"é/"},"a":[2,1]}]}\n{"l":[{"a":[2, 1],"b":{"x":"\\u00e9\\/","y":1}}]}',
    );
    expect([one, other]).toEqual(Array(2).fill('[{"a":[2,1],"b":{"x":"é/","y":1}}]'));
  });

  it("unwraps MongoDB's values, in either of their forms", async () => {
    const canonical =
      '{"_id":{"$oid":"5f1e"},"n":{"$numberLong":"9007199254740993"},"at":{"$date":{"$numberLong":"1936958400000"}},"l":[{"$numberInt":"1"},{"$oid":"a"}]}';
    const relaxed =
      '{"_id":{ "$oid" : "5f1e" },"n":9007199254740993,"at":{"$date":"2031-05-19T12:00:00Z"},"l":[1,"a"]}';
    const row = '5f1e|9007199254740993|2031-05-19T12:00:00Z|[1,"a"]';
    expect(await table(`${canonical}\n${relaxed}`)).toEqual(['_id|n|at|l', row, row]);
    expect(await table('{"a":{"$date":"x","by":"y"}}')).toEqual(['a.$date|a.by', 'x|y']);
  });

  it('gives a column to a key that only the last record has', async () => {
    const { headers, values } = await clean(`${lines(40_000, (id) => `{"id":${id},"s":null}`)}{"s":{"late":true}}`);
    expect([headers, values[0], values.at(-1)]).toEqual([
      ['id', 's.late'],
      ['1', ''],
      ['', 'true'],
    ]);
  });

  it('keeps the known columns of an object that is null throughout, and of one that was', async () => {
    const known = ['id', 'ship.city', 'bill'];
    expect(await table('{"id":1,"ship":null,"bill":{"to":"x"}}', { known })).toEqual([
      'id|ship.city|bill|bill.to',
      '1|||x',
    ]);
  });

  it('keeps an object whole that is declared as text', async () => {
    expect(await table('{"id":1,"byUser":{"7":1}}', { textColumns: ['BY_USER'] })).toEqual(['id|byUser', '1|{"7":1}']);
  });

  it("uses the feed's encoding only for JSON that is not UTF-8", async () => {
    for (const written of ['utf8', 'latin1'] as const)
      expect(await table(Buffer.from('{"a":"é"}', written), { encoding: 'windows-1252' })).toEqual(['a', 'é']);
  });
});

describe('rejected rows', () => {
  it.each([
    ['{"junk":1,"a":', /line 2 is not JSON \(a value is expected at character 15\)/],
    ['{"a":2} and more', /not JSON/],
    ['{"a":01}', /not JSON/],
    ['[1]', /not an object/],
    ['{"a":2,"a":3}', /two values for "a"/],
    ['{"a":"\\u0000"}', /NUL/],
    ['{"a":"\\ud800"}', /half of a character/],
    ['{"error":"rate limit exceeded"}', /server's error message/],
  ])('rejects the line %s, whose keys make no column', async (line, problem) => {
    const { headers, values, rejected } = await clean(`{"a":1}\n${line}\n{"a":3}\n`);
    expect([headers, values.flat()]).toEqual([['a'], ['1', '3']]);
    expect(rejected).toEqual([{ row: 2, raw: line, problem: expect.stringMatching(problem) }]);
  });

  it.each(['not json', '[INFO] start', '// a, b', '"x"}'])('rejects %s above the records', async (line) => {
    const { values, rejected } = await clean(`${line}\n{"a":1,"b":2}\n{"a":3,"b":4}\n`);
    expect([values.flat(), rejected.map(({ raw }) => raw)]).toEqual([['1', '2', '3', '4'], [line]]);
  });

  it('rejects a broken first line, a cut last line, and bytes that are not UTF-8', async () => {
    const { values, rejected } = await clean(Buffer.from('{"a":\n{"a":1}\n{"a":"\xe9"}\n{"a":2}\n{"a', 'latin1'));
    expect(values.flat()).toEqual(['1', '2']);
    expect(rejected.map(({ problem }) => problem).join()).toMatch(/line 1 .*not text.*cut off/);
  });
});

describe('what is not data', () => {
  it.each([
    '{"error":"rate limit exceeded"}',
    '{"message":"Forbidden"}\n',
    '{"error":{"code":401,"message":"no"},"id":"r1"}',
    '{"timestamp":"2031-04-03","status":500,"error":"Internal Server Error","path":"/orders"}',
    '{"type":"about:blank","title":"Not Found","status":404}',
    '{"ok":false,"data":null}',
    '{"error":"busy"}\n{"error":"busy"}\n',
    '{"data":null,"errors":[{"message":"no"}]}',
    '[{"message":"Session expired","errorCode":"INVALID_SESSION_ID"}]',
  ])('refuses the reply %s', async (content) => {
    await expect(clean(content)).rejects.toThrow(/server's error message/);
  });

  it('takes a lone record that only resembles one', async () => {
    expect((await clean('{"id":1,"status":"failed","error":"card declined","amount":5}')).rows).toBe(1);
    expect((await clean('{"ann":{"age":1},"bo":{"age":2}}')).warnings.join()).toMatch(/may hold a whole table/);
    expect((await clean('{"message":"hello"}', { known: ['message'] })).rows).toBe(1);
    expect((await clean('{"id":1,"lines":[{"sku":"a"}]}')).warnings.join()).toMatch(/one row.*json\.path/);
  });

  it.each(
    [
      ['a cut array', '[{"a":1},\n{"a":2},\n{"a', /cut off: it ends on line 3/],
      ['an array that is not closed', '[{"a":1}', /cut off/],
      ['a cut document', `{"items":[\n${lines(50, (a) => `{"a":${a}},`)}`, /cut off/],
      ['a damaged array', '[{"a":1},\n{"a" 2}]', /on line 2, a colon is expected/],
      ['an empty array', '[]', /no data rows/],
      ['an array of arrays', '[[1,2],[3,4]]', /not an object/],
      ['a list in a wrapper', '{"total":2,"data":{"items":[{"a":1},{"a":2}]}}', /set json\.path to "data\.items"/],
      ['a table by columns', '{"id":{"0":1,"1":2},"name":{"0":"a","1":"b"}}', /holds a whole table/],
      ['a table by row numbers', '{"0":{"id":1},"1":{"id":2}}', /holds a whole table/],
      ['a table as lists', '{"columns":["id"],"data":[[1],[2]]}', /holds a whole table/],
      ['deep objects', `${'{"a":'.repeat(65)}1${'}'.repeat(65)}`, /64 levels/],
      ['deep arrays', `{"a":${'['.repeat(100_000)}`, /64 levels/],
      ['ids as keys', lines(101, (id) => `{"by":{"${id}":1}}`), /100 keys.*columns\.BY\.type/],
      ['records under their ids', `{${lines(101, (id) => `"${id}":{"a":1},`)}"b":1}`, /sent as an array/],
      ['2,001 keys', lines(2001, (id) => `{"k${id}x":1}`), /2,000 columns/],
      ['a record over 16 MB', `{"a":1}\n{"a":"${'x'.repeat(2 ** 24)}"}\n`, /line 2 .* 16 MB/],
    ].map(([name, content, message]) => ({ name, content, message })),
  )('refuses $name', async ({ content, message }) => {
    await expect(clean(content)).rejects.toMatchObject({ name: 'BadFile', message: expect.stringMatching(message) });
  });

  it('refuses pages of which one lacks the path', async () => {
    const reading = clean('{"items":[{"a":1}]}\n{"error":"slow down"}', { jsonPath: 'items' });
    await expect(reading).rejects.toThrow(/no records at json\.path \(items\).*slow down/);
  });
});
