import { BadFile } from '../errors.ts';
import { UNREADABLE } from './encoding.ts';
import { type Above, isCutShort, isFooter, judgeTotal, MENTIONS_TOTAL } from './footer.ts';
import type { Layout, LeftOut, ReadOptions } from './layout.ts';
import { LeftOutTally } from './left-out.ts';
import { MAX_COLUMNS, MAX_ROW_BYTES, noRows, tooManyColumns } from './limits.ts';
import type { Plan } from './plan.ts';
import { NO_DELIMITER } from './quotes.ts';
import type { CsvRecord } from './records.ts';
import { bareName, compare, filled, hasText, isComment, isEmpty, isRule, isTyped, shapeOf } from './shapes.ts';

/** Takes each data row. `problem` says why it is to be rejected. */
export type RowSink = (row: number, record: CsvRecord, problem: string | undefined) => void;

/** A later row showed the plan to be wrong, so the file must be read again with this one. */
export class Replan extends Error {
  constructor(readonly plan: Plan) {
    super('The file must be read again.');
  }
}

/** So many last lines are held back, since only the end of the file shows whether they are a footer. */
const HELD = 60;
/** Totals are checked against at most so many rows. */
const REMEMBERED = 1000;
/** So many short rows, or a twentieth of the file, are a habit of the sender's and no accident. */
const HABIT = 5;

/** Sorts a file's records into rows, rows to reject, and lines that are not data. */
export class RowSorter {
  rows = 0;
  private readonly tally = new LeftOutTally();
  private readonly warnings: string[];
  private readonly names: Set<string>;
  private readonly firstCells: Set<string | undefined>;
  private readonly titles = new Set<string>();
  private readonly headerEnd: number;
  private held: CsvRecord[] = [];
  private recent: CsvRecord[] = [];
  private lastTotalRow = 0;
  private previous: CsvRecord | undefined;
  private short = { count: 0, line: 0 };

  constructor(
    private readonly plan: Plan,
    private readonly sink: RowSink,
  ) {
    const { header, skipped } = plan;
    this.warnings = [...header.warnings];
    this.names = new Set(header.names.map(bareName).filter(Boolean));
    const cells = header.rows.flatMap((row) => row.fields.map((cell) => cell.trim()));
    this.firstCells = new Set(cells.flatMap((cell) => [cell, cell.toLowerCase(), cell.toUpperCase()]));
    this.headerEnd = header.rows.at(-1)?.line ?? header.line - 1;
    for (const [index, text] of skipped.entries()) this.tally.add('comment', index + 1, text);
  }

  add(records: CsvRecord[]): void {
    const all = this.held.concat(records);
    let keep = all.length;
    // Empty lines at the end do not count as held, or a sheet's unused rows would hide its total.
    for (let lines = 0, size = 0; keep > 0 && lines < HELD && size < MAX_ROW_BYTES / 4; ) {
      const record = all[--keep] as CsvRecord;
      size += record.text.length + 40;
      if (!isEmpty(record)) lines++;
    }
    for (let index = 0; index < keep; index++) this.sort(all[index] as CsvRecord, all[index + 1], false);
    this.held = all.slice(keep);
    let size = 0;
    const tooOld = this.recent.findLastIndex((record, index) => {
      size += record.text.length;
      return size > MAX_ROW_BYTES / 4 || index < this.recent.length - REMEMBERED;
    });
    this.recent = this.recent.slice(tooOld + 1);
  }

  finish(): void {
    const { held, plan } = this;
    const mayClose = (record: CsvRecord): boolean =>
      isEmpty(record) ||
      isFooter(record, plan.shapes, true) ||
      !hasText(record.fields[plan.from]) ||
      MENTIONS_TOTAL.test(filled(record)[0] ?? '');
    const lastData = held.findLastIndex((record) => record.line <= this.headerEnd || !mayClose(record));
    let apart = false;
    for (const [index, record] of held.entries()) {
      const rows = this.rows;
      if (index > lastData && !isEmpty(record) && !this.isTotal(record, true) && isFooter(record, plan.shapes, apart)) {
        this.leaveOut('footer', record);
      } else this.sort(record, held[index + 1], index > lastData);
      apart = this.rows === rows && index > lastData;
    }
    if (this.rows === 0) {
      throw noRows(
        `it holds only a header${this.tally.entries.length ? ' and lines that are not data' : ''}. If that line is data, set csv.header to false.`,
      );
    }
    if (!plan.padShortRows && this.short.count > this.rows / 20) throw new Replan({ ...plan, padShortRows: true });
  }

