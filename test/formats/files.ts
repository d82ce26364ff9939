import { readFileSync } from 'node:fs';
import { crc32, deflateRawSync } from 'node:zlib';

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
