import type { ColumnType, TypedName } from '../../model/columns.ts';
import type { Cell, Row } from '../../model/ports/warehouse.ts';

export interface Result {
  columns: TypedName[];
  rows: Cell[][];
}

/** The driver's dates keep the nanoseconds that a `Date` cannot. */
interface Moment {
  getEpochSeconds(): number;
  getNanoSeconds(): number;
}

/** Nine digits of a second, less the zeros at their end, which go in threes. */
function trimFraction(text: string): string {
  return text.replace(/(\.(?:\d{3})*?)(000)+$/, '$1').replace(/\.$/, '');
}

function utcText(moment: Moment): string {
  const whole = new Date(moment.getEpochSeconds() * 1000).toISOString().slice(0, -5).replace('T', ' ');
  return trimFraction(`${whole}.${String(moment.getNanoSeconds()).padStart(9, '0')}`);
}

export function cellOf(value: unknown, type: ColumnType): Cell {
  if (value === null || value === undefined) return null;
  switch (type.kind) {
    case 'boolean':
      return value === true;
    case 'float':
      return Number.isFinite(Number(value)) ? String(Number(value)) : String(value);
    case 'date':
      return utcText(value as Moment).replace(/ .*/, '');
    case 'time':
      return trimFraction(String(value));
    case 'timestamp':
      return utcText(value as Moment);
    case 'timestamptz':
      return `${utcText(value as Moment)}+00:00`;
    default:
      return typeof value === 'string' ? value : JSON.stringify(value);
  }
}

export function rowsOf({ columns, rows }: Result): Row[] {
  const keys = columns.map((column) => column.name.toUpperCase());
  return rows.map((cells) => Object.fromEntries(keys.map((key, index) => [key, cells[index] ?? null])));
}
