// Cuts each line of a fixed-width file into the columns that `fixed` lists.
import type { Cleaned, ReadOptions, Write } from '../../layout.ts';
import { MAX_COLUMNS, tooManyColumns } from '../../limits.ts';
import { pour, quoted, rejectedLine, textProblem } from '../../output.ts';
import { type Line, linesOf, noneSelected, OtherRecords, startsWithAny } from '../record-types.ts';
import { bareName, isRule } from '../shapes.ts';
import { ColumnSums } from '../table/control-sums.ts';
import { trailerFields } from './trailer.ts';

/** So many first rows show whether the sender leaves off the spaces at the end of a line. */
const SAMPLE = 200;
const HEADER_RECORD = /^(HDR|HEADER|H(?=[ \d])).*(19|20)\d\d-?[01]\d-?[0-3]\d/;
const TRAILER_RECORD = /^(TRAILER|TRLR?|EOF|T(?=[ \d]))[\d .,+-]*$/;

class Cutter {
  private readonly ends: number[] = [];
  private readonly total: number;
  /** By column: nearly every line has a digit in its last place, so a line that ends inside it has been cut. */
  private numeric: boolean[] = [];
  private mayBeShort = true;

  constructor(widths: number[]) {
    for (const width of widths) this.ends.push(width + (this.ends.at(-1) ?? 0));
    this.total = this.ends.at(-1) ?? 0;
  }

  learn(lines: Line[]): void {
    const most = (test: (text: string) => boolean): boolean =>
      lines.filter(({ text }) => test(text)).length * 2 > lines.length;
    this.numeric = this.ends.map((end) => most((text) => /\d/.test(text[end - 1] ?? '')));
    this.mayBeShort = !most((text) => text.length >= this.total) || !lines.some(({ text }) => text.endsWith(' '));
  }

  fields(text: string): string[] {
    const cut = <Whole>(whole: Whole, piece: (whole: Whole, from: number, to: number) => string): string[] =>
      this.ends.map((end, index) => piece(whole, this.ends[index - 1] ?? 0, end));
    if (text.length === this.total && !/[\ud800-\udbff]/.test(text))
      return cut(text, (all, from, to) => all.slice(from, to));
    if (this.countsBytes(text)) return cut(Buffer.from(text), (all, from, to) => all.toString('utf8', from, to));
    return cut([...text], (all, from, to) => all.slice(from, to).join(''));
  }

  problemOf({ text, ending }: Line, fields: string[]): string | undefined {
    if (text.length === this.total) return textProblem(text);
    if (this.countsBytes(text))
      return fields.join('') === text ? textProblem(text) : 'a column ends inside a character';
    const length = [...text].length;
    const problem = `it has ${length} characters where the widths add up to ${this.total}`;
    if (length >= this.total) return [...text.trimEnd()].length > this.total ? problem : textProblem(text);
    const column = this.ends.findIndex((end) => end > length);
    const last = fields[column] ?? '';
    const isCut = last === '' ? !ending && this.numeric[column] : this.numeric[column] || /^ +[-\d]/.test(last);
    if (isCut || !this.mayBeShort)
      return ending ? problem : `${problem}, and the file ends there: it may have been cut off`;
    return textProblem(text);
  }

  /** Some programs fill a line out to its width in bytes. */
  private countsBytes(text: string): boolean {
    return text.length < this.total && Buffer.byteLength(text) === this.total;
  }
}

/** Sorts the lines, and writes the rows among them. */
class FixedRows {
  rows = 0;
  readonly others = new OtherRecords();
  readonly sums: ColumnSums;
  private readonly cutter: Cutter;
  private readonly names: string;
  private readonly selects: (text: string) => boolean;
  /** Only the end of the file shows which line is its last. */
  private held: Line[] = [];
  private sawHeader = false;
  private readonly firsts = new Set<string | undefined>();

  constructor(
    columns: [string, number][],
    private readonly options: ReadOptions,
  ) {
    this.cutter = new Cutter(columns.map(([, width]) => width));
    this.sums = new ColumnSums([...columns.keys()]);
    this.names = bareName(columns.map(([name]) => name).join(''));
    this.selects = options.records ? startsWithAny(options.records) : () => true;
  }

  add(lines: Line[], isEnd: boolean): Buffer {
    const { skipRows = 0 } = this.options.settings;
    for (const line of lines) {
      if (line.number <= skipRows) this.others.tally.add('comment', line.number, line.text);
      else if (/\S/.test(line.text)) this.held.push(line);
      else this.others.tally.add('empty', line.number, line.text);
    }
    if (this.rows === 0) {
      if (!isEnd && this.held.length < SAMPLE) return Buffer.alloc(0);
      this.cutter.learn(this.held.filter(({ text }) => this.selects(text)).slice(0, SAMPLE));
    }
    const ready = this.held;
    this.held = isEnd ? [] : ready.splice(-1);
    return Buffer.from(ready.map((line, index) => this.take(line, this.isRow(ready, index, isEnd))).join(''));
  }

  /** Without `records`, a header or trailer record is known by its label, and by differing from every row. */
  private isRow(lines: Line[], index: number, isEnd: boolean): boolean {
    const { text } = lines[index] as Line;
    if (this.options.records) return this.selects(text);
    if (this.rows === 0 && HEADER_RECORD.test(text)) return lines[index + 1]?.text[0] === 'H';
    const standsOut = /^\p{L}{3}/u.test(text) || (this.firsts.size <= 1 && !this.firsts.has('T'));
    return !(isEnd && index === lines.length - 1 && standsOut && TRAILER_RECORD.test(text));
  }

  private take(line: Line, isRow: boolean): string {
    const { text } = line;
    const { header, trim } = this.options.settings;
    if (isRow && this.rows === 0) {
      const isHeader = header === undefined ? bareName(text) === this.names : header && !this.sawHeader;
      this.sawHeader ||= isHeader;
      if (isRule(line)) this.others.tally.add('comment', line.number, text);
      if (isHeader || isRule(line)) return '';
    }
    this.others.note(line, isRow);
    if (!isRow) return '';
    if (this.firsts.size < 2) this.firsts.add(text[0]);
    const fields = this.cutter.fields(text);
    const problem = this.cutter.problemOf(line, fields);
    const values = trim === false ? fields : fields.map((field) => field.trim());
    this.sums.add(values);
    this.rows++;
    return problem
      ? rejectedLine(this.rows, problem, text, fields.length)
      : `${this.rows},,,${values.map(quoted).join(',')}\n`;
  }
}

export async function cleanFixed(
  text: AsyncIterable<string>,
  columns: [header: string, width: number][],
  options: ReadOptions,
  write: Write,
): Promise<Omit<Cleaned, 'encoding'>> {
  if (columns.length > MAX_COLUMNS) throw tooManyColumns(columns.length, 'List fewer under fixed.');
  const reader = new FixedRows(columns, options);
  async function* body(): AsyncGenerator<Buffer> {
    for await (const lines of linesOf(text)) {
      yield reader.add(lines, false);
    }
    yield reader.add([], true);
    if (reader.rows === 0 && !options.mayBeEmpty) throw noneSelected(options.records);
  }
  await pour(body(), write);
  const { rows, others, sums } = reader;
  const usual = options.remembered?.trailer?.label;
  return {
    headers: columns.map(([header]) => header),
    headerless: false,
    delimiter: options.remembered?.delimiter ?? ',',
    warnings: [],
    leftOut: others.tally.entries,
    ...others.trailer(trailerFields(others.last?.text ?? '', others.counts(rows), usual), rows, sums),
    rows,
  };
}
