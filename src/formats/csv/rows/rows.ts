import { BadFile } from '../../../model/errors.ts';
import type { LeftOut } from '../../../model/records.ts';
import type { Trailer } from '../../../schema/completeness.ts';
import type { Layout, ReadOptions } from '../../layout.ts';
import { MAX_ROW_BYTES, noRows, QUIET_DAY } from '../../limits.ts';
import { type Plan, Replan } from '../plan.ts';
import type { CsvRecord } from '../record.ts';
import { bareName, compare, filled, hasText, isComment, isEmpty, isRule, isTyped, shapeOf } from '../shapes.ts';
import { NO_DELIMITER } from '../syntax/quotes.ts';
import { closingFault, faultCode, saysNoRows } from '../table/endings.ts';
import {
  type Above,
  areScopedTotals,
  countClosing,
  countRemarks,
  isFooter,
  judgeTotal,
  MENTIONS_TOTAL,
  startsTable,
} from '../table/footer.ts';
import { startsSection } from '../table/sections.ts';
import { figuresIn, isLabelledTrailer, isTrailer, trailerAmong } from '../table/trailer.ts';
import { isTableAbove } from './above.ts';
import { RowChecker } from './problems.ts';
import { Sorted } from './sorted.ts';

/** Takes each data row. `problem` says why it is to be rejected. */
export type RowSink = (row: number, record: CsvRecord, problem: string | undefined) => void;

/** So many last lines are held back, since only the end of the file shows whether they are a footer. */
const HELD = 60;
/** Totals are checked against at most so many rows. */
const REMEMBERED = 1000;
/** A total may also stand above an empty line. In a double-spaced file every row does, so the search has an end. */
const MAX_BREAKS = 50;

/** Sorts a file's records into rows, rows to reject, and lines that are not data. */
export class RowSorter extends Sorted {
  readonly checker: RowChecker;
  private readonly warnings: string[];
  private readonly names: Set<string>;
  private readonly firstCells: Set<string | undefined>;
  private readonly headerEnd: number;
  private trailer: Trailer | undefined;

  constructor(
    private readonly plan: Plan,
    private readonly sink: RowSink,
    mostRuns?: number,
  ) {
    super(plan, mostRuns);
    const { header } = plan;
    this.checker = new RowChecker(plan);
    this.warnings = [...header.warnings];
    this.names = new Set(header.names.map(bareName).filter(Boolean));
    const cells = header.rows.flatMap((row) => row.fields.map((cell) => cell.trim()));
    this.firstCells = new Set(cells.flatMap((cell) => [cell, cell.toLowerCase(), cell.toUpperCase()]));
    this.headerEnd = header.rows.at(-1)?.line ?? header.line - 1;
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
    const body = held.filter((record) => record.line > this.headerEnd);
    this.refuseFault(body);
    const markers = this.closingMarkers(body);
    const closable = body.map((record) => (markers.includes(record) ? { ...record, fields: [] } : record));
    const lastData = held.length - 1 - countClosing(closable, plan.shapes, plan.from);
    const firstRemark = held.length - countRemarks(body, plan.shapes);
    let apart = false;
    for (const [index, record] of held.entries()) {
      const rows = this.rows;
      if (index === lastData + 1 && areScopedTotals(held.slice(index))) this.lastTotalRow = rows;
      const closing = index > lastData && !isEmpty(record) && !this.isTotal(record, true);
      if (markers.includes(record) || (closing && (index >= firstRemark || isFooter(record, plan.shapes, apart))))
        this.leaveOut('footer', record);
      else this.sort(record, held[index + 1], index > lastData);
      apart = this.rows === rows && index > lastData;
    }
    if (this.rows === 0 && !plan.mayBeEmpty) {
      throw noRows(
        `it holds only a header${this.tally.entries.length ? ' and lines that are not data' : ''}. ${QUIET_DAY} If that line is data, set csv.header to false.`,
        this.plan.header.names,
      );
    }
    this.checker.finish(this.rows);
    this.trailer = this.readTrailer();
  }

  layout(encoding: string, options: ReadOptions): Layout {
    const { header, from, to, syntax } = this.plan;
    const headerless = header.rows.length === 0;
    return {
      headers: header.names.slice(from, to).map((name, index) => (headerless ? `COL_${index + 1}` : name)),
      headerless,
      delimiter: syntax.delimiter === NO_DELIMITER ? (options.remembered?.delimiter ?? ',') : syntax.delimiter,
      encoding,
      warnings: [...this.warnings, ...this.tally.warnings(), ...this.checker.warnings()],
      leftOut: this.tally.entries,
      sections: [{ header: header.rows[0] && this.lineOf(header.rows[0]), indent: from, runs: this.lines.runs }],
      ...(syntax.escapes && { escapes: true }),
      ...(this.trailer && { trailer: this.trailer }),
      ...this.tableAbove(),
      ...(this.checker.secondTable && { secondTable: this.checker.secondTable }),
    };
  }

  private readTrailer(): Trailer | undefined {
    const found = trailerAmong(this.footers);
    if (!found) return undefined;
    const rows = [...new Set([this.rows, this.rows - this.lastHeaderRow])];
    const others = this.plan.header.rows.length + this.tally.linesWithText();
    const record = this.footers.find((footer) => footer.line === found.line) as CsvRecord;
    const trailer = { ...found, line: this.lineOf(record), rows, others };
    const figures = figuresIn(record, trailer, this.plan.shapes);
    if (figures.length === 0) return trailer;
    if (!this.sums) throw new Replan({ ...this.plan, sums: true });
    return { ...trailer, sums: this.sums.check(figures) };
  }

