import { MAX_COLUMNS, tooManyColumns } from '../../limits.ts';
import { UNREADABLE } from '../../unreadable.ts';
import type { Marks, Pausable, Pause } from '../pause.ts';
import { type Plan, Replan } from '../plan.ts';
import type { CsvRecord } from '../record.ts';
import { hasText, isEmpty, isTyped, shapeOf } from '../shapes.ts';
import { escapesIn, mayEscape, withEscapes } from '../syntax/escapes.ts';
import { isCutShort } from '../table/footer.ts';

/** So many short rows, or a twentieth of the file, are a habit of the sender's and no accident. */
const HABIT = 5;
/** So many rows with a backslash get a look for escapes that the file's start did not show. */
const ESCAPE_CHECKS = 20;
const LINE_BREAK = 'a value may hold a line break without quotes';

/** Says why a row must be rejected, if it must. */
export class RowChecker implements Pausable {
  /** The line on which another table starts, once one has. */
  secondTable: number | undefined;
  private shortRows = 0;
  private shortLine: number | undefined;
  private backslashRows = 0;
  private escapedLine: number | undefined;

  constructor(private readonly plan: Plan) {}

  pause(): Pause {
    const { secondTable, shortRows, shortLine, backslashRows, escapedLine } = this;
    return { marks: { secondTable, shortRows, shortLine, backslashRows, escapedLine }, edge: null, notes: null };
  }

  resume({ secondTable, shortRows, shortLine, backslashRows, escapedLine }: Marks): void {
    Object.assign(this, { secondTable, shortRows, shortLine, backslashRows, escapedLine });
  }

  /** `above` holds the nearest rows before this one. */
  problemOf(record: CsvRecord, next: CsvRecord | undefined, above: CsvRecord[]): string | undefined {
    const { from, to } = this.plan;
    const { fields, text } = record;
    if (this.secondTable) return `it belongs to a second table, which starts on line ${this.secondTable}`;
    if (this.plan.mayEscape && text.includes('\\')) this.checkEscapes(record, next, above);
    if (record.quoting === 'broken') return `a quote is never closed${next ? '' : ': the file may have been cut off'}`;
    if (text.includes(UNREADABLE)) return "it holds bytes that are not text in the file's encoding (see csv.encoding)";
    if (text.includes('\0')) {
      for (const [index, field] of fields.entries()) fields[index] = field.replace(/(?<!\0)\0+$/, '');
      if (fields.some((field) => field.includes('\0'))) return 'it holds NUL bytes inside a value';
    }
    if ((from > 0 || fields.length > to) && this.overflows(record)) return this.wrongWidth(record);
    if (fields.length < to) return this.shortRowProblem(record, next, above.at(-1));
    if (next && this.splitsOneRow(record, next)) return `its line ends unlike the next, which is short: ${LINE_BREAK}`;
    if (record.ending === '' && fields.length === to && !text.endsWith('"')) {
      const column = above.slice(-50).map((row) => row.fields[to - 1] ?? '');
      if (isCutShort(fields[to - 1] ?? '', column))
        return 'the file ends in the middle of its last value: it was cut off';
    }
    return undefined;
  }

  finish(rows: number): void {
    if (!this.plan.padShortRows && this.shortRows > rows / 20) throw new Replan({ ...this.plan, padShortRows: true });
  }

  warnings(): string[] {
    const { shortRows: count, shortLine: line } = this;
    const kept = `Line ${this.escapedLine} has a backslash before a line break, which was kept. If MySQL wrote the file, set csv.escapes to true.`;
    const escaped = this.escapedLine === undefined ? [] : [kept];
    if (!this.plan.padShortRows || count === 0) return escaped;
    const rows = count === 1 ? 'One row ends' : `${count} rows end`;
    return [...escaped, `${rows} early (first on line ${line}), and the missing last fields are read as empty.`];
  }

  private checkEscapes(record: CsvRecord, next: CsvRecord | undefined, above: CsvRecord[]): void {
    const { syntax } = this.plan;
    if (!mayEscape(record.text + record.ending, syntax.delimiter) || this.backslashRows++ >= ESCAPE_CHECKS) return;
    const lines = [...above.slice(-5), record, ...(next ? [next] : [])].map(({ text, ending }) => text + ending);
    const found = escapesIn(lines.join(''), true, syntax);
    if (found === 'possible') this.escapedLine ??= record.number ?? record.line + this.plan.skipped.length;
    if (found === 'shown' && this.plan.mayEscape === 'later')
      throw new Replan({ ...this.plan, syntax: withEscapes(syntax), mayEscape: undefined });
  }

  /** Whether the row has a value outside the columns. One under an empty header makes a new column instead. */
  private overflows({ fields }: CsvRecord): boolean {
    const { from, to, width, header } = this.plan;
    const [first, end] = [fields.findIndex(hasText), fields.findLastIndex(hasText) + 1];
    if (first < 0 || (first >= from && end <= to)) return false;
    // In a row of another width than usual, the value was pushed there.
    if (end > header.names.length || fields.length !== width) return true;
    const wider = { from: Math.min(from, first), to: Math.max(to, end) };
    if (wider.to - wider.from > MAX_COLUMNS) throw tooManyColumns(wider.to - wider.from);
    throw new Replan({ ...this.plan, ...wider });
  }

  private wrongWidth({ fields }: CsvRecord): string {
    const { header, to, width } = this.plan;
    const expected = fields.length < to ? to : Math.min(header.names.length, width);
    const problem = `it has ${fields.length} field${fields.length === 1 ? '' : 's'} where ${expected} are expected`;
    const oneShort = width === header.names.length + 1 && fields.length === width;
    return oneShort ? `${problem} (if it starts with a row name, set csv.rowNames)` : problem;
  }

  /** Whether two lines make one row between them. A line that is whole by itself must also end unlike the other. */
  private splitsOneRow(head: CsvRecord, rest: CsvRecord): boolean {
    const { to, shapes } = this.plan;
    if (to === 1 || head.fields.length + rest.fields.length !== to + 1 || rest.line !== head.line + 1 || isEmpty(rest))
      return false;
    if (head.fields.length === to)
      return head.ending !== rest.ending && rest.ending === this.plan.header.rows[0]?.ending;
    return !(isTyped(shapes[0]) && shapeOf(rest.fields[0]) === shapes[0]);
  }

  private shortRowProblem(
    record: CsvRecord,
    next: CsvRecord | undefined,
    previous: CsvRecord | undefined,
  ): string | undefined {
    const { plan } = this;
    const { fields } = record;
    const problem = this.wrongWidth(record);
    if (record.ending === '' && this.shortRows < 2)
      return `${problem}, and the file ends there: it may have been cut off`;
    const continues = previous && (previous.quoting === 'broken' || this.splitsOneRow(previous, record));
    if (continues || (next && this.splitsOneRow(record, next))) return `${problem}: ${LINE_BREAK}`;
    const shifted = fields.some((cell, column) => {
      const shape = shapeOf(cell);
      return shape !== 'blank' && plan.shapes[column] !== 'blank' && shape !== plan.shapes[column];
    });
    if (shifted || (fields.length === 1 && !isTyped(plan.shapes[0]) && plan.to > 2)) return problem;
    this.shortRows++;
    this.shortLine ??= record.number ?? record.line + plan.skipped.length;
    if (plan.padShortRows) return undefined;
    if (this.shortRows >= HABIT) throw new Replan({ ...plan, padShortRows: true });
    return problem;
  }
}
