import type { ColumnType } from '../../model/columns.ts';
import { quote } from '../../model/object-names.ts';
import type { Dialect } from '../../model/ports/warehouse.ts';

/** The most digits that DuckDB keeps in 64 bits. Wider numbers are many times slower to read from text. */
const FAST_DIGITS = 18;

/** Past this, planning a list of constants takes longer than parsing one that holds them all. */
const LONG_LIST = 100;

export function literal(text: string): string {
  const quoted = `'${text.replaceAll("'", "''")}'`;
  return text.includes('\0') ? `(${quoted.replaceAll('\0', "' || chr(0) || '")})` : quoted;
}

export function nativeType(type: ColumnType): string {
  switch (type.kind) {
    case 'text':
      return 'VARCHAR';
    case 'integer':
      return type.digits === FAST_DIGITS ? 'BIGINT' : `DECIMAL(${type.digits},0)`;
    case 'decimal':
      return `DECIMAL(${type.digits},${type.scale})`;
    case 'float':
      return 'DOUBLE';
    case 'other':
      return type.native.startsWith('BINARY') ? 'BLOB' : 'JSON';
    default:
      return type.kind.toUpperCase();
  }
}

/** The type of a column that nobody declared in Snowflake's words. */
export function typeOfNative(native: string): ColumnType {
  const [, digits, scale] = /^DECIMAL\((\d+),\s*(\d+)\)$/.exec(native) ?? [];
  if (scale === '0') return { kind: 'integer', digits: Number(digits) };
  if (scale) return { kind: 'decimal', digits: Number(digits), scale: Number(scale) };
  if (/^U?HUGEINT$/.test(native)) return { kind: 'integer', digits: 38 };
  if (/^U?(TINYINT|SMALLINT|INTEGER|BIGINT)$/.test(native)) return { kind: 'integer', digits: FAST_DIGITS };
  if (native === 'VARCHAR') return { kind: 'text' };
  if (native === 'DOUBLE' || native === 'FLOAT') return { kind: 'float' };
  if (native === 'BOOLEAN') return { kind: 'boolean' };
  if (native === 'DATE') return { kind: 'date' };
  if (native === 'TIME') return { kind: 'time' };
  if (native === 'TIMESTAMP WITH TIME ZONE') return { kind: 'timestamptz' };
  if (native.startsWith('TIMESTAMP')) return { kind: 'timestamp' };
  return { kind: 'other', native: { JSON: 'VARIANT', BLOB: 'BINARY' }[native] ?? native };
}

function tryNumber(text: string, digits: number, scale: number): string {
  const exact = `TRY_CAST(${text} AS DECIMAL(${digits},${scale}))`;
  if (digits <= FAST_DIGITS || scale >= FAST_DIGITS) return exact;
  return `COALESCE(CAST(TRY_CAST(${text} AS DECIMAL(${FAST_DIGITS},${scale})) AS DECIMAL(${digits},${scale})), ${exact})`;
}

function tryCast(text: string, type: ColumnType): string {
  const native = nativeType(type);
  switch (type.kind) {
    case 'integer':
    case 'decimal': {
      // DuckDB alone reads 1_000 as a number.
      const number = tryNumber(text, type.digits, type.kind === 'decimal' ? type.scale : 0);
      return `CASE WHEN NOT contains(${text}, '_') THEN CAST(${number} AS ${native}) END`;
    }
    case 'float':
      return `CASE WHEN NOT contains(${text}, '_') THEN TRY_CAST(${text} AS DOUBLE) END`;
    case 'date':
    case 'timestamp':
    case 'timestamptz':
      // DuckDB alone reads 'epoch', 'infinity' and 31-01-15 as dates.
      return `CASE WHEN (${text}) LIKE '____-%' THEN TRY_CAST(${text} AS ${native}) END`;
    default:
      return `TRY_CAST(${text} AS ${native})`;
  }
}

function toText(value: string, type: ColumnType): string {
  const text = `CAST(${value} AS VARCHAR)`;
  switch (type.kind) {
    case 'decimal':
      // A decimal with no room before its point prints as .5
      return `regexp_replace(regexp_replace(${text}, '([.][0-9]*[1-9])0+$|[.]0+$', '\\1'), '^(-?)([.]|$)', '\\10\\2')`;
    case 'float':
      return `regexp_replace(${text}, '[.]0$', '')`;
    case 'timestamptz':
      return `(CAST(CAST(${value} AS TIMESTAMP) AS VARCHAR) || '+00:00')`;
    default:
      return text;
  }
}

export const dialect: Dialect = {
  type: nativeType,
  literal,
  texts: (texts) =>
    texts.length > LONG_LIST
      ? `SELECT unnest(from_json(${literal(JSON.stringify(texts))}, '["VARCHAR"]'))`
      : texts.map(literal).join(', '),
  matches: (value, pattern) => `regexp_full_match(${value}, ${literal(pattern)})`,
  extract: (value, pattern, group) => `NULLIF(regexp_extract(${value}, ${literal(pattern)}, ${group}), '')`,
  replaceAll: (value, pattern, text) =>
    `regexp_replace(${value}, ${literal(pattern)}, ${literal(text.replaceAll('\\', '\\\\'))}, 'g')`,
  tryCast,
  toText,
  record(alias, columns) {
    const fields = columns.map(({ name, type }) => `${literal(name)}, ${toText(`${alias}.${quote(name)}`, type)}`);
    return `CAST(json_object(${fields.join(', ')}) AS VARCHAR)`;
  },
  field: (record, name) =>
    `json_extract_string(${record}, ${literal(`/${name.replaceAll('~', '~0').replaceAll('/', '~1')}`)})`,
  // DuckDB takes several times as long to plan a tree of CASEs.
  band: (constants, number, width) =>
    `[${constants.join(', ')}][LEAST(GREATEST(CAST(${number} AS BIGINT) // ${width}, 0) + 1, ${constants.length})]`,
  later: (time, microseconds) => `(${time} + to_microseconds(CAST(${microseconds} AS BIGINT)))`,
  now: (seconds = 0) => `make_timestamp(epoch_us(now()) + ${Math.round(seconds * 1e6)})`,
};
