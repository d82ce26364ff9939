import { dialect, literal } from '../../dialect.ts';
import { refuse, unsupported } from '../reading/cursor.ts';
import { typeName } from './type-names.ts';
import {
  BIGINT,
  BOOLEAN,
  FLOAT,
  isBinary,
  isFixed,
  isJson,
  isMoment,
  isNumeric,
  leadOf,
  MIXED,
  native,
  numberType,
  numberValue,
  scaleOf,
  storable,
  TEXT,
  TIMESTAMP,
  type Type,
  typed,
  VARIANT,
  type Value,
} from './values.ts';
import { instantOf, offsetText, wallClock, zoneOfText } from './zones.ts';

const NUMERAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const ISO = '[0-9]{4}-[0-9]{1,2}-[0-9]{1,2}([ T]+[0-9]{1,2}(:[0-9]{1,2}(:[0-9]{1,2}([.][0-9]*)?)?)?)?';
const OFFSET = ' ?(Z|[+-][0-9]{2}(:?[0-9]{2})?)';
const OTHER_FORMS = "['%Y-%m-%d %H', '%d-%b-%Y', '%d-%B-%Y', '%m/%d/%Y', '%m/%d/%Y %H:%M:%S', '%a, %d %b %Y %H:%M:%S']";

/** `attempt`, or Snowflake's error where it finds nothing in `text`. */
export function orError(attempt: string, text: string, what: string, fault = 'is not recognized'): string {
  return `COALESCE(${attempt}, CASE WHEN ${text} IS NOT NULL THEN error('${what} ''' || ${text} || ''' ${fault}') END)`;
}

/** Text that is a whole number counts from 1970, in a unit that its size decides. */
function epochOf(text: string): string {
  const n = `TRY_CAST(${text} AS BIGINT)`;
  return `make_timestamp(CASE WHEN abs(${n}) < 31536000000 THEN ${n} * 1000000 WHEN abs(${n}) < 31536000000000 THEN ${n} * 1000
    WHEN abs(${n}) < 31536000000000000 THEN ${n} ELSE ${n} // 1000 END)`;
}

function tryMoment(value: Value, to: Type): string {
  if (/:\d\d\.\d{6}\d*[1-9]/.test(value.constant ?? '')) unsupported('A time with more than six digits of a second');
  if (/^\d{4}-\d\d-\d\d( [01]\d:\d\d:\d\d(\.\d+)?)?$/.test(value.constant ?? ''))
    return `TRY_CAST(${value.sql} AS ${native(to)})`;
  const text = `trim(${value.sql})`;
  const local = `regexp_extract(${text}, '^${ISO}')`;
  const clock = `CASE WHEN regexp_full_match(${text}, '${ISO}(${OFFSET})?') AND ${text} NOT LIKE '%24:00:00'
    THEN COALESCE(TRY_CAST(${local} AS TIMESTAMP), try_strptime(replace(${local}, 'T', ' '), '%Y-%m-%d %H'))
    WHEN regexp_full_match(${text}, '-?[0-9]+') THEN ${epochOf(text)}
    WHEN regexp_matches(${text}, '[0-9]{4}') THEN try_strptime(${text}, ${OTHER_FORMS}) END`;
  if (to.kind !== 'timestamptz') return `CAST(${clock} AS ${native(to)})`;
  const offset = `NULLIF(regexp_extract(${text}, ':[0-9.]+${OFFSET}$', 1), '')`;
  return `TRY_CAST(strftime(${clock}, '%Y-%m-%d %H:%M:%S.%f') || COALESCE(${offset}, 'Z') AS TIMESTAMPTZ)`;
}

function fromText(value: Value, to: Type, lenient: boolean): string | undefined {
  const text = `trim(${value.sql})`;
  const read = (attempt: string, what: string): string => (lenient ? attempt : orError(attempt, value.sql, what));
  if (isNumeric(to)) return read(dialect.tryCast(text, storable(to)), 'Numeric value');
  if (isMoment(to)) return read(tryMoment(value, to), to.kind === 'date' ? 'Date' : 'Timestamp');
  if (isBinary(to)) return read(`TRY(unhex(${value.sql}))`, 'Hex-encoded value');
  if (to.kind === 'time') {
    const clock = `CAST(try_strptime(${text}, ['%I:%M %p', '%I:%M:%S %p']) AS TIME)`;
    return read(
      `CASE WHEN regexp_full_match(${text}, '[0-9:.]+') THEN TRY_CAST(${text} AS TIME) ELSE ${clock} END`,
      'Time',
    );
  }
  if (to.kind !== 'boolean') return undefined;
  const [yes, no] = ["'true', 't', 'yes', 'y', 'on', '1'", "'false', 'f', 'no', 'n', 'off', '0'"];
  return read(
    `CASE WHEN lower(${text}) IN (${yes}) THEN true WHEN lower(${text}) IN (${no}) THEN false END`,
    'Boolean value',
  );
}

