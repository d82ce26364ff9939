import fc from 'fast-check';
import { expect, it } from 'vitest';
import { lines, project } from '../support/project.ts';
import { inspect } from './read.ts';
import { damage, damages, dialects, PLAIN, tables, writeTable } from './tables.ts';

const runs = { seed: 2031, numRuns: Number(process.env.PROPERTY_RUNS ?? 15), endOnFailure: true };

/** A feed's rows in the file's order, as text, without Driftline's own columns. */
async function stored(p, feed) {
  const { columns, rows } = await p.sql(`select * from ${feed} order by _source_row`);
  return rows.map((row) =>
    row.filter((_, index) => !/^_(LOAD|SOURCE)/.test(columns[index].name)).map((cell) => cell ?? ''),
  );
}

it('loads any table from any dialect and encoding, with the same values on both paths', async () => {
  const p = await project();
  const paths = new Set();
  let feeds = 0;
  const property = fc.asyncProperty(tables, dialects, async (table, dialect) => {
    for (const file of [
      writeTable(table, dialect),
      writeTable(table, { ...PLAIN, delimiter: dialect.delimiter, quoteAll: dialect.quoteAll }),
    ]) {
      const feed = `t${++feeds}`;
      paths.add((await inspect(file)).path);
      expect(await p.load(file, { feed })).toMatchObject({ rowsLoaded: table.rows.length, rowsRejected: 0 });
      expect(await stored(p, feed)).toEqual(table.rows);
    }
  });
  await fc.assert(property, runs);
  expect([...paths].sort()).toEqual(['clean', 'direct']);
});

it('accounts for every row of a damaged file, or fails with the cause and the mend', async () => {
  const p = await project();
  const statuses = new Set();
  let feeds = 0;
  const property = fc.asyncProperty(tables, dialects, damages, async (table, dialect, edits) => {
    const feed = `t${++feeds}`;
    p.config({ feeds: { [feed]: { maxRejected: '100%' } } });
    const load = await p.load(damage(writeTable(table, dialect), edits), { feed, status: null });
    statuses.add(load.status);
    if (load.status === 'failed') {
      expect(load.error).toMatch(/csv\.(delimiter|encoding|header|skipRows)|Have it sent again|Split the file/);
      return;
    }
    expect(load.status, load.reason).toBe('loaded');
    expect(await stored(p, feed)).toHaveLength(load.rowsLoaded);
    expect(await p.rejected(load)).toHaveLength(load.rowsRejected);
  });
  await fc.assert(property, { ...runs, numRuns: 2 * runs.numRuns });
  expect([...statuses].sort()).toEqual(['failed', 'loaded']);
});

const half = (from) => lines(5000, (i) => `${from + i},${'a plain value '.repeat(12)},x`);

it.each([
  ['a quote after a space', '0, "a, b",x\n', [['a, b', 'x']], 0],
  ['a quote after spaces', '0,  "a" ,x\n', [['a', 'x']], 0],
  ['an inch mark', '0,12" pipe,x\n', [['12" pipe', 'x']], 0],
  ['a backslash escape', '0,"a \\"b\\"",x\n', [['a "b"', 'x']], 0],
  ['a windows-1252 letter', '0,caf\xe9,x\n', [['café', 'x']], 0],
  ['a CRLF', '0,a,x\r\n', [['a', 'x']], 0],
  ['a trailing separator', '0,a,x,\n', [['a', 'x']], 0],
  ['a header after a byte-order mark', '\xef\xbb\xbfid,item,tag\n', [], 0],
  ['a header in capitals', 'ID,ITEM,TAG\n', [], 0],
  ['a row after a byte-order mark', '\xef\xbb\xbf0,a,x\n', [['a', 'x']], 0],
  ['NUL padding', '0,a\0\0,x\n', [['a', 'x']], 0],
  ['a subtotal', 'Subtotal,,5\n', [], 0],
  ['a comment', '# one, two, three\n', [], 0],
  ['an open quote', '0,"a,x\n', [], 1],
])('reads %s in the middle of a large file as it would in a small one', async (_name, line, rows, rowsRejected) => {
  const p = await project();
  const file = Buffer.from(`id,item,tag\n${half(0)}${line}${half(5000)}`, 'latin1');
  expect((await inspect(file)).path).toBe('direct');
  expect(await p.load(file)).toMatchObject({ rowsLoaded: 10_000 + rows.length, rowsRejected });
  expect(await p.rows('select item, tag from t where id = 0')).toEqual(rows);
});
