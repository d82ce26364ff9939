import { parse } from 'csv-parse/sync';
import { MAX_ROW_BYTES, rowTooLong } from '../../limits.ts';
import type { Marks, Pausable, Pause } from '../pause.ts';
import type { CsvRecord } from '../record.ts';
import { type Frame, frameRow, lineEnd, type Syntax } from './quotes.ts';

/** A byte-order mark that some program read in a code page, and wrote out again as letters. */
export const GARBLED_MARK = 'ï»¿|Ã¯Â»Â¿|ď»ż|п»ї|ο»Ώ|Ôªø|´╗┐|∩╗┐';
const DEBRIS = new RegExp(`^([\\ufeff\\0\\x1a]|${GARBLED_MARK})+|(?<![\\0\\x1a])[\\0\\x1a]+$`, 'gm');
const DEBRIS_SIGNS = ['\0', '\x1a', '\ufeff', '»', '╗', 'Ôª'];

/** Drops byte-order marks, NUL padding and Ctrl-Z from the edges of lines, where joining files leaves them. */
export function withoutDebris(text: string): string {
  return DEBRIS_SIGNS.some((sign) => text.includes(sign)) ? text.replace(DEBRIS, '') : text;
}

/** As `line.split`, which takes twice as long over a short line. */
function split(line: string, delimiter: string): string[] {
  const fields: string[] = [];
  let from = 0;
  for (let to = line.indexOf(delimiter); to >= 0; to = line.indexOf(delimiter, from)) {
    fields.push(line.slice(from, to));
    from = to + delimiter.length;
  }
  fields.push(line.slice(from));
  return fields;
}

interface Edge {
  pending: string;
  skip: number;
}

/** Turns text, in pieces cut anywhere, into records. Lines that need only splitting skip csv-parse, which is slower. */
export class RecordReader implements Pausable<Edge> {
  private pending = '';
  private wanted = 0;
  private line = 1;

  /** `width` is the number of fields in a usual row, which settles what a stray quote meant. The first `skip` characters are passed over. */
  constructor(
    private readonly syntax: Syntax,
    private readonly width?: number,
    private skip = 0,
  ) {}

  pause(): Pause<Edge> {
    return { marks: { line: this.line }, edge: { pending: this.pending, skip: this.skip }, notes: null };
  }

  resume({ line }: Marks, { pending, skip }: Edge): void {
    Object.assign(this, { line, pending, skip });
  }

  /** The records that are whole by now. */
  flush(): CsvRecord[] {
    this.wanted = 0;
    return this.read('', false);
  }

  read(piece: string, last: boolean, limit = Number.POSITIVE_INFINITY): CsvRecord[] {
    const added = this.skip > 0 ? withoutDebris(piece) : piece;
    this.pending += added.slice(this.skip);
    this.skip = Math.max(0, this.skip - added.length);
    if (!last && this.pending.length < this.wanted) return [];
    const all = this.pending;
    // A CR at the very end may be half of a CRLF.
    const cut = last ? all.length : Math.max(all.lastIndexOf('\n'), all.slice(0, -1).lastIndexOf('\r')) + 1;
    const text = withoutDebris(all.slice(0, cut));
    const { delimiter, quote, escapes } = this.syntax;
    const hasReturns = text.includes('\r');
    const records: CsvRecord[] = [];
    const quoted: [CsvRecord, string][] = [];
    let at = 0;
    while (at < text.length && records.length < limit) {
      const feed = hasReturns ? -1 : text.indexOf('\n', at);
      let end = feed < 0 ? lineEnd(text, at) : feed;
      const record: CsvRecord = { line: this.line, text: text.slice(at, end), fields: [], ending: '', quoting: 'none' };
      const hasQuote =
        record.text.includes(quote) || (escapes && (text[end + 1] === '\\' || record.text.includes('\\')));
      const simple = hasQuote ? this.splitSimplyQuoted(record.text) : split(record.text, delimiter);
      const frame = simple ? undefined : this.frame(text, at, record.text, last);
      if (frame === 'wait') break;
      if (typeof frame === 'object') {
        if (frame.end > end) {
          end = frame.end;
          record.text = text.slice(at, end);
          this.line += record.text.match(/\r\n?|\n/g)?.length ?? 0;
        }
        record.quoting = frame.text === record.text ? 'regular' : 'mended';
        quoted.push([record, frame.text]);
      } else {
        record.quoting = frame ?? (hasQuote ? 'regular' : 'none');
        record.fields = simple ?? record.text.split(delimiter);
      }
      if (end - at > MAX_ROW_BYTES / 3 && Buffer.byteLength(record.text) > MAX_ROW_BYTES) throw rowTooLong(record.line);
      record.ending = text[end] === '\r' && text[end + 1] === '\n' ? '\r\n' : (text[end] ?? '');
      at = end + (record.ending.length || 1);
      this.line++;
      records.push(record);
    }
    this.pending = text.slice(at) + all.slice(cut);
    if (all.length - cut > MAX_ROW_BYTES) throw rowTooLong(this.line);
    // Waiting for twice as much keeps a long row from being scanned over and over.
    this.wanted = Math.min(2 * this.pending.length, MAX_ROW_BYTES + 1);
    this.parseQuoted(quoted);
    return records;
  }

