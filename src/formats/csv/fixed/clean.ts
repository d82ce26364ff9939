// Cuts each line of a fixed-width file into the columns that `fixed` lists.
import { RowLines, type Run } from '../../../model/row-lines.ts';
import type { Cleaned, ReadOptions } from '../../layout.ts';
import { MAX_COLUMNS, tooManyColumns } from '../../limits.ts';
import { quoted, rejectedLine, textProblem } from '../../output.ts';
import type { Marks, Pausable, Pause, TableReader } from '../pause.ts';
import { type Line, LineReader, noneSelected, OtherRecords, startsWithAny } from '../record-types.ts';
import { bareName, isRule } from '../shapes.ts';
import { ColumnSums, type Subtotals } from '../table/control-sums.ts';
import { trailerFields } from './trailer.ts';

/** So many first rows show whether the sender leaves off the spaces at the end of a line. */
const SAMPLE = 200;
/** They are looked for among so many lines. */
const SAMPLE_LINES = 10_000;
const HEADER_RECORD = /^(HDR|HEADER|H(?=[ \d])).*(19|20)\d\d-?[01]\d-?[0-3]\d/;
const TRAILER_RECORD = /^(TRAILER|TRLR?|EOF|T(?=[ \d]))[\d .,+-]*$/;

interface Habits {
  /** By column: nearly every line has a digit in its last place, so a line that ends inside it has been cut. */
  numeric: boolean[];
  mayBeShort: boolean;
}

class Cutter {
  private readonly ends: number[] = [];
  private readonly total: number;
  habits: Habits = { numeric: [], mayBeShort: true };

  constructor(widths: number[]) {
    for (const width of widths) this.ends.push(width + (this.ends.at(-1) ?? 0));
    this.total = this.ends.at(-1) ?? 0;
  }

  learn(lines: Line[]): void {
    const most = (test: (text: string) => boolean): boolean =>
      lines.filter(({ text }) => test(text)).length * 2 > lines.length;
    this.habits = {
      numeric: this.ends.map((end) => most((text) => /\d/.test(text[end - 1] ?? ''))),
      mayBeShort: !most((text) => text.length >= this.total) || !lines.some(({ text }) => text.endsWith(' ')),
    };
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
    const { numeric, mayBeShort } = this.habits;
    const isCut = last === '' ? !ending && numeric[column] : numeric[column] || /^ +[-\d]/.test(last);
    if (isCut || !mayBeShort) return ending ? problem : `${problem}, and the file ends there: it may have been cut off`;
    return textProblem(text);
  }

  /** Some programs fill a line out to its width in bytes. */
  private countsBytes(text: string): boolean {
    return text.length < this.total && Buffer.byteLength(text) === this.total;
  }
}

interface Edge {
  habits: Habits;
  held: Line[];
  sawHeader: boolean;
}

interface Notes {
  firsts: string[];
  sums: Subtotals;
  runs: Run[];
}

/** Sorts the lines, and writes the rows among them. */
export class FixedRows implements TableReader, Pausable<Edge, Notes> {
  readonly parts: Pausable[];
  private rows = 0;
  private readonly lines = new LineReader();
  private readonly others = new OtherRecords();
  private readonly sums: ColumnSums;
  private readonly rowLines: RowLines;
  private readonly cutter: Cutter;
  private readonly headers: string[];
  private readonly names: string;
  private readonly selects: (text: string) => boolean;
  /** Only the end of the file shows which line is its last. */
  private held: Line[] = [];
  private sawHeader = false;
  private readonly firsts = new Set<string>();

  constructor(private readonly options: ReadOptions) {
    const { fixed: columns = [] } = options;
    if (columns.length > MAX_COLUMNS) throw tooManyColumns(columns.length, 'List fewer under fixed.');
    this.rowLines = new RowLines(options.mostRuns);
    this.cutter = new Cutter(columns.map(([, width]) => width));
    this.sums = new ColumnSums([...columns.keys()]);
    this.headers = columns.map(([header]) => header);
    this.names = bareName(this.headers.join(''));
    this.selects = options.records ? startsWithAny(options.records) : () => true;
    this.parts = [this.lines, this, this.others];
  }

  read(piece: string): string {
    return this.add(this.lines.read(piece), false);
  }

  flush(): string {
    return '';
  }

  end(): string {
    const output = this.add(this.lines.end(), true);
    if (this.rows === 0 && !this.options.mayBeEmpty) throw noneSelected(this.options.records);
    return output;
  }

  layout(): Omit<Cleaned, 'encoding'> {
    const { rows, others, sums, headers } = this;
    const { remembered } = this.options;
    const fields = trailerFields(others.last?.text ?? '', others.counts(rows), remembered?.trailer?.label);
    return {
      headers,
      headerless: false,
      delimiter: remembered?.delimiter ?? ',',
      warnings: [],
      // Empty lines are counted ahead of the others.
      leftOut: others.tally.entries.toSorted((a, b) => (a.examples[0]?.line ?? 0) - (b.examples[0]?.line ?? 0)),
      sections: [{ runs: this.rowLines.runs }],
      ...others.trailer(fields, rows, sums),
      rows,
    };
  }

  pause(): Pause<Edge, Notes> {
    const { rows, cutter, held, sawHeader, firsts, sums } = this;
    return {
      marks: { rows },
      edge: { habits: cutter.habits, held, sawHeader },
      notes: { firsts: [...firsts], sums: sums.subtotals(), runs: this.rowLines.runs },
    };
  }

  resume({ rows }: Marks, { habits, held, sawHeader }: Edge): void {
    Object.assign(this, { rows, held, sawHeader });
    this.cutter.habits = habits;
  }

  absorb({ firsts, sums, runs }: Notes): void {
    this.rowLines.absorb(runs);
    for (const first of firsts) this.firsts.add(first);
    this.sums.absorb(sums);
  }

  private add(lines: Line[], isEnd: boolean): string {
    const { skipRows = 0 } = this.options.settings;
    for (const line of lines) {
      if (line.number <= skipRows) this.others.tally.add('comment', line.number, line.text);
      else if (/\S/.test(line.text)) this.held.push(line);
      else this.others.tally.add('empty', line.number, line.text);
    }
    if (this.rows === 0) {
      const sample = this.held.slice(0, SAMPLE_LINES).filter(({ text }) => this.selects(text));
      if (!isEnd && sample.length < SAMPLE && this.held.length < SAMPLE_LINES) return '';
      this.cutter.learn(sample.slice(0, SAMPLE));
    }
    const ready = this.held;
    this.held = isEnd ? [] : ready.splice(-1);
    return ready.map((line, index) => this.take(line, this.isRow(ready, index, isEnd))).join('');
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
    if (this.firsts.size < 2) this.firsts.add(text.charAt(0));
    const fields = this.cutter.fields(text);
    const problem = this.cutter.problemOf(line, fields);
    const values = trim === false ? fields : fields.map((field) => field.trim());
    this.sums.add(values);
    this.rowLines.add(++this.rows, line.number);
    return problem
      ? rejectedLine(this.rows, problem, text, fields.length)
      : `${this.rows},,,${values.map(quoted).join(',')}\n`;
  }
}
