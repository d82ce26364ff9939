import { isAscii, isUtf8 } from 'node:buffer';
import { BadFile } from '../../../model/errors.ts';
import { MAX_ROW_BYTES, rowTooLong } from '../../limits.ts';
import { refuseOtherBytes } from '../../signatures.ts';
import { UNREADABLE } from '../../unreadable.ts';

export interface Encoding {
  name: string;
  /** `presumed` is UTF-8 until a byte says otherwise. */
  basis: 'declared' | 'presumed' | 'guessed';
  /** Lines that are valid UTF-8 are read as that: files get joined and edited by different programs. */
  mixed?: boolean;
}

/** The file was presumed to be UTF-8, and is not. */
export class NotUtf8 extends Error {}

const MARKS: [string, string][] = [
  ['\xff\xfe\0\0', 'utf-32le'],
  ['\0\0\xfe\xff', 'utf-32be'],
  ['\xff\xfe', 'utf-16le'],
  ['\xfe\xff', 'utf-16be'],
  ['\xef\xbb\xbf', 'utf-8'],
];
/** Accented Latin letters and punctuation in UTF-8, as Latin-1. Text in a Latin code page hardly ever has these. */
const UTF8_PAIR = /[\xc2-\xc5][\x80-\xbf]|\xe2[\x80-\x84][\x80-\xbf]|\xef\xbb\xbf/;
const UTF8_RUNS = /((?:[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3})+)/g;
const LINES = /[^\r\n]+[\r\n]*|[\r\n]+/g;
const SAMPLE_BYTES = 8192;

/** What the settings or the first bytes say. */
export function firstEncoding(head: Buffer, setting: string | undefined): Encoding {
  refuseOtherBytes(head);
  const start = head.toString('latin1', 0, 4096);
  const marked = MARKS.find(([mark]) => start.startsWith(mark))?.[1];
  if (setting) {
    const name = setting
      .toLowerCase()
      .replace(/^utf[-_]?(8|16|32)[-_]?(le|be)?(-?(sig|bom))?$/, 'utf-$1$2')
      .replace(/^ucs-?2$/, 'utf-16');
    if (marked && !marked.startsWith(name)) {
      throw new BadFile(
        `csv.encoding is ${setting}, but the file's byte-order mark says ${marked}. Change or remove the setting.`,
      );
    }
    return { name: marked ?? name, basis: 'declared' };
  }
  const name = marked ?? wideEncoding(head) ?? (start.includes('\x1b$B') ? 'iso-2022-jp' : 'utf-8');
  return { name, basis: name === 'utf-8' ? 'presumed' : 'declared' };
}

/** Without a mark, UTF-16 and UTF-32 show in where their zero bytes fall. */
function wideEncoding(head: Buffer): string | undefined {
  let end = Math.min(head.length, 4096);
  while (end > 0 && head[end - 1] === 0) end--;
  if (!head.subarray(0, end).includes(0)) return undefined;
  const zeros = [0, 0, 0, 0];
  for (let at = 0; at < end; at++) if (head[at] === 0) zeros[at % 4] = (zeros[at % 4] ?? 0) + 1;
  const [a = 0, b = 0, c = 0, d = 0] = zeros.map((count) => (4 * count) / Math.max(end, 1));
  if (c > 0.7 && d > 0.7 && a < 0.3) return 'utf-32le';
  if (a > 0.7 && b > 0.7 && d < 0.3) return 'utf-32be';
  const text = head.toString('latin1', 0, end + 1);
  const lineEnds = text.match(/[\r\n]/g)?.length ?? 0;
  const mostly = (pattern: RegExp): boolean => (text.match(pattern)?.length ?? 0) >= lineEnds * 0.6;
  if (b + d > 0.1 && b + d > 3 * (a + c) && mostly(/[\r\n]\0/g)) return 'utf-16le';
  if (a + c > 0.1 && a + c > 3 * (b + d) && mostly(/\0[\r\n]/g)) return 'utf-16be';
  return undefined;
}

/** Cuts only after line ends, which no character of an ASCII-based encoding contains. */
async function* wholeLines(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  let held: Buffer[] = [];
  let size = 0;
  for await (const chunk of chunks) {
    const end = Math.max(chunk.lastIndexOf(10), chunk.lastIndexOf(13)) + 1;
    if (end > 0) {
      yield Buffer.concat([...held, chunk.subarray(0, end)]);
      held = [];
      size = 0;
    }
    held.push(chunk.subarray(end));
    size += chunk.length - end;
    if (size > MAX_ROW_BYTES) throw rowTooLong();
  }
  if (size > 0) yield Buffer.concat(held);
}

function linesOf(chunk: Buffer): Buffer[] {
  return (chunk.toString('latin1').match(LINES) ?? []).map((line) => Buffer.from(line, 'latin1'));
}

/** Whether a line that is not valid UTF-8 is UTF-8 all the same, with a character broken or cut off. */
function isDamagedUtf8(line: Buffer): boolean {
  const text = line.toString().replace(/\p{ASCII}/gu, '');
  const broken = text.split('\ufffd').length - 1;
  return text.length - broken >= 3 * broken || (broken <= 2 && UTF8_PAIR.test(line.toString('latin1')));
}

/** Whether the broken bytes of a UTF-8 line are single letters or marks that were typed in a Western code page. */
function hasStrayLetters(line: Buffer): boolean {
  const rest = line.toString('latin1').replace(UTF8_RUNS, ' ');
  return (
    !/[\x80-\xff]{2}|[\x80-\xff]$|[\x81-\x90\x98-\x9f\xc2\xc3]/.test(rest) && UTF8_PAIR.test(line.toString('latin1'))
  );
}

