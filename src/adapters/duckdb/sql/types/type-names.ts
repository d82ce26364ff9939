import type { ColumnType } from '../../../../model/columns.ts';
import { type Cursor, refuse, unsupported, wordSet } from '../reading/cursor.ts';
import {
  ARRAY,
  BINARY,
  BOOLEAN,
  DATE,
  FLOAT,
  INTEGER,
  MIXED,
  numberType,
  OBJECT,
  scaleOf,
  TEXT,
  type Type,
  VARIANT,
} from './values.ts';

export const LONGEST_TEXT = 16_777_216;

const FAMILIES: [names: Set<string>, type: (size?: number, scale?: number) => ColumnType & { zone?: string }][] = [
  [wordSet('NUMBER DECIMAL DEC NUMERIC'), (digits = 38, scale = 0) => checkedNumber(digits, scale)],
  [wordSet('INT INTEGER BIGINT SMALLINT TINYINT BYTEINT'), () => INTEGER],
  [wordSet('FLOAT FLOAT4 FLOAT8 DOUBLE REAL'), () => FLOAT],
  [wordSet('VARCHAR VARCHAR2 STRING TEXT NVARCHAR NVARCHAR2'), (length = LONGEST_TEXT) => text(length)],
  [wordSet('CHAR CHARACTER NCHAR'), (length = 1) => text(length)],
  [wordSet('BOOLEAN BOOL'), () => BOOLEAN],
  [wordSet('DATE'), () => DATE],
  [wordSet('TIME'), (digits) => ({ kind: 'time', ...fraction(digits) })],
  [wordSet('TIMESTAMP TIMESTAMP_NTZ TIMESTAMPNTZ DATETIME'), (digits) => ({ kind: 'timestamp', ...fraction(digits) })],
  [wordSet('TIMESTAMP_LTZ TIMESTAMPLTZ'), (digits) => ({ kind: 'timestamptz', ...fraction(digits) })],
  [wordSet('TIMESTAMP_TZ TIMESTAMPTZ'), (digits) => ({ kind: 'timestamptz', ...fraction(digits), zone: MIXED })],
  [wordSet('VARIANT'), () => VARIANT],
  [wordSet('OBJECT'), () => OBJECT],
  [wordSet('ARRAY'), () => ARRAY],
  [wordSet('BINARY VARBINARY'), () => BINARY],
];

const text = (length: number): ColumnType => (length >= LONGEST_TEXT ? TEXT : { kind: 'text', length });
const fraction = (digits = 9): { fraction?: number } => (digits < 6 ? { fraction: digits } : {});

export function checkedNumber(digits: number, scale: number): ColumnType {
  if (digits < 1 || digits > 38 || scale < 0 || scale > Math.min(digits, 37)) {
    refuse(
      `NUMBER(${digits},${scale}) is not a type: precision is 1 to 38, and scale is no more than precision or 37.`,
    );
  }
  return numberType(digits, scale);
}

export function parseType(cursor: Cursor): ColumnType & { zone?: string } {
  if (cursor.peek().kind !== 'word') cursor.fail('a type');
  let name = cursor.next().value;
  if (cursor.take('VARYING')) name = 'VARCHAR';
  if (name === 'DOUBLE') cursor.take('PRECISION');
  const sizes = cursor.is('(') ? cursor.parenthesized(() => cursor.list(() => cursor.integer())) : [];
  if (cursor.take('WITH TIME ZONE')) name = 'TIMESTAMP_TZ';
  if (cursor.take('WITH LOCAL TIME ZONE')) name = 'TIMESTAMP_LTZ';
  cursor.take('WITHOUT TIME ZONE');
  const family = FAMILIES.find(([names]) => names.has(name)) ?? unsupported(`The type ${name}`);
  return family[1](...sizes);
}

/** The type as DESCRIBE TABLE spells it. */
export function typeName(type: Type): string {
  switch (type.kind) {
    case 'text':
      return `VARCHAR(${type.length ?? LONGEST_TEXT})`;
    case 'integer':
    case 'decimal':
      return `NUMBER(${type.digits},${scaleOf(type)})`;
    case 'time':
      return `TIME(${type.fraction ?? 9})`;
    case 'timestamp':
      return `TIMESTAMP_NTZ(${type.fraction ?? 9})`;
    case 'timestamptz':
      return `TIMESTAMP_TZ(${type.fraction ?? 9})`;
    case 'other':
      return type.native;
    default:
      return type.kind.toUpperCase();
  }
}
