// What a file is, by its content.
import { BadFile } from '../model/errors.ts';
import type { FileBytes } from './layout.ts';

/** So many first bytes tell the format. */
export const SIGNATURE_BYTES = 4096;

const EXPORT = 'Have the data exported as CSV, .xlsx, JSON or Parquet.';
const REPACK = 'Have it sent plain, or as gzip, zstd, bzip2, zip or tar.';
const RESAVE = 'Have it saved as .xlsx or CSV.';
const DECRYPT =
  'Set DRIFTLINE_PGP_PRIVATE_KEY and retry. Only a whole file is decrypted, so it must be packed first and encrypted last.';
const COMPOUND = '\xd0\xcf\x11\xe0';

/** Matched against the first bytes, read as Latin-1. */
const SIGNATURES: [start: string, what: string, fix: string][] = [
  [COMPOUND, 'an old or encrypted Office document, such as an Excel workbook (.xls)', RESAVE],
  ['%PDF-', 'a PDF document', EXPORT],
  ['Obj\x01', 'an Avro file', EXPORT],
  ['ARROW1\0', 'an Arrow file', EXPORT],
  ['SQLite format 3\0', 'a SQLite database', EXPORT],
  ['{\\rtf', 'an RTF document', 'Have it saved as plain text.'],
  ['\x89PNG', 'a PNG image', EXPORT],
  ['\xff\xd8\xff', 'a JPEG image', EXPORT],
  ['7z\xbc\xaf', 'a 7-Zip archive', REPACK],
  ['Rar!\x1a', 'a RAR archive', REPACK],
  ['\xfd7zXZ', 'an xz archive', REPACK],
  ['\x04\x22\x4d\x18', 'an LZ4 archive', REPACK],
  ['-----BEGIN PGP SIGN', 'signed with PGP, and not encrypted', 'Have it sent plain, or encrypted.'],
  ['-----BEGIN PGP P', 'a PGP key', 'Keep keys out of the folders that are loaded.'],
];

// biome-ignore-start lint/suspicious/noControlCharactersInRegex: these are binary formats
/** A packet with a session key, for a recipient or under a passphrase: its tag, its length and its version. */
const PGP = /^(([\x84\xc1].|[\x85\xc1]..|\x86....)[\x03\x06]|[\x8c\xc3].[\x04-\x06][\x01-\x6f]|[\xa8\xca]\x03PGP)/s;
const ZSTD = /^(\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18)/;
const BZIP2 = /^BZh[1-9](1AY&SY|\x17rE8P\x90)/;
/** After the magic comes a page's header or, with no rows, the footer. A CSV header may start with PAR1 too. */
const PARQUET = /^(PAR1(\x15|$)|PARE.{0,60}[\0-\x08])/s;
const CONTROLS = /[\x02-\x08\x0e-\x13\x15-\x19]/g;
// biome-ignore-end lint/suspicious/noControlCharactersInRegex: these are binary formats

export function archiveKind(head: Buffer): 'gzip' | 'zstd' | 'bzip2' | 'zip' | undefined {
  const start = head.toString('latin1', 0, 16);
  if (start.startsWith('\x1f\x8b')) return 'gzip';
  if (ZSTD.test(start)) return 'zstd';
  if (BZIP2.test(start)) return 'bzip2';
  return start.startsWith('PK\x03\x04') || start.startsWith('PK\x05\x06') ? 'zip' : undefined;
}

export function isTar(head: Buffer): boolean {
  return head.toString('latin1', 257, 262) === 'ustar' && head.subarray(0, 512).includes(0);
}

export function isArmoured(head: Buffer): boolean {
  return /^(\xef\xbb\xbf)?\s*-----BEGIN PGP MESSAGE/.test(head.toString('latin1', 0, 64));
}

export function isEncrypted(head: Buffer): boolean {
  return PGP.test(head.toString('latin1', 0, 16)) || isArmoured(head);
}

export function isParquet(head: Buffer): boolean {
  const start = head.toString('latin1', 0, 64);
  return PARQUET.test(start) || (start.startsWith('PAR1') && start.includes('\0'));
}