/** A text's first lines that are not UTF-8, as Latin-1, and about how many before them are UTF-8 and not ASCII. */
export interface EncodingSample {
  odd: string[];
  utf8Lines: number;
}

export async function sampleEncoding(chunks: AsyncIterable<Buffer>): Promise<EncodingSample> {
  const odd: string[] = [];
  let size = 0;
  let utf8Lines = 0;
  for await (const chunk of wholeLines(chunks)) {
    if (isAscii(chunk)) continue;
    if (isUtf8(chunk)) {
      utf8Lines += 100;
      continue;
    }
    for (const line of linesOf(chunk)) {
      if (isAscii(line)) continue;
      if (isUtf8(line)) utf8Lines++;
      else if (size < SAMPLE_BYTES) {
        const start = Math.max(0, line.findIndex((byte) => byte > 0x7f) - 40);
        odd.push(line.toString('latin1', start, start + SAMPLE_BYTES));
        size += Math.min(SAMPLE_BYTES, line.length - start);
      }
    }
    if (size >= SAMPLE_BYTES) break;
  }
  return { odd, utf8Lines };
}

export function isFull({ odd }: EncodingSample): boolean {
  return odd.join('').length >= SAMPLE_BYTES;
}

/** The sample of two stretches of a text, one after the other. */
export function joinSamples(first: EncodingSample, next: EncodingSample): EncodingSample {
  if (isFull(first)) return first;
  const joined = { odd: [...first.odd], utf8Lines: first.utf8Lines + next.utf8Lines };
  for (const line of next.odd) if (!isFull(joined)) joined.odd.push(line);
  return joined;
}

/** Finds the encoding of a file that is not plain UTF-8, from its lines outside ASCII, wherever they are. */
export async function guessEncoding(sample: EncodingSample, remembered: string | undefined): Promise<Encoding> {
  const { utf8Lines } = sample;
  const odd = sample.odd.map((line) => Buffer.from(line, 'latin1'));
  const foreign = odd.filter((line) => !isDamagedUtf8(line));
  if (foreign.length === 0 && odd.some(hasStrayLetters)) return { name: 'windows-1252', basis: 'guessed', mixed: true };
  const mostlyUtf8 = utf8Lines >= odd.length;
  const cutOff = mostlyUtf8 && foreign.length === 1 && (foreign[0]?.at(-1) ?? 0) > 0x7f;
  if (cutOff || foreign.length <= odd.length / 4) return { name: 'utf-8', basis: 'declared' };
  const { isLatin, likeliestCodePage } = await import('./code-page.ts');
  const name = likeliestCodePage(Buffer.concat(foreign), remembered);
  if (mostlyUtf8 && !(name && isLatin(name))) {
    if (foreign.length <= 2) return { name: 'utf-8', basis: 'declared' };
    throw new BadFile(
      'The file mixes UTF-8 with another encoding. Have it exported again in one, or set csv.encoding.',
    );
  }
  if (!name)
    throw new BadFile(
      'The file is binary data, or text in an encoding that cannot be told. If it is text, set csv.encoding.',
    );
  return { name, basis: 'guessed', mixed: isLatin(name) };
}

const markUnreadable = (text: string): string => text.replaceAll('\ufffd', UNREADABLE);
const fromUtf8 = (bytes: Buffer): string => (isUtf8(bytes) ? bytes.toString() : markUnreadable(bytes.toString()));

export async function* decode(chunks: AsyncIterable<Buffer>, encoding: Encoding): AsyncGenerator<string> {
  if (encoding.name === 'utf-8') {
    for await (const chunk of wholeLines(chunks)) {
      if (isUtf8(chunk)) yield chunk.toString();
      else if (encoding.basis === 'presumed') throw new NotUtf8();
      else yield linesOf(chunk).map(fromUtf8).join('');
    }
    return;
  }
  const decoder = await decoderFor(encoding.name);
  const read = (bytes: Buffer): string => markUnreadable(decoder.write(bytes));
  if (!encoding.mixed) {
    for await (const chunk of chunks) yield read(chunk);
    yield markUnreadable(decoder.end() ?? '');
    return;
  }
  const readEither = (line: Buffer): string => {
    if (isUtf8(line)) return line.toString();
    if (!hasStrayLetters(line)) return isDamagedUtf8(line) ? fromUtf8(line) : read(line);
    const parts = line.toString('latin1').split(UTF8_RUNS);
    return parts.map((part, index) => (index % 2 ? fromUtf8 : read)(Buffer.from(part, 'latin1'))).join('');
  };
  for await (const chunk of wholeLines(chunks)) {
    if (isUtf8(chunk)) yield chunk.toString();
    else if (chunk.toString('latin1').search(UTF8_RUNS) >= 0) {
      yield linesOf(chunk).map(readEither).join('');
    } else yield read(chunk);
  }
}

async function decoderFor(name: string): Promise<{ write(bytes: Buffer): string; end(): string | undefined }> {
  const { default: iconv } = await import('iconv-lite');
  if (iconv.encodingExists(name)) return iconv.getDecoder(name);
  try {
    const decoder = new TextDecoder(name);
    return { write: (bytes) => decoder.decode(bytes, { stream: true }), end: () => decoder.decode() };
  } catch {
    throw new BadFile(`csv.encoding is "${name}", which is not a known encoding. Use a name such as windows-1252.`);
  }
}