  private tableAbove(): Pick<Layout, 'tableAbove'> {
    const [first, last] = [this.above[0], this.above.at(-1)];
    if (!first || !last || !isTableAbove(this.above, this.plan.from, this.rows)) return {};
    return { tableAbove: { first: this.lineOf(first), last: this.lineOf(last) } };
  }

  private refuseFault(body: CsvRecord[]): void {
    // A message alone has been taken for the header, and has shaped the columns itself.
    const alone = this.rows === 0 && this.plan.to === 1 && body.length < 10 ? this.held : [];
    const fault = closingFault(body, this.plan.shapes) ?? closingFault(alone.slice(0, 1), []);
    if (!fault) return;
    const text = JSON.stringify(faultCode(fault));
    throw new BadFile(
      `The file ends in an error message (line ${this.lineOf(fault)}: ${text}), so its export was cut off. Have it sent again.`,
    );
  }

  /** The last lines that may be as wide as a row and are none: trailers, or a remark that there are no rows. */
  private closingMarkers(body: CsvRecord[]): CsvRecord[] {
    const { shapes, usualTrailer: usual } = this.plan;
    const lines = body.filter((record) => !isEmpty(record) && !isRule(record));
    const rowsIn = (records: CsvRecord[]): CsvRecord[] => records.filter((record) => !isFooter(record, shapes, false));
    const remark = this.rows === 0 && lines.length < 10 && lines.find((record) => saysNoRows(record, shapes.length));
    const others = remark ? rowsIn(lines).filter((record) => record !== remark && !isLabelledTrailer(record)) : lines;
    const markers = remark && others.length === 0 ? [remark] : [];
    // A count and an end mark may both be there.
    const labelled = lines.slice(
      Math.max(lines.findLastIndex((record) => !isLabelledTrailer(record)) + 1, lines.length - 2),
    );
    if (labelled.length === 0) return markers;
    const rows = rowsIn(lines).filter((record) => !labelled.includes(record) && !markers.includes(record));
    const closes = (record: CsvRecord): boolean =>
      isTrailer(record, { rows, count: this.rows + rows.length, shapes, usual });
    if (labelled.every(closes)) return [...markers, ...labelled];
    const [, last] = labelled;
    const above = [...rows, ...labelled.slice(0, 1)];
    return last && isTrailer(last, { rows: above, count: this.rows + above.length, shapes, usual }) ? [last] : markers;
  }

  private lineOf(record: CsvRecord): number {
    return record.number ?? record.line + this.plan.skipped.length;
  }

  private leaveOut(reason: LeftOut['reason'], record: CsvRecord): void {
    if (reason === 'title' && this.titles.size < 200) this.titles.add(record.text);
    if (reason === 'title' && record.line < this.plan.header.line) this.above.push(record);
    if (reason === 'footer') this.footers.push(record);
    if (reason === 'repeated header') this.lastHeaderRow = this.rows;
    if (reason === 'repeated header') this.sums?.restart();
    if (reason === 'empty') this.lastEmptyLine = record.line;
    if (reason === 'total') this.lastTotalRow = this.rows;
    this.tally.add(reason, this.lineOf(record), record.text);
  }

  private sort(record: CsvRecord, next: CsvRecord | undefined, atEnd: boolean): void {
    if (record.line >= this.plan.header.line && record.line <= this.headerEnd) return;
    const aboveBreak =
      !hasText(record.fields[this.plan.from]) && next !== undefined && isEmpty(next) && this.breaks++ < MAX_BREAKS;
    const reason = this.endsJoinedFile(record, next) ? 'footer' : this.whyNotData(record, atEnd || aboveBreak);
    if (reason) {
      this.leaveOut(reason, record);
      return;
    }
    if (atEnd && this.judge(record, true) === 'unsure') {
      this.warnings.push(
        `Line ${this.lineOf(record)} is loaded as data: it is named like a total, but is not the sum of the rows above.`,
      );
    }
    const { shapes, header } = this.plan;
    const isApart = this.lastEmptyLine === record.line - 1 && startsTable(record, next, shapes);
    if (this.rows > 0 && (isApart || startsSection(record, next, shapes, header.names)))
      this.checker.secondTable ??= this.lineOf(record);
    this.sink(++this.rows, record, this.checker.problemOf(record, next, this.recent));
    this.lines.add(this.rows, this.lineOf(record));
    this.sums?.add(record.fields);
    this.recent.push(record);
  }

  /** Whether the line is the trailer of one of several files that were joined. */
  private endsJoinedFile(record: CsvRecord, next: CsvRecord | undefined): boolean {
    const { header, shapes, usualTrailer: usual } = this.plan;
    if (this.rows === 0 || !next || next.text !== header.rows[0]?.text) return false;
    return isTrailer(record, { rows: this.recent.slice(-HELD), count: this.rows - this.lastHeaderRow, shapes, usual });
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
    return (this.rows > 0 || isTyped(shapes[from])) && this.isTotal(record, atEnd) ? 'total' : undefined;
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
    const label = record.fields.find(hasText) ?? '';
    if (record.sums && (label.startsWith('=') || MENTIONS_TOTAL.test(label))) return 'total';
    if (!atEnd && !MENTIONS_TOTAL.test(label)) return 'data';
    const last = (count: number): Above => {
      const kept = Math.min(count, REMEMBERED, this.recent.length);
      const rows = atEnd || kept === count ? this.recent.slice(this.recent.length - kept) : [];
      return { rows: rows.map((row) => row.fields), complete: kept === count };
    };
    const groups = (): Above[] => [last(this.rows - this.lastTotalRow), last(this.rows)];
    return judgeTotal(record.fields, this.plan.shapes, groups, atEnd, this.rows > 0 && this.lastTotalRow === this.rows);
  }
}
