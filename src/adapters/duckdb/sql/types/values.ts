import type { ColumnType } from '../../../../model/columns.ts';
import { literal, nativeType } from '../../dialect.ts';

/**
 * DuckDB keeps a TIMESTAMP_TZ's instant and forgets its offset, so the type carries it: `zone` is a zone's name,
 * an offset such as `+02:00`, or `MIXED`. No zone means UTC.
 */
export type Type = (ColumnType | { kind: 'null' }) & { zone?: string };
export const MIXED = 'mixed';

/** A compiled expression: DuckDB's SQL, and the type that Snowflake would give it. */
export interface Value {
  sql: string;
  type: Type;
  /** The column's name, if the expression is only that. */
  name?: string;
  /** A literal's text. */
  constant?: string;
}

export const TEXT = { kind: 'text' } as const;
export const FLOAT = { kind: 'float' } as const;
export const BOOLEAN = { kind: 'boolean' } as const;
export const DATE = { kind: 'date' } as const;
export const TIME = { kind: 'time' } as const;
export const TIMESTAMP = { kind: 'timestamp' } as const;
export const TIMESTAMPTZ = { kind: 'timestamptz' } as const;
export const BIGINT = { kind: 'integer', digits: 18 } as const;
export const INTEGER = { kind: 'integer', digits: 38 } as const;
export const VARIANT = { kind: 'other', native: 'VARIANT' } as const;
export const OBJECT = { kind: 'other', native: 'OBJECT' } as const;
export const ARRAY = { kind: 'other', native: 'ARRAY' } as const;
export const BINARY = { kind: 'other', native: 'BINARY' } as const;
export const NULL: Value = { sql: 'NULL', type: { kind: 'null' } };

export function numberType(digits: number, scale: number): ColumnType {
  const kept = Math.min(38, Math.max(digits, scale, 1));
  return scale === 0 ? { kind: 'integer', digits: kept } : { kind: 'decimal', digits: kept, scale };
}

export const isFixed = (type: Type): boolean => type.kind === 'integer' || type.kind === 'decimal';
export const isNumeric = (type: Type): boolean => isFixed(type) || type.kind === 'float';
export const isMoment = (type: Type): boolean => ['date', 'timestamp', 'timestamptz'].includes(type.kind);
export const isBinary = (type: Type): boolean => type.kind === 'other' && type.native === 'BINARY';
export const isJson = (type: Type): boolean => type.kind === 'other' && !isBinary(type);
export const scaleOf = (type: Type): number => (type.kind === 'decimal' ? type.scale : 0);
/** The digits before the point. */
export const leadOf = (type: Type): number => ('digits' in type ? type.digits - scaleOf(type) : 1);

/** The type of a column that holds such values. */
export const storable = (type: Type): ColumnType & { zone?: string } => (type.kind === 'null' ? TEXT : type);
export const native = (type: Type): string => nativeType(storable(type));
export const typed = (sql: string, type: Type): Value => ({ sql: `CAST(${sql} AS ${native(type)})`, type });
export const truth = (sql: string): Value => ({ sql: `(${sql})`, type: BOOLEAN });
export const sqlOf = (values: { sql: string }[], separator = ', '): string =>
  values.map(({ sql }) => sql).join(separator);

export function stringValue(text: string): Value {
  return { ...typed(literal(text), { kind: 'text', length: Math.max(1, [...text].length) }), constant: text };
}

/** Snowflake reads a numeric literal exactly, and drops the zeros that end its fraction. */
export function numberValue(text: string): Value {
  const [, sign = '', whole = '', fraction = '', exponent = '0'] = /^([+-]?)(\d*)\.?(\d*)(?:e(.+))?$/i.exec(text) ?? [];
  const point = whole.length + Number(exponent);
  const inexact = typed(`'${text}'`, FLOAT);
  if (Math.abs(point) > 76) return inexact;
  const all = '0'.repeat(Math.max(0, -point)) + (whole + fraction).padEnd(point, '0');
  const lead = all.slice(0, Math.max(0, point)).replace(/^0+/, '') || '0';
  const tail = all.slice(Math.max(0, point)).replace(/0+$/, '');
  if (lead.length + tail.length > 38) return inexact;
  const constant = `${sign === '-' ? sign : ''}${lead}${tail && `.${tail}`}`;
  return { ...typed(`'${constant}'`, numberType(lead.length + tail.length, tail.length)), constant };
}
