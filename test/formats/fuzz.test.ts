// FUZZ_RUNS and FUZZ_SEED make a longer or another search.
import { gunzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { dateText } from '../../src/formats/calendar.ts';
import { numberFormat } from '../../src/formats/excel/number-format.ts';
import { Broken, END, Scanner } from '../../src/formats/json/scanner.ts';
import { clean } from '../csv/read.ts';
import { sample, sheetXml, tar, workbookParts, zip } from './files.ts';

const RUNS = { seed: Number(process.env.FUZZ_SEED ?? 18), numRuns: Number(process.env.FUZZ_RUNS ?? 120) };

const edits = (bytes = fc.nat(255)) =>
  fc.array(
    fc.record({
      at: fc.noBias(fc.nat()),
      remove: fc.constantFrom(1, 1, 1, 0, 9),
      put: fc.array(bytes, { maxLength: 4 }),
      inPlace: fc.nat(3),
    }),
    { minLength: 1, maxLength: 3 },
  );

/** Most edits overwrite, since any other shifts every offset, and is found at once. */
function edited(content: Buffer, changes) {
  return changes.reduce((bytes, { at, remove, put, inPlace }) => {
    const start = at % (bytes.length || 1);
    return Buffer.concat([
      bytes.subarray(0, start),
      Buffer.from(put),
      bytes.subarray(start + (inPlace ? put.length : remove)),
    ]);
  }, content);
}

/** The file gives a well-formed row stream, or a message. */
async function readOrRefuse(content: Buffer, options?) {
  const result = await clean(content, options).catch((error) => {
    if (error.name !== 'BadFile') throw error;
  });
  if (!result) return undefined;
  expect(result.lines.map((line) => [line[0], line.length])).toEqual(
    Array.from({ length: result.rows }, (_, row) => [`${row + 1}`, 3 + result.headers.length]),
  );
  return result;
}

it.each(['none', 'v2', 'nested', 'zstd', 'lz4', 'snappy', 'durations'])(
  'reads or refuses a damaged %s.parquet',
  async (name) => {
    const content = sample(`${name}.parquet`);
    await fc.assert(
      fc.asyncProperty(edits(), async (changes) => void (await readOrRefuse(edited(content, changes)))),
      RUNS,
    );
  },
);

it.each(['rows.csv.zst', 'rows.csv.bz2', 'libreoffice.xlsx', 'pax.tar.gz'])(
  'never gives other rows from a damaged %s',
  async (name) => {
    const content = sample(name);
    const expected = String((await clean(content)).values);
    // Without its signature, it would be another file. In a zip's directory, a part's name has no checksum.
    const end = name.endsWith('xlsx') ? content.indexOf('PK\x01\x02') : content.length;
    await fc.assert(
      fc.asyncProperty(edits(), async (changes) => {
        const parts = [content.subarray(0, 10), edited(content.subarray(10, end), changes), content.subarray(end)];
        const result = await readOrRefuse(Buffer.concat(parts));
        expect(!result || String(result.values) === expected).toBe(true);
      }),
      { ...RUNS, numRuns: RUNS.numRuns / 4 },
    );
  },
);

it('reads or refuses a workbook with any part changed', async () => {
  const cells = '<c r="A3" s="1"><v>47941.5</v></c><c r="B3" t="s"><v>0</v></c><c r="C3" t="b"><f>A1</f><v>1</v></c>';
  const parts = workbookParts(
    { S: sheetXml([['day', 'name', 'ok'], [1, 'a', 2], [{ xml: cells }]]) },
    {
      'xl/sharedStrings.xml': '<sst><si><r><t>b_x000A_</t></r></si></sst>',
      'xl/styles.xml':
        '<s><numFmts><numFmt numFmtId="164" formatCode="d/m/y"/></numFmts><cellXfs><xf/><xf numFmtId="164"/></cellXfs></s>',
    },
  );
  const letters = fc.constantFrom(...Buffer.from('019-.eEAZsvcft<>/"= '));
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(...Object.keys(parts)), edits(letters), async (name, changes) => {
      await readOrRefuse(zip({ ...parts, [name]: edited(Buffer.from(parts[name]), changes) }));
    }),
    RUNS,
  );
});

