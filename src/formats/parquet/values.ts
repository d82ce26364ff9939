// A stored value as text. hyparquet's own conversions round decimals and cut timestamps to the millisecond.
import { isUtf8 } from 'node:buffer';
import type { ColumnType, SentAs } from '../../model/columns.ts';
import { clockText, dateText } from '../calendar.ts';
import { UNREADABLE } from '../unreadable.ts';
import type { SchemaElement } from './library.ts';
import { parseFloat16 } from './library.ts';

export type Stored = number | bigint | boolean | Uint8Array;

export interface Spelling {
  /** Absent for a column that can hold only NULL. */
  type?: ColumnType;
  text(value: Stored): string;
  /** Inside an array, the text is JSON as it stands. */
  bare?: boolean;
  /** What else there is to say of the column, once its values have been read. */
  sent?: SentAs;
}

export const TEXT: ColumnType = { kind: 'text' };
const DIGITS = { MILLIS: 3, MICROS: 6, NANOS: 9 };
const SECONDS_A_DAY = 86_400;
const JULIAN_1970 = 2_440_588n;
// biome-ignore lint/suspicious/noControlCharactersInRegex: control characters are what marks binary data
const BINARY = /[\0-\x08\x0e-\x1f\uffff]/;

function bufferOf(value: Stored): Buffer {
  if (Buffer.isBuffer(value)) return value;
  const { buffer, byteOffset, length } = value as Uint8Array;
  return Buffer.from(buffer, byteOffset, length);
}

function utf8(value: Stored): string {
  const bytes = bufferOf(value);
  const text = bytes.toString();
  return text.includes('\ufffd') && !isUtf8(bytes) ? text.replaceAll('\ufffd', UNREADABLE) : text;
}

const hex = (value: Stored): string => bufferOf(value).toString('hex');
const uuid = (value: Stored): string => hex(value).replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');

/** Hex, which is the same for the same bytes whatever is beside them. Bytes that all look like text may be meant as that. */
function binary(): Spelling {
  const sent: SentAs = { unit: 'hex' };
  let looksLikeText = true;
  const text = (value: Stored): string => {
    if (looksLikeText) {
      looksLikeText = !BINARY.test(utf8(value));
      sent.respelled = looksLikeText || undefined;
    }
    return hex(value);
  };
  return { type: TEXT, text, sent };
}

function interval(value: Stored): string {
  const bytes = bufferOf(value);
  return `P${bytes.readUInt32LE(0)}M${bytes.readUInt32LE(4)}DT${bytes.readUInt32LE(8) / 1000}S`;
}

function unscaled(value: Stored): string {
  if (typeof value !== 'object') return String(value);
  if (value.length > 64) throw new Error('a decimal is too long');
  return String(BigInt.asIntN(8 * value.length, BigInt(`0x0${hex(value)}`)));
}

function decimal(digits: number, scale: number): Spelling {
  if (!(scale >= 0 && scale <= 200)) throw new Error('a decimal has an impossible scale');
  const text = (value: Stored): string => {
    const whole = unscaled(value);
    if (scale === 0) return whole;
    const sign = whole.startsWith('-') ? '-' : '';
    const figures = whole.slice(sign.length).padStart(scale + 1, '0');
    return `${sign}${figures.slice(0, -scale)}.${figures.slice(-scale)}`;
  };
  return { type: { kind: 'decimal', digits: Math.max(digits, scale), scale }, text, bare: true };
}

/** A count of seconds or of their parts, as seconds. */
export function duration(digits: number): Spelling {
  const { text } = decimal(0, digits);
  return {
    type: { kind: 'decimal', digits: 28, scale: 9 },
    text: digits > 0 ? (value) => text(value).replace(/\.?0+$/, '') : text,
    bare: true,
    sent: { unit: 'seconds', respelled: true },
  };
}

function float(bits: number, text: Spelling['text']): Spelling {
  return { type: { kind: 'float' }, text, bare: true, sent: { inexactFrom: 2 ** bits } };
}

function double(value: Stored): string {
  return Math.abs(value as number) === Infinity ? String(value).replace('Infinity', 'inf') : String(value);
}