  layout(encoding: string, options: ReadOptions): Layout {
    const { header, from, to, syntax, padShortRows } = this.plan;
    const headerless = header.rows.length === 0;
    const { count, line } = this.short;
    const padded = `${count === 1 ? 'One row ends' : `${count} rows end`} early (first on line ${line}), and the missing last fields are read as empty.`;
    return {
      headers: header.names.slice(from, to).map((name, index) => (headerless ? `COL_${index + 1}` : name)),
      headerless,
      delimiter: syntax.delimiter === NO_DELIMITER ? (options.remembered?.delimiter ?? ',') : syntax.delimiter,
      encoding,
      warnings: [...this.warnings, ...this.tally.warnings(), ...(padShortRows && count > 0 ? [padded] : [])],
      leftOut: this.tally.entries,
    };
  }

  private lineOf(record: CsvRecord): number {
    return record.line + this.plan.skipped.length;
  }

  private leaveOut(reason: LeftOut['reason'], record: CsvRecord): void {
    if (reason === 'title' && this.titles.size < 200) this.titles.add(record.text);
    if (reason === 'total') this.lastTotalRow = this.rows;
    this.tally.add(reason, this.lineOf(record), record.text);
  }

  private sort(record: CsvRecord, next: CsvRecord | undefined, atEnd: boolean): void {
    if (record.line >= this.plan.header.line && record.line <= this.headerEnd) return;
    const reason = this.whyNotData(record, atEnd);
    if (reason) {
      this.leaveOut(reason, record);
      return;
    }
    if (atEnd && this.judge(record, true) === 'unsure') {
      this.warnings.push(
        `Line ${this.lineOf(record)} is loaded as data: it is named like a total, but is not the sum of the rows above.`,
      );
    }
    this.sink(++this.rows, record, this.problemOf(record, next));
    this.previous = record;
    this.recent.push(record);
  }

