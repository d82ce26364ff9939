import { BadFile } from '../model/errors.ts';

const AS_CSV = 'Have the data exported as CSV.';
const REPACK = 'Have it sent plain, as gzip or as zip.';

/** Matched against the first bytes, read as Latin-1. */
const SIGNATURES: [start: string, what: string, mend: string][] = [
  ['\xd0\xcf\x11\xe0', 'an Excel workbook (.xls, or one with a password) or another Office document', AS_CSV],
  ['%PDF-', 'a PDF document', AS_CSV],
  ['PAR1\x15', 'a Parquet file', AS_CSV],
  ['Obj\x01', 'an Avro file', AS_CSV],
  ['SQLite format 3\0', 'a SQLite database', AS_CSV],
  ['{\\rtf', 'an RTF document', 'Have it saved as plain text.'],
  ['\x89PNG', 'a PNG image', AS_CSV],
  ['\xff\xd8\xff', 'a JPEG image', AS_CSV],
  ['7z\xbc\xaf', 'a 7-Zip archive', REPACK],
  ['Rar!\x1a', 'a RAR archive', REPACK],
  ['\xfd7zXZ', 'an xz archive', REPACK],
  ['\x28\xb5\x2f\xfd', 'a Zstandard archive', REPACK],
  ['\x1f\x8b', 'an archive inside an archive', REPACK],
  ['PK\x03\x04', 'a zip or a workbook inside an archive', REPACK],
  ['-----BEGIN PGP', 'a PGP message', 'Decrypt it first.'],
];

function notCsv(what: string, mend: string): BadFile {
  return new BadFile(`The file is ${what}, not CSV. ${mend}`);
}

export function workbook(): BadFile {
  return notCsv('a workbook (Excel .xlsx or the like) or another Office document', 'Have the sheet saved as CSV.');
}

/** Refuses a binary format by its name. */
export function refuseOtherBytes(head: Buffer): void {
  const start = head.toString('latin1', 0, 512);
  const known = SIGNATURES.find(([signature]) => start.startsWith(signature));
  if (known) throw notCsv(known[1], known[2]);
  if (/^BZh\d1AY&SY/.test(start)) throw notCsv('a bzip2 archive', REPACK);
  if (start.startsWith('ustar', 257) && start.includes('\0')) throw notCsv('a tar archive', REPACK);
}

const HTML = /^<(!doctype\s+html|!--|(html|head|body|table|meta|div|script|style|h1)[\s>][^\n]*?(<|\n\s*<))/i;
const XML = /^<\?xml|^<([\w:]+)( [^<>]*)?>\s*<[\w:]+[ >]/;
const JSON_START =
  /^(\[\s*)*\{\s*("[^"\n]*"\s*:|\}\s*\]?\s*$)|^\[\s*\]\s*$|^\[\s*\[\s*["\d-]|^\[\s*("[^"\n]*"|\d+)\s*,/;
// biome-ignore lint/suspicious/noControlCharactersInRegex: control characters are what marks binary data
const CONTROLS = /[\x02-\x08\x0e-\x13\x15-\x19]/g;

/** Refuses text that is not a table, and bytes that are not text. */
export function refuseOtherText(sample: string): void {
  const start = sample.trimStart().slice(0, 8192);
  if (HTML.test(start)) {
    throw notCsv('an HTML page', 'It may be an error or sign-in page, saved in place of the download. Fetch it again.');
  }
  if (XML.test(start)) throw notCsv('XML', `It may be a server's error message or an XML workbook. ${AS_CSV}`);
  if (JSON_START.test(start)) throw notCsv('JSON', `It may be a server's error message. ${AS_CSV}`);
  const controls = start.match(CONTROLS) ?? [];
  // One control character, however frequent, may be the delimiter.
  if (new Set(controls).size > 2 && controls.length > start.length / 50) {
    throw notCsv('binary data', 'If it is text in an unusual encoding, set csv.encoding.');
  }
}