export function asText(value: Value): string {
  const { sql, type } = value;
  switch (type.kind) {
    case 'text':
      return sql;
    case 'decimal':
      return `CAST(CAST(${sql} AS DECIMAL(38,${type.scale})) AS VARCHAR)`;
    case 'float':
      // Snowflake writes ten significant digits, and more only to finish a whole number.
      return `replace(printf(CASE WHEN abs(${sql}) BETWEEN 1e9 AND 999999999999999 THEN '%.0f' ELSE '%.10g' END, ${sql}), 'nan', 'NaN')`;
    case 'time':
      return `left(CAST(${sql} AS VARCHAR), 8)`;
    case 'timestamp':
      return `strftime(${sql}, '%Y-%m-%d %H:%M:%S.%g')`;
    case 'timestamptz':
      return `(strftime(${wallClock(value)}, '%Y-%m-%d %H:%M:%S.%g ') || ${offsetText(value, '%s%02d%02d', 'Z')})`;
    case 'other':
      return isBinary(type) ? `hex(${sql})` : `json_extract_string(${sql}, '$')`;
    default:
      return `CAST(${sql} AS VARCHAR)`;
  }
}

function toJson(value: Value, to: Type): string | undefined {
  const { sql, type } = value;
  const wanted = typeName(to);
  if (wanted === 'VARIANT' || wanted === typeName(type)) {
    if (isJson(type)) return sql;
    if (isFixed(type)) return `CAST(regexp_replace(${asText(value)}, '([.][0-9]*[1-9])0+$|[.]0+$', '\\1') AS JSON)`;
    return `to_json(${type.kind === 'float' || type.kind === 'boolean' ? sql : asText(value)})`;
  }
  if (wanted === 'OBJECT' && !isJson(type)) return undefined;
  const json = toJson(value, VARIANT);
  const other =
    wanted === 'ARRAY' ? `json_array(${json})` : `error('Failed to cast variant value ' || ${json} || ' to OBJECT')`;
  return `CASE WHEN json_type(${json}) = '${wanted}' THEN ${json} WHEN json_type(${json}) <> 'NULL' THEN ${other} END`;
}

function toNumber({ sql, type }: Value, to: Type): string | undefined {
  if (!isNumeric(type) && type.kind !== 'boolean') return undefined;
  if (native(type) === native(to)) return sql;
  // A cast straight to BIGINT would round halves to even, and let a 19th digit through.
  const exact = native(to) === 'BIGINT' ? `CAST(${sql} AS DECIMAL(18,0))` : sql;
  return typed(exact, to).sql;
}

function toMoment(value: Value, to: Type): string | undefined {
  const { sql, type } = value;
  if (type.kind === to.kind) return sql;
  if (isFixed(type) && to.kind.startsWith('timestamp')) {
    return typed(`make_timestamp(CAST(CAST(${sql} AS DECIMAL(38,6)) * 1000000 AS BIGINT))`, to).sql;
  }
  if (!isMoment(type) || (type.kind === 'date' && to.kind === 'time')) return undefined;
  return to.kind === 'timestamptz' ? instantOf(wallClock(value)) : typed(wallClock(value), to).sql;
}

function converted(value: Value, to: Type, lenient: boolean): string | undefined {
  const { sql, type } = value;
  if (type.kind === 'null') return typed('NULL', to).sql;
  if (to.kind === 'text') return asText(value);
  if (isJson(to)) return toJson(value, to);
  if (type.kind === 'text') return fromText(value, to, lenient);
  if (isJson(type)) {
    const text = fromText({ sql: asText(value), type: TEXT }, to, lenient);
    if (!isNumeric(to)) return text;
    return `CASE ${asText(value)} WHEN 'true' THEN 1 WHEN 'false' THEN 0 ELSE ${text} END::${native(to)}`;
  }
  if (isNumeric(to)) return toNumber(value, to);
  if (to.kind === 'boolean') return type.kind === 'boolean' ? sql : isNumeric(type) ? `(${sql} <> 0)` : undefined;
  if (isBinary(to)) return isBinary(type) ? sql : undefined;
  return toMoment(value, to);
}

function limited(sql: string, from: Type, to: Type, lenient: boolean): string {
  if (to.kind === 'text' && to.length !== undefined) {
    if (from.kind === 'null' || (from.kind === 'text' && (from.length ?? Infinity) <= to.length)) return sql;
    const fitting = `CASE WHEN length(${sql}) <= ${to.length} THEN ${sql} END`;
    return lenient ? fitting : orError(fitting, sql, 'String', 'is too long and would be truncated');
  }
  if (!('fraction' in to) || to.fraction === undefined) return sql;
  return `(${sql} - to_microseconds(microsecond(${sql}) % ${10 ** (6 - to.fraction)}))`;
}

