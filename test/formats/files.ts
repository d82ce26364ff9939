import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { crc32, deflateRawSync } from 'node:zlib';
import { DuckDBInstance } from '@duckdb/node-api';

/** A file that `samples/make.py` wrote. */
export const sample = (name: string) => readFileSync(new URL(`samples/${name}`, import.meta.url));

const latin1 = (text) => Buffer.from(text, 'latin1');

export function zip(files, { flags = 0 } = {}) {
  const parts = [];
  const directory = [];
  for (const [name, content] of Object.entries(files)) {
    const packed = deflateRawSync(content);
    const common = Buffer.alloc(26);
    common.writeUInt16LE(flags, 2);
    common.writeUInt16LE(8, 4);
    common.writeUInt32LE(crc32(content), 10);
    common.writeUInt32LE(packed.length, 14);
    common.writeUInt32LE(Buffer.byteLength(content), 18);
    common.writeUInt16LE(name.length, 22);
    const place = Buffer.alloc(14);
    place.writeUInt32LE(Buffer.concat(parts).length, 10);
    directory.push(latin1('PK\x01\x02\0\0'), common, place, latin1(name));
    parts.push(latin1('PK\x03\x04'), common, latin1(name), packed);
  }
  const end = Buffer.alloc(18);
  end.writeUInt16LE(Object.keys(files).length, 4);
  end.writeUInt16LE(Object.keys(files).length, 6);
  end.writeUInt32LE(Buffer.concat(directory).length, 8);
  end.writeUInt32LE(Buffer.concat(parts).length, 12);
  return Buffer.concat([...parts, ...directory, latin1('PK\x05\x06'), end]);
}

const escaped = (text) => text.replaceAll('&', '&amp;').replaceAll('<', '&lt;');

/** A number, a string, nothing, or a cell's own XML as `{ xml }`. */
function cellXml(value) {
  if (value === null) return '<c/>';
  if (typeof value === 'number') return `<c><v>${value}</v></c>`;
  return value.xml ?? `<c t="inlineStr"><is><t>${escaped(value)}</t></is></c>`;
}

export const sheetXml = (rows) =>
  `<worksheet><sheetData>${rows.map((row) => `<row>${row.map(cellXml).join('')}</row>`).join('')}</sheetData></worksheet>`;

/** The least that a workbook can have. Each sheet is its rows, or its XML. */
export function workbookParts(sheets, more = {}) {
  const names = Object.keys(sheets);
  return {
    'xl/workbook.xml': `<workbook><sheets>${names.map((name) => `<sheet name="${name}"/>`).join('')}</sheets></workbook>`,
    ...Object.fromEntries(
      names.map((name, index) => [
        `xl/worksheets/sheet${index + 1}.xml`,
        Array.isArray(sheets[name]) ? sheetXml(sheets[name]) : sheets[name],
      ]),
    ),
    ...more,
  };
}

export const workbook = (sheets, more = {}) => zip(workbookParts(sheets, more));

/** A number with a format, for `formatted`. */
export const as = (format, number) => ({ format, number });
export const day = (iso) => as('yyyy-mm-dd', Date.parse(iso) / 86_400_000 + 25_569);

/** A workbook of one sheet, whose cells may have formats. */
export function formatted(rows) {
  const codes = [...new Set(rows.flat().flatMap((cell) => cell?.format ?? []))];
  const styled = (cell) =>
    cell?.format ? { xml: `<c s="${codes.indexOf(cell.format) + 1}"><v>${cell.number}</v></c>` } : cell;
  const formats = codes.map((code, at) => `<numFmt numFmtId="${164 + at}" formatCode='${escaped(code)}'/>`).join('');
  const styles = codes.map((_, at) => `<xf numFmtId="${164 + at}"/>`).join('');
  return workbook(
    { S: rows.map((row) => row.map(styled)) },
    { 'xl/styles.xml': `<s><numFmts>${formats}</numFmts><cellXfs><xf/>${styles}</cellXfs></s>` },
  );
}

/** What DuckDB writes for a query. */
export async function parquetOf(query: string, options = '') {
  const folder = mkdtempSync(join(tmpdir(), 'driftline-parquet-'));
  const instance = await DuckDBInstance.create(':memory:', { autoinstall_known_extensions: 'false' });
  try {
    await (await instance.connect()).run(`COPY (${query}) TO '${folder}/a' (FORMAT parquet${options})`);
    return readFileSync(join(folder, 'a'));
  } finally {
    instance.closeSync();
    rmSync(folder, { recursive: true });
  }
}

/** An archive in the ustar format. */
export function tar(files, type = '0') {
  const entries = Object.entries(files).flatMap(([name, content]) => {
    const header = Buffer.alloc(512);
    const bytes = Buffer.from(content);
    for (const [at, text] of [
      [0, name],
      [124, bytes.length.toString(8)],
      [148, ' '.repeat(8) + type],
      [257, 'ustar'],
    ])
      header.write(text, at);
    header.write(`${header.reduce((sum, byte) => sum + byte).toString(8)}\0`, 148);
    return [header, bytes, Buffer.alloc(-bytes.length & 511)];
  });
  return Buffer.concat([...entries, Buffer.alloc(1024)]);
}
