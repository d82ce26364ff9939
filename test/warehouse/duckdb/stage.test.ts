import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { afterAll, expect, it } from 'vitest';
import { ownTable, qualified } from '../../../src/model/object-names.ts';
import { openLaptop } from './laptop.ts';

const { warehouse, put } = await openLaptop();
afterAll(() => warehouse.close());

const table = ownTable('STAGE_1');
const STAGE = qualified(table);

async function copy(body: string | Buffer, width: number, path: 'direct' | 'clean' = 'direct') {
  await put('file', body);
  await warehouse.createStage({ table, width });
  return warehouse.copy({ table, width }, { path, key: 'file', keys: ['file'], delimiter: ',' });
}

const field = fc.string({
  unit: fc.constantFrom('a', ' ', '"', ',', '\n', '\r', '\\', '#', "'", 'é', '\0', '\t', '\ufeff'),
  maxLength: 5,
});
const rows = fc.array(fc.tuple(field, field), { minLength: 1, maxLength: 4 });
const quoted = (text: string) => (/[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
const decoded = (hex: unknown) => Buffer.from(String(hex ?? ''), 'hex').toString();
// Through hex, because the driver drops a byte order mark from the start of any string that it returns.
const read = async () =>
  (await warehouse.query(`SELECT hex(C1), hex(C2) FROM ${STAGE} ORDER BY _ROW`)).map((row) =>
    Object.values(row).map(decoded),
  );

it('reads whatever the cleaning stream can write', async () => {
  await fc.assert(
    fc.asyncProperty(rows, async (values) => {
      await copy(values.map((row, i) => `${i + 1},,,${row.map(quoted).join()}\n`).join(''), 2, 'clean');
      expect(await read()).toEqual(values);
    }),
    { seed: 1, numRuns: 150 },
  );
});

it("reads a sender's sound file exactly, or calls it unfit", async () => {
  await fc.assert(
    fc.asyncProperty(rows, fc.constantFrom('\n', '\r\n'), async (values, end) => {
      const { state } = await copy([['a', 'b'], ...values].map((row) => row.map(quoted).join() + end).join(''), 2);
      expect(await read()).toEqual(state === 'unfit' ? [] : values);
    }),
    { seed: 1, numRuns: 150 },
  );
});

it('calls a file that is not UTF-8 unfit', async () => {
  expect(await copy(Buffer.from('a\ncaf\xe9\n', 'latin1'), 1)).toMatchObject({ state: 'unfit' });
});

it('reads gzip', async () => {
  await copy(gzipSync('a,b\n1,2\n'), 2);
  expect(await read()).toEqual([['1', '2']]);
});

it('numbers rows in file order, across buffers and lines that look like rows', async () => {
  const filler = `"${'7,,,7,x\n'.repeat(3000)}"`;
  await copy(Array.from({ length: 3000 }, (_, i) => `${i + 1},,,${i + 1},${filler}\n`).join(''), 2, 'clean');
  const check = `SELECT count(*) AS n, count(*) FILTER (_ROW = CAST(C1 AS INT) AND length(C2) = 24000) AS good FROM ${STAGE}`;
  expect(await warehouse.query(check)).toEqual([{ N: '3000', GOOD: '3000' }]);
  await copy(`a\n${Array.from({ length: 300_000 }, (_, i) => `${String(i + 1).padStart(120, '0')}\n`).join('')}`, 1);
  expect(await warehouse.query(`SELECT count(*) AS n FROM ${STAGE} WHERE _ROW = CAST(C1 AS INT)`)).toEqual([
    { N: '300000' },
  ]);
});

it('takes a row of 16 MB', async () => {
  await copy(`a,b\n1,${'x'.repeat(16_000_000)}\n2,y\n`, 2);
  expect(await warehouse.query(`SELECT max(length(C2)) AS n FROM ${STAGE}`)).toEqual([{ N: '16000000' }]);
});

it('takes 2,000 columns through to a table', async () => {
  const line = `${Array.from({ length: 2000 }, (_, i) => i).join()}\n`;
  expect(await copy(line.repeat(3001), 2000)).toEqual({ state: 'done' });
  const type = { kind: 'integer', digits: 18 } as const;
  const columns = Array.from({ length: 2000 }, (_, i) => ({ name: `C${i + 1}`, type }));
  await warehouse.createTable({ schema: 'PUBLIC', name: 'WIDE' }, columns);
  const values = columns.map(({ name }) => warehouse.dialect.tryCast(name, type));
  await warehouse.query(`INSERT INTO WIDE SELECT ${values.join()} FROM ${STAGE}`);
  expect(await warehouse.query('SELECT sum(C2000) AS n FROM WIDE')).toEqual([{ N: '5997000' }]);
});
