// `records` selects one table from a file that has several record types or sections.

import type { BadFile } from '../../model/errors.ts';
import type { LeftOut } from '../../model/records.ts';
import { quoted } from '../../model/text.ts';
import type { Trailer } from '../../schema/completeness.ts';
import type { Layout } from '../layout.ts';
import { MAX_ROW_BYTES, noRows, QUIET_DAY, rowTooLong } from '../limits.ts';
import { refuseOtherText } from '../signatures.ts';
import type { Marks, Pausable, Pause } from './pause.ts';
import type { CsvRecord } from './record.ts';
import { LeftOutTally } from './rows/left-out.ts';
import { SelectedLines } from './selected-lines.ts';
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

/** Cuts a text that comes in pieces into lines. */
export class LineReader implements Pausable<string> {
  private number = 0;
  private pending = '';

  read(piece: string): Line[] {
    // A CR at the very end may be half of a CRLF.
    const cut = Math.max(piece.lastIndexOf('\n'), piece.slice(0, -1).lastIndexOf('\r')) + 1;
    const lines = cut > 0 ? this.split(this.pending + piece.slice(0, cut)) : [];
    this.pending = cut > 0 ? piece.slice(cut) : this.pending + piece;
    if (this.pending.length > MAX_ROW_BYTES) throw rowTooLong(this.number + 1);
    return lines;
  }

  end(): Line[] {
    return this.split(this.pending);
  }

  pause(): Pause<string> {
    return { marks: { number: this.number }, edge: this.pending, notes: null };
  }

  resume({ number }: Marks, pending: string): void {
    Object.assign(this, { number, pending });
  }

  private split(part: string): Line[] {
    if (this.number === 0) refuseOtherText(part);
    return [...withoutDebris(part).matchAll(LINE)].flatMap(([whole, text = '', ending = '']) =>
      whole ? { number: ++this.number, text, ending } : [],
    );
  }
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

interface OtherNotes {
  leftOut: LeftOut[];
  headed: boolean;
  types: [type: string, count: number][];
}

/** The lines that are not the table's, of which the last may be the file's trailer. */
export class OtherRecords implements Pausable<{ last?: Line }, OtherNotes> {
  readonly tally = new LeftOutTally();
  /** The numbers of the lines that are the table's. */
  readonly selected = new SelectedLines();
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
    this.types.set(type, (this.types.get(type) ?? 0) + 1);
  }

  pause(): Pause<{ last?: Line }, OtherNotes> {
    const { lines, last, tally, headed, types } = this;
    return { marks: { lines }, edge: { last }, notes: { leftOut: tally.entries, headed, types: [...types] } };
  }

  resume({ lines }: Marks, { last }: { last?: Line }): void {
    Object.assign(this, { lines, last });
  }

  absorb({ leftOut, headed, types }: OtherNotes): void {
    this.tally.absorb(leftOut);
    this.headed ||= headed;
    for (const [type, count] of types) this.types.set(type, (this.types.get(type) ?? 0) + count);
  }

  /** What a trailer may count: the table's rows, every record between header and trailer, or those of another type. */
  counts(rows: number): number[] {
    const others = [...this.types.values()].slice(0, MOST_TYPES).filter((count) => count > 1);
    return [...new Set([rows, this.lines - Number(this.headed) - 1, ...others])];
  }

  /** `fields` are those of the last line. */
  trailer(fields: string[], rows: number, sums: ColumnSums | undefined): Pick<Layout, 'trailer'> {
    if (!this.last) return {};
    const record: CsvRecord = { line: this.last.number, text: this.last.text, fields, ending: '', quoting: 'none' };
    const found = trailerAmong([record]);
    if (!found) return {};
    // On a day with no details, the one record before the trailer is the file's header.
    const isQuiet = this.lines === 2 && found.counts.includes(0);
    const trailer: Trailer = { ...found, rows: isQuiet ? [0] : this.counts(rows), others: 2 };
    // Beside other records' rows, a sum may be theirs.
    const isAlone = !isQuiet && this.lines - rows <= (this.headed ? 3 : 1);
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

interface Within {
  isRow: boolean;
  inQuotes: boolean;
}

/** Gives the text of the selected records of a delimited file. */
export class Selector implements Pausable<Within> {
  readonly parts: Pausable[];
  private readonly lines = new LineReader();
  private readonly selects: (text: string) => boolean;
  private isRow = false;
  private inQuotes = false;

  constructor(
    starts: string[],
    private readonly others: OtherRecords,
  ) {
    this.selects = startsWithAny(starts);
    this.parts = [this.lines, this, others, others.selected];
  }

  read(piece: string): string {
    return this.select(this.lines.read(piece));
  }

  end(): string {
    return this.select(this.lines.end());
  }

  pause(): Pause<Within> {
    return { marks: {}, edge: { isRow: this.isRow, inQuotes: this.inQuotes }, notes: null };
  }

  resume(_: Marks, within: Within): void {
    Object.assign(this, within);
  }

  private select(lines: Line[]): string {
    let text = '';
    for (const line of lines) {
      // A quote that another record never closes must not take rows with it.
      if (!this.isRow && this.selects(line.text)) this.inQuotes = false;
      if (!this.inQuotes) {
        this.isRow = this.selects(line.text);
        this.others.note(line, this.isRow);
      }
      this.inQuotes = endsInQuotes(line.text, this.inQuotes);
      if (!this.isRow) continue;
      text += line.text + line.ending;
      this.others.selected.add(line.number);
    }
    return text;
  }
}

export async function* selectedText(
  pieces: AsyncIterable<string>,
  starts: string[],
  others: OtherRecords,
): AsyncGenerator<string> {
  const selector = new Selector(starts, others);
  for await (const piece of pieces) yield selector.read(piece);
  yield selector.end();
}