  private whyNotData(record: CsvRecord, atEnd: boolean): LeftOut['reason'] | undefined {
    const { header, from, to, shapes } = this.plan;
    if (isEmpty(record)) return 'empty';
    if (record.line < header.line) return isComment(record) || isRule(record) ? 'comment' : 'title';
    const first = record.fields[from]?.trim() ?? '';
    if (this.firstCells.has(first) && this.repeatsHeader(record)) return 'repeated header';
    const misshapen = record.fields.length < to || record.fields.length > header.names.length;
    if ((misshapen || this.rows === 0) && isRule(record)) return 'comment';
    // Most rows start with a digit, and need no closer look.
    if (first >= '0' && first < ':' && !misshapen) return undefined;
    if (isComment(record) && /^(#+|\/\/|--)(\s|$)|^#\p{L}+ /u.test(record.text) && (misshapen || isTyped(shapes[0])))
      return 'comment';
    if (this.titles.has(record.text) && (misshapen || filled(record).length === 1)) return 'title';
    return this.rows > 0 && this.isTotal(record, atEnd) ? 'total' : undefined;
  }

  private repeatsHeader(record: CsvRecord): boolean {
    const { header, shapes } = this.plan;
    const spell = (row: CsvRecord): string =>
      row.fields
        .slice(0, row.fields.findLastIndex(hasText) + 1)
        .map((cell) => cell.trim())
        .join('\n');
    const matches = (same: (text: string) => string): boolean =>
      header.rows.some((row) => same(spell(row)) === same(spell(record)));
    const cells = filled(record);
    const named = cells.filter((cell) => this.names.has(bareName(cell)) && shapeOf(cell) === 'text');
    if (named.length === 0 && header.rows.length === 1 && record.text !== header.rows[0]?.text) return false;
    if (matches(cells.length > 1 ? (text) => text.toLowerCase() : (text) => text)) return true;
    const distinct = new Set(named).size;
    if (distinct < 2 || distinct <= cells.length / 2) return false;
    const { alike, unlike } = compare(record.fields, shapes);
    if (alike > 0 || (unlike === 0 && (distinct < cells.length || named.some((cell) => cell.length < 3)))) return false;
    throw new BadFile(
      `Line ${this.lineOf(record)} is a second header, with other columns or another order than the first. Split the file there, and load each part.`,
    );
  }

  private isTotal(record: CsvRecord, atEnd: boolean): boolean {
    return this.judge(record, atEnd) === 'total';
  }

  private judge(record: CsvRecord, atEnd: boolean): ReturnType<typeof judgeTotal> {
    if (!atEnd && !MENTIONS_TOTAL.test(record.fields.find(hasText) ?? '')) return 'data';
    const last = (count: number): Above => {
      const kept = Math.min(count, REMEMBERED, this.recent.length);
      const rows = atEnd || kept === count ? this.recent.slice(this.recent.length - kept) : [];
      return { rows: rows.map((row) => row.fields), complete: kept === count };
    };
    const groups = (): Above[] => [last(this.rows - this.lastTotalRow), last(this.rows)];
    return judgeTotal(record.fields, this.plan.shapes, groups, atEnd);
  }

  private problemOf(record: CsvRecord, next: CsvRecord | undefined): string | undefined {
    const { from, to } = this.plan;
    const { fields, text } = record;
    if (record.quoting === 'broken') return `a quote is never closed${next ? '' : ': the file may have been cut off'}`;
    if (text.includes(UNREADABLE)) return "it holds bytes that are not text in the file's encoding (see csv.encoding)";
    if (text.includes('\0')) {
      for (const [index, field] of fields.entries()) fields[index] = field.replace(/(?<!\0)\0+$/, '');
      if (fields.some((field) => field.includes('\0'))) return 'it holds NUL bytes inside a value';
    }
    if (from > 0 || fields.length > to) {
      const [first, end] = [fields.findIndex(hasText), fields.findLastIndex(hasText) + 1];
      if (end > this.plan.header.names.length) return this.wrongWidth(record);
      if (first >= 0 && (first < from || end > to)) {
        // A value under an empty header makes a column, unless it was pushed there: the usual row has no such field.
        if (fields.length !== this.plan.width && (end > to || fields.length < to)) return this.wrongWidth(record);
        if (first >= from && fields.length > this.plan.header.names.length) return this.wrongWidth(record);
        const wider = { from: Math.min(from, first), to: Math.max(to, end) };
        if (wider.to - wider.from > MAX_COLUMNS) throw tooManyColumns(wider.to - wider.from);
        throw new Replan({ ...this.plan, ...wider });
      }
    }
    if (fields.length < to) return this.shortRowProblem(record, next);
    if (record.ending === '' && fields.length === to && !text.endsWith('"')) {
      const above = this.recent.slice(-50).map((row) => row.fields[to - 1] ?? '');
      if (isCutShort(fields[to - 1] ?? '', above))
        return 'the file ends in the middle of its last value, so it was cut off';
    }
    return undefined;
  }

  private wrongWidth({ fields }: CsvRecord): string {
    const { header, to } = this.plan;
    const expected = fields.length < to ? to : Math.min(header.names.length, this.plan.width);
    return `it has ${fields.length} field${fields.length === 1 ? '' : 's'} where ${expected} are expected`;
  }

  private shortRowProblem(record: CsvRecord, next: CsvRecord | undefined): string | undefined {
    const { plan } = this;
    const { fields } = record;
    const problem = this.wrongWidth(record);
    if (record.ending === '' && this.short.count < 2)
      return `${problem}, and the file ends there: it may have been cut off`;
    // Two short lines that make one row between them are a value with a line break and no quotes.
    const halves = (head: CsvRecord | undefined, rest: CsvRecord | undefined): boolean =>
      !!head &&
      !!rest &&
      rest.line === head.line + 1 &&
      !isEmpty(rest) &&
      head.fields.length + rest.fields.length === plan.to + 1 &&
      !(isTyped(plan.shapes[0]) && shapeOf(rest.fields[0]) === plan.shapes[0]);
    if (halves(record, next) || halves(this.previous, record) || this.previous?.quoting === 'broken') {
      return `${problem}: a value may hold a line break without quotes`;
    }
    const shifted = fields.some((cell, column) => {
      const shape = shapeOf(cell);
      return shape !== 'blank' && plan.shapes[column] !== 'blank' && shape !== plan.shapes[column];
    });
    if (shifted || (fields.length === 1 && !isTyped(plan.shapes[0]) && plan.to > 2)) return problem;
    if (this.short.count++ === 0) this.short.line = this.lineOf(record);
    if (plan.padShortRows) return undefined;
    if (this.short.count >= HABIT) throw new Replan({ ...plan, padShortRows: true });
    return problem;
  }
}