it('keeps every digit of a number under any format', () => {
  const code = fc.string({ unit: fc.constantFrom(...'000##.,%$€"\\;[]<=- _*k()'), maxLength: 12 });
  fc.assert(
    fc.property(code, fc.double({ min: 1e-9, max: 1e14, noNaN: true }), fc.boolean(), (format, value, whole) => {
      const number = String(whole ? Math.ceil(value) : Number(value.toPrecision(9)));
      const digits = number.replace(/e.*|[.0]/g, '');
      expect((numberFormat(164, format)?.(number)?.text(number) ?? digits).replace(/[^1-9]/g, '')).toContain(digits);
    }),
    { ...RUNS, numRuns: 10 * RUNS.numRuns },
  );
});

it.each(['gnu', 'pax'])('reads or refuses a damaged %s tar archive, whose headers may still add up', async (format) => {
  const content = gunzipSync(sample(`${format}.tar.gz`));
  const used = content.findLastIndex(Boolean);
  await fc.assert(
    fc.asyncProperty(
      edits(fc.constantFrom(...Buffer.from('0017xLg5/ =\0\xff'))),
      fc.boolean(),
      async (changes, mended) => {
        const bytes = Buffer.concat([edited(content.subarray(0, used), changes), content.subarray(used)]);
        for (let at = 0; mended && at + 512 < used; at += 512) {
          const header = bytes.subarray(at, at + 512);
          if (header.includes('ustar'))
            header.write(
              `${header
                .fill(' ', 148, 156)
                .reduce((sum, byte) => sum + byte)
                .toString(8)}\0`,
              148,
            );
        }
        await readOrRefuse(bytes);
      },
    ),
    RUNS,
  );
});

it('never loads a part of a tar archive that is cut', async () => {
  const content = tar({ a: 'id\n1\n', b: 'id\n2\n' });
  await fc.assert(
    fc.asyncProperty(fc.integer({ min: 262, max: content.length - 513 }), async (length) => {
      expect(await readOrRefuse(content.subarray(0, length))).toBeUndefined();
    }),
    RUNS,
  );
});

it('gives back every value of a fixed-width file, in chunks of any size', async () => {
  const value = fc.string({ unit: fc.constantFrom(...'aZ09é東🙂 ,".-'), maxLength: 6 });
  const fixed = [
    ['kind', 1],
    ['a', 6],
    ['b', 7],
    ['c', 6],
  ];
  const padded = (text, width) => text + ' '.repeat(width - [...text].length);
  const rows = fc.array(fc.tuple(fc.constant('D'), value, value, value), { minLength: 1 });
  await fc.assert(
    fc.asyncProperty(
      rows,
      fc.constantFrom('\n', '\r\n', '\r'),
      fc.integer({ min: 1, max: 60 }),
      async (all, end, chunk) => {
        const text = all.map((row) => row.map((cell, at) => padded(cell, fixed[at][1])).join('') + end).join('');
        const { values } = await clean(`H1${end}${text}`, { chunk, more: { fixed, records: ['D'] } });
        expect(values).toEqual(all.map((row) => row.map((cell) => cell.trim())));
      },
    ),
    RUNS,
  );
});

