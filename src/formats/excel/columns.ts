// What a sheet's cells say about each column, besides their text.
import type { SentAs } from '../../model/columns.ts';
import { BadFile } from '../../model/errors.ts';
import { quoted, shorten } from '../../model/text.ts';
import { columnName } from '../../schema/names.ts';
import { noteSeparator } from '../output.ts';
import type { CellKind } from './cells.ts';
import type { Dress } from './number-format.ts';

/** Excel keeps 15 digits of a number, and fills a longer one with zeros. */
const KEPT_DIGITS = 15;
const TEXT_DATE = /^\s*(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)(?!\d)/;

/** The first and the last of some days. */
class Span {
  first = Number.POSITIVE_INFINITY;
  last = Number.NEGATIVE_INFINITY;

  add(year: number, month: number, day: number): void {
    const days = 372 * year + 31 * month + day;
    this.first = Math.min(this.first, days);
    this.last = Math.max(this.last, days);
  }

  joinedLength({ first, last }: Span): number {
    return Math.max(last, this.last) - Math.min(first, this.first);
  }
}

/**
 * A spreadsheet that expects the other order of day and month makes a date of 05/06, turned around, and leaves 25/06 as
 * text. So its real dates all have a day up to the 12th, and its text dates all have a later one.
 */
class HalfConverted {
  ruledOut = false;
  private row: number | undefined;
  private readonly stored = new Span();
  private readonly turned = new Span();
  private readonly texts = new Span();

  noteDate(iso: string, row: number): void {
    const [year, month, day] = [Number(iso.slice(0, 4)), Number(iso.slice(5, 7)), Number(iso.slice(8, 10))];
    if (!(day > 0)) return;
    this.ruledOut = day > 12;
    if (day !== month) this.row ??= row;
    this.stored.add(year, month, day);
    this.turned.add(year, day, month);
  }

  noteText(text: string): void {
    const parts = TEXT_DATE.exec(text);
    if (!parts) return;
    const [one, other, year] = parts.slice(1).map(Number) as [number, number, number];
    const [month, day] = [Math.min(one, other), Math.max(one, other)];
    if (day > 12 && month <= 12) this.texts.add(year < 100 ? year + (year < 70 ? 2000 : 1900) : year, month, day);
  }

  /** The first row whose date may be turned, unless the dates lie much closer together as they are stored. */
  firstRow(): number | undefined {
    const { stored, turned, texts } = this;
    if (this.ruledOut || texts.last < texts.first) return undefined;
    return 2 * stored.joinedLength(texts) < turned.joinedLength(texts) ? undefined : this.row;
  }
}

export class SheetColumn {
  private readonly found: SentAs = {};
  private readonly dates = new HalfConverted();
  /** Whether each long number so far could be what a float has left of a longer one. */
  private rounded: boolean | undefined;

  /** `isText`: the column is declared as text, so its numbers keep their unit. */
  constructor(
    private readonly header: string,
    readonly isText: boolean,
  ) {}

  note(value: string, kind: CellKind | undefined, row: number): void {
    if (kind === 'number') this.found.numbers = true;
    if (kind === 'text') noteSeparator(this.found, value);
    else if (kind !== 'date' && value.length > KEPT_DIGITS && this.rounded !== false) this.noteLong(value);
    if (this.dates.ruledOut) return;
    if (kind === 'date') this.dates.noteDate(value, row);
    else if (kind === 'text' && value.charCodeAt(0) <= 0x39) this.dates.noteText(value);
  }

  noteUnit({ unit = '' }: Dress, line: number): void {
    this.found.unit ??= unit;
    if (unit === this.found.unit) return;
    const [one, other] = [this.found.unit, unit].map((text) => quoted(shorten(text, 40)));
    throw new BadFile(
      `The numbers of one column are formatted in different units: ${one}, and in row ${line} ${other}. To load them with their units, set columns.${columnName(this.header)}.type to text.`,
    );
  }

  sent(): SentAs {
    const turnedRow = this.dates.firstRow();
    return { ...this.found, ...(turnedRow && { turnedRow }), ...(this.rounded && { inexactFrom: 10 ** KEPT_DIGITS }) };
  }

  private noteLong(value: string): void {
    const digits = /^-?0*([1-9]\d{15,})$/.exec(value)?.[1];
    if (!digits) return;
    const float = Number(digits);
    const isFloat = float > Number.MAX_SAFE_INTEGER && (String(float) === digits || String(BigInt(float)) === digits);
    this.rounded = isFloat || /^\d{15}0+$/.test(digits);
  }
}
