import { refuse, unsupported } from '../reading/cursor.ts';
import { asText, cast, constantOf, orError } from '../types/casts.ts';
import { checkedNumber } from '../types/type-names.ts';
import {
  ARRAY,
  BINARY,
  BOOLEAN,
  DATE,
  FLOAT,
  isFixed,
  isJson,
  isMoment,
  isNumeric,
  MIXED,
  OBJECT,
  TEXT,
  TIME,
  TIMESTAMP,
  TIMESTAMPTZ,
  type Type,
  typed,
  VARIANT,
  type Value,
} from '../types/values.ts';
import { zoneOfText } from '../types/zones.ts';
import { formatMoment, formatNumber, readMoment, readNumber } from './formats.ts';
import type { Scalar, Scalars } from './signature.ts';

function toChar(value: Value, format?: Value): Value {
  if (!format || value.type.kind === 'null') return cast(value, TEXT);
  const pattern = constantOf(format, 'A format');
  if (isNumeric(value.type)) return typed(formatNumber(value, pattern), TEXT);
  if (isMoment(value.type) || value.type.kind === 'time') return typed(formatMoment(value, pattern), TEXT);
  refuse('TO_CHAR with a format takes a number, a date or a time.');
}

function formatted(value: Value, format: Value | undefined, type: Type, lenient: boolean): Value {
  if (!format) return cast(value, type, lenient);
  const number = cast({ sql: readNumber(asText(value), constantOf(format, 'A format')), type: TEXT }, type, true);
  return lenient ? number : { sql: orError(number.sql, asText(value), 'Numeric value'), type };
}

function toNumber(lenient: boolean, value: Value, ...rest: Value[]): Value {
  const format = rest[0]?.type.kind === 'text' ? rest.shift() : undefined;
  const [digits = 38, scale = 0] = rest.map((size) => Number(constantOf(size, 'A precision or scale')));
  return formatted(value, format, checkedNumber(digits, scale), lenient);
}

function toMoment(type: Type, lenient: boolean, value: Value, format?: Value): Value {
  if (format && isFixed(value.type) && isFixed(format.type)) {
    const micros = `CAST(${value.sql} AS HUGEINT) * 1000000 // ${10 ** Number(constantOf(format, 'A scale'))}`;
    return cast(typed(`make_timestamp(CAST(${micros} AS BIGINT))`, TIMESTAMP), type);
  }
  const pattern = format ? constantOf(format, 'A format') : 'AUTO';
  if (pattern.toUpperCase() === 'AUTO' || isMoment(value.type)) return cast(value, type, lenient);
  const attempt = readMoment(asText(value), pattern, type);
  const zone = type.zone && /TZH/i.test(pattern) ? zoneOfText(value.constant) : undefined;
  const fault = `cannot be parsed with the format ${pattern.replaceAll("'", "''")}`;
  return { sql: lenient ? attempt : orError(attempt, asText(value), 'The text', fault), type: { ...type, zone } };
}

/** A conversion and its TRY_ twin, which takes only text. */
function both(names: string, most: number, convert: (lenient: boolean, ...args: Value[]) => Value): Scalars {
  const attempt = (value: Value, ...rest: Value[]): Value => {
    if (isJson(value.type)) refuse(`TRY_${names.split(' ')[0]} takes text. Cast the VARIANT first.`);
    return convert(true, value, ...rest);
  };
  return {
    [names]: [1, most, (...args) => convert(false, ...args)],
    [names.replace(/\bTO_/g, 'TRY_TO_')]: [1, most, attempt],
  };
}

const moment = (names: string, type: Type): Scalars =>
  both(names, 2, (lenient, value, format?: Value) => toMoment(type, lenient, value, format));
const to = (type: Type): Scalar => [1, 1, (value) => cast(value, type)];

function toBinary(value: Value, format?: Value): Value {
  const name = format ? constantOf(format, 'A format').toUpperCase() : 'HEX';
  if (name === 'HEX') return cast(value, BINARY);
  const reader =
    { 'UTF-8': 'encode', UTF8: 'encode', BASE64: 'from_base64' }[name] ?? unsupported(`The binary format ${name}`);
  return typed(`${reader}(${asText(value)})`, BINARY);
}

export const CONVERSIONS: Scalars = {
  'TO_CHAR TO_VARCHAR': [1, 2, toChar],
  ...both('TO_NUMBER TO_DECIMAL TO_NUMERIC', 4, toNumber),
  ...both('TO_DOUBLE', 2, (lenient, value, format?: Value) => formatted(value, format, FLOAT, lenient)),
  ...both('TO_BOOLEAN', 1, (lenient, value) => cast(value, BOOLEAN, lenient)),
  ...moment('TO_DATE', DATE),
  ...moment('TO_TIME', TIME),
  ...moment('TO_TIMESTAMP TO_TIMESTAMP_NTZ', TIMESTAMP),
  ...moment('TO_TIMESTAMP_LTZ', TIMESTAMPTZ),
  ...moment('TO_TIMESTAMP_TZ', { ...TIMESTAMPTZ, zone: MIXED }),
  DATE: [
    1,
    2,
    (value, format?: Value) => toMoment(DATE, false, isFixed(value.type) ? cast(value, TEXT) : value, format),
  ],
  TIME: [1, 2, (value, format?: Value) => toMoment(TIME, false, value, format)],
  TO_BINARY: [1, 2, toBinary],
  TO_VARIANT: to(VARIANT),
  TO_ARRAY: to(ARRAY),
  TO_OBJECT: to(OBJECT),
};
