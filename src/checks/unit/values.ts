import { type ColumnType, typeLabel } from '../../model/columns.ts';
import { UsageError } from '../../model/errors.ts';
import type { Cell } from '../../model/ports/warehouse.ts';
import type { Value } from '../../model/project-files.ts';
import { stringLiteral } from '../../sql/literals.ts';
import { snowflakeType } from '../../sql/types.ts';

const NUMBER = /^([-+]?)(?=\.?\d)(\d*)\.?(\d*)(?:e([-+]?\d{1,3}))?$/i;
const MOMENT = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d)?(\.\d+)?)? ?(Z|UTC|[-+]\d\d(?::?\d\d)?)?$/i;
const CLOCK = /^(\d\d?:\d\d)(:\d\d)?(\.\d+)?$/;

/** A number's digits without padding or exponent, so that no digit is lost to a float. */
function plainNumber(text: string): string | undefined {
  const [, sign, whole = '', part = '', exponent = '0'] = NUMBER.exec(text) ?? [];
  if (sign === undefined) return undefined;
  const point = whole.length + Number(exponent);
  const digits = '0'.repeat(Math.max(0, -point)) + (whole + part).padEnd(point, '0');
  const [before, after] = [digits.slice(0, Math.max(0, point)), digits.slice(Math.max(0, point))];
  const plain = `${before.replace(/^0+/, '') || '0'}.${after}`.replace(/\.?0*$/, '') || '0';
  return sign === '-' && plain !== '0' ? `-${plain}` : plain;
}

const trimmedFraction = (fraction = ''): string => fraction.replace(/\.?0*$/, '');

function plainMoment(text: string, kind: ColumnType['kind']): string | undefined {
  const [, day, minutes = '00:00', seconds = ':00', fraction, zone = 'Z'] = MOMENT.exec(text) ?? [];
  const offset =
    kind !== 'timestamptz' || /^[zu]/i.test(zone)
      ? 'Z'
      : `${zone.slice(0, 3)}:${zone.length > 3 ? zone.slice(-2) : '00'}`;
  const moment = new Date(`${day}T${minutes}${seconds}${offset}`);
  // Date would take 30 February for a day in March.
  if (Number.isNaN(moment.getTime()) || !new Date(`${day}`).toISOString().startsWith(`${day}`)) return undefined;
  const plain = moment.toISOString().slice(0, 19).replace('T', ' ') + trimmedFraction(fraction);
  if (kind === 'date') return plain.endsWith(' 00:00:00') ? day : undefined;
  return kind === 'timestamptz' ? `${plain}+00:00` : plain;
}

function plainJson(value: Value): string {
  const sorted = (_: string, part: unknown): unknown =>
    part && typeof part === 'object' && !Array.isArray(part)
      ? Object.fromEntries(Object.entries(part).sort(([a], [b]) => (a < b ? -1 : 1)))
      : part;
  try {
    return JSON.stringify(typeof value === 'string' ? JSON.parse(value) : value, sorted);
  } catch {
    return JSON.stringify(value);
  }
}

/** One spelling for all the ways to write a value of this kind, or nothing if it is not one. */
function canonical(value: NonNullable<Value>, kind: ColumnType['kind']): Cell | undefined {
  if (kind === 'other') return plainJson(value);
  const text = typeof value === 'object' ? JSON.stringify(value) : String(value);
  if (kind === 'text') return text;
  if (/^null$/i.test(text)) return null;
  if (kind === 'boolean') return /^(true|false)$/i.test(text) ? /^t/i.test(text) : undefined;
  if (kind === 'integer' || kind === 'decimal' || kind === 'float') return plainNumber(text);
  if (kind !== 'time') return plainMoment(text, kind);
  const [, minutes, seconds = ':00', fraction] = CLOCK.exec(text) ?? [];
  return minutes && minutes.padStart(5, '0') + seconds + trimmedFraction(fraction);
}

/** An expected or actual value in the form in which the two are compared. Floats agree to twelve digits. */
export function comparable(value: Value, kind: ColumnType['kind']): Cell {
  if (value === null) return null;
  const cell = canonical(value, kind);
  if (cell === undefined) return typeof value === 'object' ? JSON.stringify(value) : String(value);
  return kind === 'float' && cell !== null ? String(Number(Number(cell).toPrecision(12))) : cell;
}

/** A given value in Snowflake's SQL. A value that the column would round or refuse is a mistake. */
export function constant(value: Value, type: ColumnType | undefined): string {
  if (!type) return 'NULL';
  const cast = (sql: string): string => `CAST(${sql} AS ${snowflakeType(type)})`;
  if (value === null) return cast('NULL');
  if (type.kind === 'other' && !/^(VARIANT|OBJECT|ARRAY)/.test(type.native)) return cast(stringLiteral(String(value)));
  const cell = canonical(value, type.kind);
  if (cell === null) return cast('NULL');
  const [whole = '', part = ''] = String(cell).replace(/^-?0?/, '').split('.');
  const scale = type.kind === 'decimal' ? type.scale : 0;
  if (cell === undefined || ('digits' in type && (part.length > scale || whole.length > type.digits - scale))) {
    throw new UsageError(`${JSON.stringify(value)} does not fit the column, which is ${typeLabel(type)}.`);
  }
  if (type.kind === 'other') return cast(`PARSE_JSON(${stringLiteral(String(cell))})`);
  // The offset is kept as it was written, since a model may take the local date.
  return cast(
    stringLiteral(type.kind === 'timestamptz' && /[-+]\d\d:\d\d$/.test(String(value)) ? String(value) : String(cell)),
  );
}

/** The type that a first file with these values would be likely to get. Nothing, if there are none. */
export function inferredType(values: Value[]): ColumnType | undefined {
  const texts = values.filter((value) => value !== null).map(String);
  const all = (pattern: RegExp): boolean => texts.every((text) => pattern.test(text));
  if (texts.length === 0) return undefined;
  if (all(/^(true|false)$/i)) return { kind: 'boolean' };
  if (all(/^-?(0|[1-9]\d*)$/)) return { kind: 'integer', digits: all(/^.{1,18}$/) ? 18 : 38 };
  if (all(/^-?(0|[1-9]\d{0,19})(\.\d{1,18})?$/)) {
    const scale = Math.max(...texts.map((text) => text.split('.')[1]?.length ?? 0));
    return { kind: 'decimal', digits: 38, scale };
  }
  if (all(/^\d{4}-\d\d-\d\d$/)) return { kind: 'date' };
  if (all(MOMENT)) return { kind: all(/:.*(Z|[-+]\d\d:?\d\d)$/) ? 'timestamptz' : 'timestamp' };
  return all(CLOCK) ? { kind: 'time' } : { kind: 'text' };
}