/** The fewest digits that give the same 32 bits, so that 0.1 is not 0.10000000149011612. */
function single(value: Stored): string {
  for (let digits = 6; digits < 10; digits++) {
    const short = Number((value as number).toPrecision(digits));
    if (Math.fround(short) === value) return double(short);
  }
  return double(value);
}

function instant(count: bigint, digits: number, perSecond: bigint): string {
  const fraction = ((count % perSecond) + perSecond) % perSecond;
  const seconds = Number((count - fraction) / perSecond);
  const days = Math.floor(seconds / SECONDS_A_DAY);
  return `${dateText(days)} ${clockText(seconds - days * SECONDS_A_DAY, Number(fraction), digits)}`;
}

function timestamp(digits: number, utc: boolean): Spelling {
  const perSecond = 10n ** BigInt(digits);
  const text = (value: Stored): string => instant(value as bigint, digits, perSecond) + (utc ? '+00:00' : '');
  return { type: { kind: utc ? 'timestamptz' : 'timestamp' }, text };
}

/** Spark's and Impala's old timestamps: a Julian day above the nanoseconds of that day. */
function int96(value: Stored): string {
  const [day, nanos] = [((value as bigint) >> 64n) - JULIAN_1970, BigInt.asUintN(64, value as bigint)];
  return instant(day * 86_400_000_000_000n + nanos, 9, 1_000_000_000n);
}

function time(digits: number): Spelling {
  const perSecond = 10 ** digits;
  const text = (value: Stored): string => {
    if (Number(value) < 0) throw new Error('a time of day is negative');
    return clockText(Math.floor(Number(value) / perSecond), Number(value) % perSecond, digits);
  };
  return { type: { kind: 'time' }, text };
}

function integer(bits: number, signed: boolean): Spelling {
  const text = signed ? String : (value: Stored): string => String(BigInt.asUintN(bits, BigInt(value as number)));
  return { type: { kind: 'integer', digits: 18 }, text, bare: true };
}

/** What the schema's annotation, in the new form or the old, makes of a value. */
function annotated({ logical_type: logical, ...element }: SchemaElement, name: string): Spelling | undefined {
  if (logical?.type === 'DECIMAL') return decimal(logical.precision, logical.scale);
  if (logical?.type === 'TIMESTAMP') return timestamp(DIGITS[logical.unit], logical.isAdjustedToUTC);
  if (logical?.type === 'TIME') return time(DIGITS[logical.unit]);
  const digits = name.endsWith('MILLIS') ? 3 : 6;
  if (name.startsWith('TIMESTAMP_')) return timestamp(digits, true);
  if (name.startsWith('TIME_')) return time(digits);
  if (name === 'DECIMAL') return decimal(element.precision ?? 38, element.scale ?? 0);
  const simple: Record<string, Spelling> = {
    DATE: { type: { kind: 'date' }, text: (days) => dateText(Number(days)) },
    STRING: { type: TEXT, text: utf8 },
    UTF8: { type: TEXT, text: utf8 },
    ENUM: { type: TEXT, text: utf8 },
    JSON: { type: TEXT, text: utf8 },
    UUID: { type: TEXT, text: uuid },
    INTERVAL: { type: TEXT, text: interval },
    FLOAT16: float(11, (bytes) => double(parseFloat16(bytes as Uint8Array) ?? Number.NaN)),
    NULL: { text: String },
  };
  return simple[name];
}

/** `bytesAreText`: the writer has not marked its strings as such. */
export function spellingOf(element: SchemaElement, bytesAreText: boolean): Spelling {
  const { type, logical_type: logical, converted_type: old } = element;
  const known = annotated(element, logical?.type ?? old ?? '');
  if (known) return known;
  const signed = logical?.type === 'INTEGER' ? logical.isSigned : !old?.startsWith('UINT');
  switch (type) {
    case 'BOOLEAN':
      return { type: { kind: 'boolean' }, text: String, bare: true };
    case 'INT32':
      return integer(32, signed);
    case 'INT64':
      return integer(64, signed);
    case 'INT96':
      return { type: { kind: 'timestamp' }, text: int96 };
    case 'FLOAT':
      return float(24, single);
    case 'DOUBLE':
      return float(53, double);
    default:
      return bytesAreText ? { type: TEXT, text: utf8 } : binary();
  }
}
