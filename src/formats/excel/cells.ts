import { BadFile } from '../../model/errors.ts';
import { quoted } from '../../model/text.ts';
import { MAX_COLUMNS, MAX_HELD_BYTES, MAX_ROW_BYTES, recordTooLong, repeatsTooMuch } from '../limits.ts';
import type { Dress } from './number-format.ts';
import { numberText, serialText } from './numbers.ts';
import type { Sheet, Workbook } from './workbook.ts';
import { type Attributes, type Listener, parsing, unescaped, valueTooLong } from './xml.ts';

export type CellKind = 'number' | 'date' | 'text' | 'other';

/** A row that has a value. Both lists end with its last one, and have holes where cells are empty. */
export interface SheetRow {
  number: number;
  values: (string | undefined)[];
  kinds: (CellKind | undefined)[];
  /** A formula with no stored result sums its own column. */
  sums?: boolean;
  /** The formats of numbers that have a unit. */
  units?: (Dress | undefined)[];
  /** The same row with its merged cells, for use if it is data. */
  filled?: SheetRow;
}

/** Cells that are merged over several rows. */
export interface Merge {
  top: number;
  bottom: number;
  column: number;
}

/** What a sheet's cells give reason to warn of. */
export class Doubts {
  /** The first formula that has no stored result. */
  uncalculated?: string;
  formulas = 0;
  zeroFormulas = 0;
  /** A number has a style that the workbook does not define, so it may be a date. */
  unstyled = false;
  /** They are listed below the cells, and so are known only once the sheet has been read. */
  merges: Merge[] = [];
}

const MOST_MERGES = 2_000_000;

const BOOLEANS = new Map([
  ['0', 'false'],
  ['1', 'true'],
]);