/** Snowflake's CAST or, if `lenient`, TRY_CAST. A `to` whose zone is MIXED keeps the value's own. */
export function cast(value: Value, to: Type, lenient = false): Value {
  if (to.kind === 'null') return value;
  const sql =
    converted(value, to, lenient) ?? refuse(`A ${typeName(value.type)} cannot be converted to ${typeName(to)}.`);
  const fromString = value.type.kind === 'text' || isJson(value.type);
  const zone = to.zone === MIXED ? (fromString ? zoneOfText(value.constant) : value.type.zone) : to.zone;
  const { zone: _, ...plain } = to;
  return { sql: limited(sql, value.type, to, lenient), type: zone ? { ...plain, zone } : plain };
}

/** The value as a number, as an operator or a numeric function takes it. */
export function numeric(value: Value): Value {
  if (isNumeric(value.type)) return value;
  if (value.type.kind === 'null') return cast(value, BIGINT);
  if (value.type.kind === 'boolean') refuse('Invalid argument type: a BOOLEAN is not a number.');
  return NUMERAL.test(value.constant?.trim() ?? '') ? numberValue(value.constant?.trim() ?? '') : cast(value, FLOAT);
}

/** The value as a date, time or timestamp. */
export function temporal(value: Value): Value {
  if (isNumeric(value.type)) refuse('Invalid argument type: a number is not a date or time.');
  return isMoment(value.type) || value.type.kind === 'time' ? value : cast(value, TIMESTAMP);
}

export const asInteger = (value: Value): string =>
  isFixed(value.type) && /^-?\d{1,9}$/.test(value.constant ?? '')
    ? `(${value.constant})`
    : typed(cast(value, BIGINT).sql, BIGINT).sql;
export const asBoolean = (value: Value): string => cast(value, BOOLEAN).sql;
export const asFloat = (value: Value): string => cast(value, FLOAT).sql;

function widerOf(a: Type, b: Type): Type {
  if (isFixed(a) && isFixed(b)) {
    const scale = Math.max(scaleOf(a), scaleOf(b));
    return numberType(Math.max(leadOf(a), leadOf(b)) + scale, scale);
  }
  if (isNumeric(a) && isNumeric(b)) return FLOAT;
  if (a.kind === 'text' && b.kind === 'text') {
    return a.length && b.length ? { kind: 'text', length: Math.max(a.length, b.length) } : TEXT;
  }
  if (a.kind === 'timestamptz' || b.kind === 'timestamptz') {
    return a.zone === b.zone ? { kind: 'timestamptz', zone: a.zone } : { kind: 'timestamptz', zone: MIXED };
  }
  if (isMoment(a) && isMoment(b)) return a.kind === b.kind && a.kind === 'date' ? a : TIMESTAMP;
  if (isJson(a) && isJson(b)) return typeName(a) === typeName(b) ? a : VARIANT;
  if (a.kind === b.kind) return a.kind === 'time' ? { kind: 'time' } : a;
  if ([a, b].some(({ kind }) => kind === 'boolean') && [a, b].some(isNumeric)) return BOOLEAN;
  refuse(`Incompatible types: ${typeName(a)} and ${typeName(b)}.`);
}

/** The type in which values meet, in a comparison, a CASE or a UNION. Text and VARIANT give way to the others. */
export function commonType(values: Value[]): Type {
  const present = values.filter(({ type }) => type.kind !== 'null');
  const firm = present.filter(({ type }) => type.kind !== 'text' && !isJson(type));
  const texts = present.filter(({ type }) => type.kind === 'text');
  const types = (firm.length > 0 ? firm : texts.length > 0 ? texts : present).map(({ type }) => type);
  if (types.length < present.length) {
    const loose = present.filter((value) => !firm.includes(value));
    if (types.some(isNumeric)) {
      types.push(
        ...loose.map((value) => (value.constant || isJson(value.type) ? numeric(value).type : numberType(38, 5))),
      );
    } else if (types.some(({ kind }) => kind === 'timestamptz')) {
      types.push(...loose.map(({ constant }): Type => ({ kind: 'timestamptz', zone: zoneOfText(constant) })));
    } else if (firm.length === 0) types.push(TEXT);
  }
  return types.length === 0 ? { kind: 'null' } : types.reduce(widerOf);
}

export function unify(values: Value[]): { sqls: string[]; type: Type } {
  const type = commonType(values);
  return { sqls: values.map((value) => cast(value, type).sql), type };
}

/** The text of an argument that the translation depends on. */
export function constantOf(value: Value, what: string): string {
  return value.constant ?? unsupported(`${what} that is not a constant`);
}

export const raise = (message: string): string => `error(${literal(message)})`;
