// `records` selects one table from a file that has several record types or sections.

import type { BadFile } from '../../model/errors.ts';
import { quoted } from '../../model/text.ts';
import type { Trailer } from '../../schema/completeness.ts';
import type { Layout } from '../layout.ts';
import { MAX_ROW_BYTES, noRows, QUIET_DAY, rowTooLong } from '../limits.ts';
import { refuseOtherText } from '../signatures.ts';
import type { CsvRecord } from './record.ts';
import { LeftOutTally } from './rows/left-out.ts';
import { withoutDebris } from './syntax/records.ts';
import type { ColumnSums } from './table/control-sums.ts';
import { figuresIn, trailerAmong } from './table/trailer.ts';

export interface Line {
  number: number;
  text: string;
  /** Empty at the end of a file that has no last line end. */
  ending: string;
}

const LINE = /([^\r\n]*)(\r\n?|\n|$)/g;
const MOST_TYPES = 50;

/** The lines of a text that comes in pieces. */
export async function* linesOf(pieces: AsyncIterable<string>): AsyncGenerator<Line[]> {
  let number = 0;
  const split = (part: string): Line[] => {
    if (number === 0) refuseOtherText(part);
    return [...withoutDebris(part).matchAll(LINE)].flatMap(([whole, text = '', ending = '']) =>
      whole ? { number: ++number, text, ending } : [],
    );
  };
  let pending = '';
  for await (const piece of pieces) {
    // A CR at the very end may be half of a CRLF.
    const cut = Math.max(piece.lastIndexOf('\n'), piece.slice(0, -1).lastIndexOf('\r')) + 1;
    if (cut > 0) yield split(pending + piece.slice(0, cut));
    pending = cut > 0 ? piece.slice(cut) : pending + piece;
    if (pending.length > MAX_ROW_BYTES) throw rowTooLong(number + 1);
  }
  yield split(pending);
}

export function startsWithAny(starts: string[]): (text: string) => boolean {
  return (text) => starts.some((start) => text.startsWith(start) || (text[0] === '"' && text.startsWith(start, 1)));
}

export function noneSelected(starts: string[] | undefined): BadFile {
  const why = starts
    ? `no line starts with ${starts.map(quoted).join(' or ')}, as records.startsWith asks`
    : 'it has no records';
  return noRows(`${why}. ${QUIET_DAY}`);
}

/** The lines that are not the table's, of which the last may be the file's trailer. */
export class OtherRecords {
  readonly tally = new LeftOutTally();
  last: Line | undefined;
  private lines = 0;
  private headed = false;
  private readonly types = new Map<string, number>();

  note(line: Line, isRow: boolean): void {
    if (!/\S/.test(line.text)) return;
    this.headed ||= this.lines === 0 && !isRow;
    this.lines++;
    this.last = isRow ? undefined : line;
    if (isRow) return;
    this.tally.add('other record', line.number, line.text);
    const type = line.text.charAt(line.text[0] === '"' ? 1 : 0);
    if (this.types.size < MOST_TYPES || this.types.has(type)) this.types.set(type, (this.types.get(type) ?? 0) + 1);
  }

  /** What a trailer may count: the table's rows, every record between header and trailer, or those of another type. */
  counts(rows: number): number[] {
    const others = [...this.types.values()].filter((count) => count > 1);
    return [...new Set([rows, this.lines - Number(this.headed) - 1, ...others])];
  }

  /** `fields` are those of the last line. */
  trailer(fields: string[], rows: number, sums: ColumnSums | undefined): Pick<Layout, 'trailer'> {
    if (!this.last) return {};
    const record: CsvRecord = { line: this.last.number, text: this.last.text, fields, ending: '', quoting: 'none' };
    const found = trailerAmong([record]);
    if (!found) return {};
    const trailer: Trailer = { ...found, rows: this.counts(rows), others: 2 };
    // Beside other records' rows, a sum may be theirs.
    const isAlone = this.lines - rows <= 3;
    const checked = sums?.check(figuresIn(record, trailer, [])) ?? [];
    return { trailer: { ...trailer, sums: checked.map((sum) => ({ ...sum, likely: sum.likely && isAlone })) } };
  }
}

/** Whether a line of a delimited file ends inside quotes. */
function endsInQuotes(text: string, startsInQuotes: boolean): boolean {
  if (!text.includes('"')) return startsInQuotes;
  const open = `${startsInQuotes ? '"' : ''}${text}`.replace(/(^|[,;|\t])"(?:[^"]|"")*"(?!")/g, '$1');
  return /(^|[,;|\t])"/.test(open);
}

/** The text of the selected records of a delimited file. */
export async function* selectedText(
  pieces: AsyncIterable<string>,
  starts: string[],
  others: OtherRecords,
): AsyncGenerator<string> {
  const selects = startsWithAny(starts);
  let isRow = false;
  let inQuotes = false;
  for await (const lines of linesOf(pieces)) {
    let text = '';
    for (const line of lines) {
      // A quote that another record never closes must not take rows with it.
      if (!isRow && selects(line.text)) inQuotes = false;
      if (!inQuotes) {
        isRow = selects(line.text);
        others.note(line, isRow);
      }
      inQuotes = endsInQuotes(line.text, inQuotes);
      if (isRow) text += line.text + line.ending;
    }
    yield text;
  }
}