const COLUMN_SUM = /^(?:SUM\(|SUBTOTAL\(\d+,)\$?([A-Z]+)\$?\d+:\$?\1\$?\d+\)$/i;

function columnOf(reference: string): number {
  let column = 0;
  for (let at = 0; reference.charCodeAt(at) > 64; at++) column = column * 26 + (reference.charCodeAt(at) & 31);
  return column - 1;
}

class CellReader implements Listener {
  private rows: SheetRow[] = [];
  private row: SheetRow = { number: 0, values: [], kinds: [] };
  private column = -1;
  private cell: Attributes = {};
  private stored: string | undefined;
  private inline: string | undefined;
  private formula: string | undefined;
  private rowLength = 0;
  private waitingLength = 0;

  constructor(
    private readonly book: Workbook,
    private readonly doubts: Doubts,
  ) {}

  take(): SheetRow[] {
    this.waitingLength = 0;
    return this.rows.splice(0);
  }

  open(name: string, attributes: Attributes, parent: string | undefined): void {
    if (parent === 'c') {
      if (name === 'v') this.stored = '';
      else if (name === 'f') this.formula = '';
      else if (name === 'is') this.inline = '';
    } else if (name === 'c') {
      const column = attributes.r ? columnOf(attributes.r) : -1;
      this.column = column < 0 ? this.column + 1 : column;
      this.cell = attributes;
      this.stored = this.inline = this.formula = undefined;
    } else if (name === 'row' && parent === 'sheetData') {
      const number = attributes.r ? Number(attributes.r) : this.row.number + 1;
      if (!(Number.isInteger(number) && number > this.row.number)) throw new Error('its rows are out of order');
      this.row = { number, values: [], kinds: [] };
      this.column = -1;
      this.rowLength = 0;
    } else if (name === 'mergeCell') this.noteMerge(attributes.ref ?? '');
  }

  private noteMerge(range: string): void {
    const [, top, bottom] = /^[A-Z]{1,3}(\d{1,7}):[A-Z]{1,3}(\d{1,7})$/.exec(range) ?? [];
    if (top === bottom) return;
    if (this.doubts.merges.push({ top: Number(top), bottom: Number(bottom), column: columnOf(range) }) <= MOST_MERGES)
      return;
    throw new BadFile(
      'The sheet has more than 2,000,000 merged cells, which is the limit. Have them unmerged and filled in.',
    );
  }

  text(text: string, name: string | undefined, parent: string | undefined): void {
    if (name === 'v' && parent === 'c') this.stored += text;
    else if (name === 'f' && parent === 'c') this.formula += text;
    else if (name === 't' && parent !== 'rPh' && this.inline !== undefined) this.inline += text;
    if ((this.inline?.length ?? 0) > MAX_ROW_BYTES) throw valueTooLong();
  }

  close(name: string): void {
    if (name === 'c') this.closeCell();
    else if (name === 'row' && this.row.values.length > 0) this.rows.push(this.row);
  }

  private closeCell(): void {
    const { cell, stored, inline, formula, doubts } = this;
    if (inline !== undefined) this.put(unescaped(inline), 'text');
    else if (stored !== undefined && (cell.t === 'str' || cell.t === 'inlineStr')) this.put(unescaped(stored), 'text');
    else if (stored?.trim()) this.put(...this.read(stored.trim()));
    else if (formula !== undefined) {
      // As in a CSV file, the formula's own text then fits no typed column.
      doubts.uncalculated ??= cell.r ?? `row ${this.row.number}`;
      if (columnOf(COLUMN_SUM.exec(formula)?.[1] ?? '') === this.column) this.row.sums = true;
      this.put(`=${formula || '(shared formula)'}`, 'other');
    }
    if (formula === undefined) return;
    doubts.formulas++;
    if (stored === '0') doubts.zeroFormulas++;
  }

  private read(stored: string): [string, CellKind] {
    const { book, cell } = this;
    const type = cell.t ?? 'n';
    if (type === 's') return [book.strings.at(Number(stored)), 'text'];
    if (type === 'b') return [BOOLEANS.get(stored) ?? stored, 'other'];
    const style = Number(cell.s ?? 0);
    const shown = book.formats[style];
    if (type === 'd') {
      const iso = stored.replace(/^T|Z$/g, '').replace('T', ' ');
      return [shown === 'date' ? iso.replace(/ 00:00:00(\.0+)?$/, '') : iso, 'date'];
    }
    const number = type === 'e' ? undefined : numberText(stored);
    if (number === undefined) return [stored, 'other'];
    if (style > 0 && style >= book.formats.length) this.doubts.unstyled = true;
    if (shown === undefined) return [number, 'number'];
    if (typeof shown !== 'string') return this.dressed(number, shown(number));
    const date = serialText(Number(stored), shown, book.from1904);
    return date ? [date, 'date'] : [number, 'number'];
  }

  private dressed(number: string, dress: Dress | undefined): [string, CellKind] {
    if (dress?.kind === 'unit') {
      this.row.units ??= [];
      this.row.units[this.column] = dress;
      return [number, 'number'];
    }
    const text = dress?.text(number);
    return text === undefined ? [number, 'number'] : [text, dress?.kind === 'code' ? 'other' : 'number'];
  }

  private put(value: string, kind: CellKind): void {
    if (value === '') return;
    const { row, column } = this;
    if (column >= MAX_COLUMNS) {
      throw new BadFile(
        `Row ${row.number} of the sheet has a value beyond column 2,000, which is the limit. Clear it, or split the sheet.`,
      );
    }
    if (row.values[column] !== undefined) throw new Error(`row ${row.number} has two values for one cell`);
    this.rowLength += value.length;
    this.waitingLength += value.length;
    if (this.rowLength > MAX_ROW_BYTES) throw recordTooLong(row.number);
    if (this.waitingLength > MAX_HELD_BYTES / 4) throw repeatsTooMuch();
    row.values[column] = value;
    row.kinds[column] = kind;
  }
}

export async function* sheetRows(book: Workbook, sheet: Sheet, doubts = new Doubts()): AsyncGenerator<SheetRow[]> {
  if (sheet.chart) return;
  if (!sheet.part) throw new Error(`the sheet ${quoted(sheet.name)} is listed, but is not in it`);
  const reader = new CellReader(book, doubts);
  for await (const _ of parsing(sheet.part, reader)) {
    const rows = reader.take();
    if (rows.length > 0) yield rows;
  }
}