const JSON_START =
  /^(\[\s*)*\{\s*("([^"\\\n]|\\.)*"\s*:|\}\s*([\]{]|,\s*\{|$))|^\[\s*\]\s*$|^\[\s*\[\s*["\d-]|^\[\s*("[^"\n]*"|\d+|null)\s*,/;
/** JSON lines whose first line is broken at one end. */
const BROKEN_FIRST_LINE = /^(\{.*|.*\})\s*\n\{\s*"[^"\n]*"\s*:/;
/** JSON lines below a few lines of something else, such as a log's. With a tab, the line is a row of a table. */
const BELOW_OTHER_LINES = /^([^\n]*\n){1,3}\{ *"[^"\n]*" *:[^\t\n]*\} *\r?(\n\s*\{ *"|\s*$)/;
const CUT_JSON = /^(\[\s*)?\{\s*("[^"\n]*"?\s*)?$/;

export function isJson(head: Buffer): boolean {
  // Without its zero bytes and its byte-order mark, UTF-16 reads as ASCII does.
  const start = head
    .toString('latin1', 0, SIGNATURE_BYTES)
    .replaceAll('\0', '')
    .replace(/^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*/, '');
  return [JSON_START, BROKEN_FIRST_LINE, BELOW_OTHER_LINES, CUT_JSON].some((pattern) => pattern.test(start));
}

/** Whether a zip's first bytes show it to be an Office document, which is all that one that was cut off can show. */
export function startsLikeWorkbook(head: Buffer): boolean {
  const name = head.toString('latin1', 30, 60);
  return /^(\[Content_Types\]\.xml|_rels\/|docProps\/|xl\/)/.test(name);
}

/** Whether a file that starts and ends like this may have been written to its end. */
export function mayBeWhole(head: Buffer, tail: Buffer): boolean {
  const end = tail.toString('latin1').replace(/\0+$/, '');
  if (isParquet(head)) return end.endsWith('PAR1');
  const closesJson = head.toString('latin1', 0, 1) === '[' && end.endsWith(']');
  return archiveKind(head) !== undefined || isTar(head) || isEncrypted(head) || closesJson || /[\r\n]$/.test(end);
}

function unreadable(what: string, fix: string): BadFile {
  return new BadFile(`The file is ${what}, which cannot be loaded. ${fix}`);
}

/** Refuses a binary format by its name. */
export function refuseOtherBytes(head: Buffer): void {
  const start = head.toString('latin1', 0, 512);
  const known = SIGNATURES.find(([signature]) => start.startsWith(signature));
  if (known) throw unreadable(known[1], known[2]);
  if (archiveKind(head) || isTar(head)) throw unreadable('an archive inside an archive', 'Have it packed only once.');
  if (isEncrypted(head)) throw unreadable('encrypted with PGP', DECRYPT);
}

/** An .xls and an encrypted .xlsx have the same container, and differ in the names in its directory. */
export async function refuseCompound(bytes: FileBytes, head: Buffer): Promise<void> {
  if (head.length < 512 || head.toString('latin1', 0, 4) !== COMPOUND) return;
  const start = (head.readUInt32LE(0x30) + 1) * 2 ** head.readUInt16LE(0x1e);
  if (start >= bytes.size) return;
  const names = (await bytes.read(start, Math.min(bytes.size, start + 4096))).toString('utf16le');
  if (/Encrypt(edPackage|ionInfo)|DataSpaces/.test(names))
    throw unreadable('an encrypted Excel workbook or other Office document', 'Have it saved without a password.');
  if (/Workbook|Book\0/.test(names)) throw unreadable('an Excel 97–2003 workbook (.xls)', RESAVE);
}

/** Refuses a document that is a zip inside, by the names of its parts. */
export function refuseOtherDocuments(names: string[]): void {
  const has = (pattern: RegExp): boolean => names.some((name) => pattern.test(name));
  if (has(/^xl\/workbook\.bin$/i)) throw unreadable('a binary Excel workbook (.xlsb)', RESAVE);
  if (has(/^mimetype$/) && has(/^content\.xml$/)) throw unreadable('an OpenDocument file, such as .ods', RESAVE);
  if (has(/^Index\/Document\.iwa$/)) throw unreadable('an Apple Numbers or Pages document', RESAVE);
  if (has(/^(word\/document|ppt\/presentation)\d*\.xml$/)) throw unreadable('a Word or PowerPoint document', EXPORT);
}

const HTML = /^<(!doctype\s+html|!--|(html|head|body|table|meta|div|script|style|h1)[\s>][^\n]*?(<|\n\s*<))/i;
const XML = /^<\?xml|^<([\w:]+)( [^<>]*)?>\s*<[\w:]+[ >]/;
const EDI: [start: RegExp, standard: string][] = [
  [/^ISA([^\w\s])\d\d\1.{0,10}\1\d\d\1|^GS\*[A-Z]{2}\*.*\*X\*\d{6}|^ST\*\d{3}\*\d{4}/, 'X12'],
  [/^(UNA.{5,6}\s*)?UN(B[^\w\s](UNO[A-Z]|IAT[AB]|KECA)|H\+\w+\+[A-Z]{6}:)/, 'EDIFACT'],
];

/** Refuses text that is not a table, and bytes that are not text. */
export function refuseOtherText(sample: string): void {
  const start = sample.trimStart().slice(0, 8192);
  if (HTML.test(start)) {
    const fix = 'It may be an error or sign-in page, saved in place of the download. Fetch it again.';
    throw unreadable('an HTML page', fix);
  }
  const edi = EDI.find(([pattern]) => pattern.test(start))?.[1];
  if (edi) throw unreadable(`an EDI interchange in ${edi}`, 'Have it translated to CSV or JSON first.');
  if (XML.test(start)) throw unreadable('XML', `It may be a server's error message or an XML workbook. ${EXPORT}`);
  if (JSON_START.test(start)) throw unreadable('JSON below other text', 'Have it sent with nothing above the JSON.');
  const controls = start.match(CONTROLS) ?? [];
  // One control character, however frequent, may be the delimiter.
  if (new Set(controls).size > 2 && controls.length > start.length / 50) {
    throw unreadable('binary data', 'If it is text in an unusual encoding, set csv.encoding.');
  }
}

/** A file that makes a zip a workbook. */
export const OFFICE_PART = /^(\[Content_Types\]\.xml|xl\/workbook\.xml)$/i;