it('accounts for every line of a damaged fixed-width file', async () => {
  const content = Buffer.from('H20310519\nDA1001Zoë      12.50\nDA1002Lu Ann  340.00\nT0000020000035250\n');
  const fixed = [
    ['kind', 1],
    ['id', 5],
    ['name', 8],
    ['amount', 6],
  ];
  const bytes = fc.constantFrom(...Buffer.from('DHT09 \n\r\0.é"'));
  await fc.assert(
    fc.asyncProperty(
      edits(bytes),
      fc.constantFrom({ fixed }, { fixed, records: ['D'] }, { records: ['D'] }, {}),
      async (changes, more) => {
        const changed = edited(content, changes);
        const result = await readOrRefuse(changed, { more, encoding: 'latin1' });
        const lines = changed
          .toString('latin1')
          .replace(/^\0+|\0+$/gm, '')
          .match(/[^\r\n]*(\r\n?|\n)|[^\r\n]+/g);
        if (result && more.fixed)
          expect(result.leftOut.reduce((sum, { count }) => sum + count, result.rows)).toBe(lines.length);
      },
    ),
    RUNS,
  );
});

const JSON_BYTES = fc.constantFrom(...Buffer.from('{}[]",:\\ \n019.-+eEtnu'));

function isJson(check: () => unknown) {
  try {
    return check() !== false;
  } catch (error) {
    if (error instanceof Broken || error instanceof SyntaxError) return false;
    throw error;
  }
}

it('takes for JSON just what JSON.parse does', () => {
  fc.assert(
    fc.property(fc.json({ maxDepth: 3 }), edits(JSON_BYTES), (json, changes) => {
      const text = edited(Buffer.from(json), changes).toString();
      const scanner = new Scanner(text);
      expect(isJson(() => scanner.source(0) !== '' && scanner.peek() === END)).toBe(isJson(() => [JSON.parse(text)]));
    }),
    { ...RUNS, numRuns: 10 * RUNS.numRuns },
  );
});

it('reads or refuses damaged JSON', async () => {
  const records = sample('nested.jsonl').toString().split('\n', 4);
  await fc.assert(
    fc.asyncProperty(fc.constantFrom(records.join('\n'), `[${records}]`), edits(JSON_BYTES), async (text, changes) => {
      await readOrRefuse(edited(Buffer.from(text), changes));
    }),
    RUNS,
  );
});

it('gives back every value of any records, wherever the text is cut into pieces', async () => {
  const text = fc.string({ unit: 'grapheme', maxLength: 6 });
  const value = fc.oneof(
    text,
    fc.integer(),
    fc.double({ noNaN: true, noDefaultInfinity: true }),
    fc.boolean(),
    fc.array(text),
  );
  const record = fc.record({ id: fc.nat(), a: value, b: fc.record({ c: value }) }, { requiredKeys: ['id'] });
  const shown = (one) => (typeof one === 'string' ? one : (JSON.stringify(one) ?? ''));
  // Small files are read in one piece, so spaces put the records at the end of the first.
  const padding = fc.integer({ min: 2 ** 18 - 200, max: 2 ** 18 }).map((length) => ' '.repeat(length));
  await fc.assert(
    fc.asyncProperty(fc.array(record, { minLength: 1 }), padding, fc.boolean(), async (records, spaces, asLines) => {
      const all = [{ id: 0 }, ...records];
      const [first, ...rest] = all.map((one) => JSON.stringify(one));
      const content = asLines ? `${first}\n${spaces}${rest.join('\n')}` : `{"in":[${first},${spaces}${rest}]}`;
      const { headers, values } = await clean(content, { jsonPath: asLines ? undefined : 'in' });
      const at = (one, header) => header.split('.').reduce((inner, key) => inner?.[key], one);
      expect(new Set(headers)).toEqual(
        new Set(['id', 'a', 'b.c'].filter((header) => all.some((one) => at(one, header) !== undefined))),
      );
      expect(values).toEqual(all.map((one) => headers.map((header) => shown(at(one, header)))));
    }),
    { ...RUNS, numRuns: RUNS.numRuns / 2 },
  );
});

it('counts days as Date does', () => {
  fc.assert(
    fc.property(fc.integer({ min: -719_162, max: 2_932_896 }), (days) => {
      expect(dateText(days)).toBe(new Date(days * 86_400_000).toISOString().slice(0, 10));
    }),
    { ...RUNS, numRuns: 10 * RUNS.numRuns },
  );
});
