import { buffer } from 'node:stream/consumers';
import fc from 'fast-check';
import { expect, it, vi } from 'vitest';
import { evidentRows } from '../../src/formats/csv/evident.ts';
import { cleanFile, inspectFile } from '../../src/formats/index.ts';
import { renumbered } from '../../src/load/batch/renumber.ts';
import { bytesOf } from './read.ts';

vi.mock('../../src/formats/csv/evident.ts', { spy: true });

const USUAL = {
  number: ['1', '42', '-7', '10.50', '20310519', '2031'],
  date: ['2031-05-19', '2031-05-20 10:30:00', '2031-05-21T08:00:00Z'],
  text: ['Oslo', 'Málaga', 'ORD-17', 'two words', '"a, b"', '"a;b|c"', '"plain"', "it's", '', '""', 'true', 'a@b.no'],
};
const ODD = [
  ...[
    'Total',
    'Summer',
    'Grand total:',
    '2031 total',
    'TRAILER',
    'T',
    '999',
    'EOF',
    'rows selected',
    'Source: me',
    'no data',
  ],
  ...[
    'ORA-01555: too old',
    'ERROR: lost',
    '# note',
    '-- x',
    '***',
    '----',
    "'quoted'",
    " 'x",
    '"say ""hi"""',
    '"open',
    'a"b',
  ],
  ...[
    '"two\nlines"',
    'back\\slash',
    '\\N',
    '\0',
    '\ufeffx',
    'ï»¿x',
    '\x1a',
    '\uffff',
    '\t',
    ' ',
    '',
    'a,b',
    'a;b',
    'id',
    'Header',
  ],
  ...['{"a":1}', '<html>', '(kg)', '"5"'],
];

const files = fc
  .record({
    kinds: fc.array(fc.constantFrom(...Object.keys(USUAL)), { minLength: 2, maxLength: 4 }),
    delimiter: fc.constantFrom(',', ',', ';', '\t', '|'),
    ending: fc.constantFrom('\n', '\r\n'),
    mark: fc.constantFrom('', '', '\ufeff'),
    quoted: fc.boolean(),
    picks: fc.array(fc.array(fc.nat(), { minLength: 4, maxLength: 4 }), { minLength: 1, maxLength: 12 }),
    odd: fc.array(fc.tuple(fc.constantFrom(-1, -1, -1, -2, 0, 1), fc.nat(4), fc.constantFrom(...ODD)), {
      maxLength: 2,
    }),
  })
  .map(({ kinds, delimiter, ending, mark, quoted, picks, odd }) => {
    const headers = ['id', 'name', 'placed on', 'amount'].slice(0, kinds.length);
    const rows = picks.map((row) => kinds.map((kind, at) => USUAL[kind][row[at] % USUAL[kind].length]));
    for (const [row, column, value] of odd) (rows.at(row) ?? rows[0])[column % (kinds.length + 1)] = value;
    const lines = [headers.map((name) => (quoted ? `"${name}"` : name)), ...rows];
    const options = { settings: {}, knownHeaders: headers, lastHeaders: headers, remembered: { delimiter } };
    return { text: mark + lines.map((cells) => cells.join(delimiter) + ending).join(''), options };
  });

async function read({ text, options }) {
  let rows: string;
  const layout = await cleanFile(bytesOf(text), options, async (body) => {
    rows = String(await buffer(body));
  }).catch(String);
  return { layout, rows, inspected: await inspectFile(bytesOf(text), options).catch(String) };
}

it('reads a file whose rows are evident exactly as a plan would', async () => {
  let evident = 0;
  await fc.assert(
    fc.asyncProperty(files, async (file) => {
      if (!evidentRows(file.text, file.options)) return;
      evident++;
      const quickly = await read(file);
      vi.mocked(evidentRows).mockReturnValue(undefined);
      const planned = await read(file).finally(() => vi.mocked(evidentRows).mockReset());
      expect(quickly).toEqual(planned);
    }),
    { seed: 7, numRuns: Number(process.env.FUZZ_RUNS ?? 2000) },
  );
  expect(evident).toBeGreaterThan(400);
});

it("moves each row's number into its file's range, wherever the stream is cut", async () => {
  const lines = ['1,,,a,"x\n2,""y"""\n', '2,,,é,\n', '123456789,"bad, row","7,\n8",,\n'];
  const wanted = lines.map((line) => line.replace(/^\d+/, (row) => String(31e9 + Number(row)))).join('');
  for (let chunk = 1; chunk < 60; chunk++)
    expect(String(await buffer(renumbered(await bytesOf(lines.join(''), chunk).stream(), 31)))).toBe(wanted);
});
