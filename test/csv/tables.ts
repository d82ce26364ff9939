import fc from 'fast-check';
import iconv from 'iconv-lite';

const NAMES = ['name', 'Städte', 'unit price', 'a,b', 'say "x"', 'select', 'x;y', 'remark'];
const PIECES = [
  'rope',
  'Zoë',
  'café',
  'x y',
  ',',
  ';',
  '|',
  '\t',
  '"',
  '""',
  "'",
  '\\',
  '\\"',
  '\n',
  '\r\n',
  '#',
  '7',
  'Total',
];

/** Values begin and end with a letter, since the loader trims them and would type a column of numbers. */
const value = fc.oneof(
  { weight: 1, arbitrary: fc.constant('') },
  {
    weight: 5,
    arbitrary: fc.array(fc.constantFrom(...PIECES), { maxLength: 4 }).map((parts) => `k${parts.join('')}z`),
  },
);

export const tables = fc
  .uniqueArray(fc.constantFrom(...NAMES), { minLength: 1, maxLength: 4 })
  .chain((names) =>
    fc
      .array(fc.array(value, { minLength: names.length, maxLength: names.length }), { minLength: 1, maxLength: 12 })
      .map((rows) => ({ headers: ['id', ...names], rows: rows.map((row, index) => [String(index + 1), ...row]) })),
  );

export const dialects = fc.record({
  delimiter: fc.constantFrom(',', ';', '\t', '|'),
  ending: fc.constantFrom('\n', '\r\n', '\r'),
  lastEnding: fc.boolean(),
  quoteAll: fc.boolean(),
  title: fc.constantFrom('', '', 'Stock report', '# made by hand'),
  footer: fc.constantFrom('', '', 'End of report'),
  encoding: fc.constantFrom('utf-8', 'utf-8', 'utf-16le', 'utf-16be', 'utf-32le', 'windows-1252', 'macintosh'),
  addBOM: fc.boolean(),
});

export const PLAIN = { delimiter: ',', ending: '\n', lastEnding: true, encoding: 'utf-8' };

export function writeTable({ headers, rows }, dialect): Buffer {
  const { delimiter, ending, title, footer } = dialect;
  const cell = (text) =>
    dialect.quoteAll || /["\r\n]/.test(text) || text.includes(delimiter) ? `"${text.replaceAll('"', '""')}"` : text;
  const lines = [title, ...[headers, ...rows].map((row) => row.map(cell).join(delimiter)), footer].filter(Boolean);
  return iconv.encode(lines.join(ending) + (dialect.lastEnding ? ending : ''), dialect.encoding, {
    addBOM: dialect.addBOM,
  });
}

/** Each is a place as a share of the file, how many bytes go, and what comes in their stead. */
export const damages = fc.array(
  fc.tuple(
    fc.nat(1000),
    fc.constantFrom(0, 1, 1, 7, 10_000),
    fc.oneof(
      fc.uint8Array({ maxLength: 4 }),
      fc.constantFrom('"', '\n', '\r', ',', '\0', '\x1a').map((text) => Buffer.from(text)),
    ),
  ),
  { minLength: 1, maxLength: 3 },
);

export function damage(file: Buffer, edits): Buffer {
  return edits.reduce((bytes, [place, length, insert]) => {
    const at = Math.floor((bytes.length * place) / 1000);
    return Buffer.concat([bytes.subarray(0, at), insert, bytes.subarray(at + length)]);
  }, file);
}
