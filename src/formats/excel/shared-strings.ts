import { BadFile } from '../../model/errors.ts';
import { MAX_HELD_BYTES, MAX_ROW_BYTES } from '../limits.ts';
import type { Member } from '../zip.ts';
import { parsing, unescaped, valueTooLong } from './xml.ts';

/** What each string costs besides its text. */
const INDEX_BYTES = 4;
/** Markup seldom makes the part more than four times its text, so a larger one is refused unread. */
const MAX_PART_BYTES = 4 * MAX_HELD_BYTES;

function tooManyStrings(): BadFile {
  return new BadFile(
    "The workbook's shared strings come to more than 256 MB, which is the limit. Split it, or have it sent as CSV.",
  );
}

/** The strings that cells refer to by number. As one run of UTF-8 they take a fraction of what an array would. */
export class SharedStrings {
  // Memory that has not been written to costs nothing.
  private readonly bytes: Buffer;
  private readonly ends: Uint32Array;
  private count = 0;

  private constructor(partBytes: number) {
    this.bytes = Buffer.allocUnsafeSlow(Math.min(2 * partBytes, MAX_HELD_BYTES));
    this.ends = new Uint32Array(Math.ceil(this.bytes.length / INDEX_BYTES) + 1);
  }

  static async of(part: Member | undefined): Promise<SharedStrings> {
    if (part && part.size > MAX_PART_BYTES) throw tooManyStrings();
    const strings = new SharedStrings(part?.size ?? 0);
    if (!part) return strings;
    let value = '';
    const reading = parsing(part, {
      text(text, name, parent) {
        // A phonetic run is a guide to the reading, and no part of the value.
        if (name === 't' && parent !== 'rPh') value += text;
        if (value.length > MAX_ROW_BYTES) throw valueTooLong();
      },
      close(name) {
        if (name !== 'si') return;
        strings.add(unescaped(value));
        value = '';
      },
    });
    for await (const _ of reading);
    return strings;
  }

  private add(text: string): void {
    const start = this.ends[this.count] as number;
    if (start + Buffer.byteLength(text) + INDEX_BYTES * ++this.count > MAX_HELD_BYTES) throw tooManyStrings();
    this.ends[this.count] = start + this.bytes.write(text, start);
  }

  at(index: number): string {
    if (!(Number.isInteger(index) && index >= 0 && index < this.count))
      throw new Error('a cell refers to a shared string that is not there');
    return this.bytes.toString('utf8', this.ends[index], this.ends[index + 1]);
  }
}