  /** The fields of a line whose quotes only wrap values, none of which has a quote or a line end in it. */
  private splitSimplyQuoted(line: string): string[] | undefined {
    const { delimiter, quote, backslash, escapes } = this.syntax;
    if (backslash) return undefined;
    const fields = split(line, delimiter);
    for (let index = 0; index < fields.length; index++) {
      let field = fields[index] as string;
      if (!field.includes(quote)) continue;
      if (field[0] !== quote) return undefined;
      while (!field.includes(quote, 1)) {
        if (index === fields.length - 1 || escapes || line.includes('\\')) return undefined;
        field += delimiter + fields.splice(index + 1, 1)[0];
      }
      if (field.indexOf(quote, 1) !== field.length - 1) return undefined;
      fields[index] = field.slice(1, -1);
    }
    return fields;
  }

  private parseQuoted(quoted: [CsvRecord, string][]): void {
    if (quoted.length === 0) return;
    const rows = parse(`${quoted.map(([, text]) => text).join('\n')}\n`, {
      delimiter: this.syntax.delimiter,
      quote: this.syntax.quote,
      escape: this.syntax.quote,
      record_delimiter: '\n',
      relax_column_count: true,
      relax_quotes: true,
    });
    if (rows.length !== quoted.length) throw new Error(`${quoted.length} quoted rows were read as ${rows.length}`);
    for (const [index, [record]] of quoted.entries()) record.fields = rows[index] ?? [];
  }

  private frame(text: string, start: number, line: string, last: boolean): Frame | 'wait' | 'broken' {
    const strict = frameRow(text, start, this.syntax, 'strict');
    if (typeof strict === 'object' && this.fits(strict)) return strict;
    const end = start + line.length;
    if (strict === 'open' && !last) {
      if (text.length - start <= MAX_ROW_BYTES) return 'wait';
      if (!this.rowFollows(text, end)) throw rowTooLong(this.line);
    }
    const readings = [
      line.includes(`\\${this.syntax.quote}`) &&
        frameRow(line, 0, { ...this.syntax, backslash: !this.syntax.backslash }, 'strict'),
      frameRow(line, 0, this.syntax, 'inner'),
      frameRow(line, 0, this.syntax, 'literal'),
    ].filter((frame) => typeof frame === 'object');
    const fitting = readings.find((frame) => this.fits(frame));
    if (typeof strict === 'object' && (strict.end === end || !this.rowFollows(text, end))) {
      // Regular quoting stands even in a row of another width, unless backslashes explain the width.
      const escaped = fitting && fitting === readings[0] && line.includes(`\\${this.syntax.quote}`);
      return escaped ? { ...fitting, end } : strict;
    }
    const reading = fitting ?? readings[0];
    return reading ? { ...reading, end } : 'broken';
  }

  private fits(frame: Frame | string): boolean {
    return typeof frame === 'object' && (this.width === undefined || frame.width === this.width);
  }

  /** Whether the next line is a whole row by itself, and so hardly the rest of a quoted value. */
  private rowFollows(text: string, end: number): boolean {
    const start = end + (text.startsWith('\r\n', end) ? 2 : 1);
    const line = text.slice(start, lineEnd(text, start));
    return this.width !== 1 && this.fits(frameRow(line, 0, this.syntax, 'strict'));
  }
}
