import type { ColumnType } from '../../model/columns.ts';
import type { Dialect } from '../../model/ports/warehouse.ts';
import { stringLiteral } from '../../sql/literals.ts';
import { snowflakeType } from '../../sql/types.ts';

const NUMERIC = '^[-+]?[.]?[0-9].*$';
const DATED = '^[0-9]{4}-[0-9]{2}-[0-9]{2}.*$';

/** Snowflake's casts are generous: `E` is the number 0, and `20240131` is a moment in 1970. */
const SHAPES: Partial<Record<ColumnType['kind'], string>> = {
  integer: NUMERIC,
  decimal: NUMERIC,
  float: NUMERIC,
  date: DATED,
  time: '^[0-9]{1,2}:.*$',
  timestamp: DATED,
  timestamptz: DATED,
};

function tryCast(text: string, to: ColumnType): string {
  // TRY_CAST refuses a NULL that has no type.
  if (text === 'NULL') return `CAST(NULL AS ${snowflakeType(to)})`;
  if (to.kind === 'other') {
    // TRY_CAST takes no semi-structured or binary type.
    return `CAST(${/^(VARIANT|OBJECT|ARRAY)/.test(to.native) ? `TRY_PARSE_JSON(${text})` : text} AS ${to.native})`;
  }
  const shape = SHAPES[to.kind];
  return `TRY_CAST(${shape === undefined ? text : `REGEXP_SUBSTR(${text}, '${shape}')`} AS ${snowflakeType(to)})`;
}

/** The text must hold a point, or zeros before it would go too. */
function withoutTrailingZeros(text: string): string {
  return `RTRIM(RTRIM(${text}, '0'), '.')`;
}

const TIMESTAMP_FORMAT = "'YYYY-MM-DD HH24:MI:SS.FF9'";

function toText(value: string, of: ColumnType): string {
  const plain = `CAST(${value} AS VARCHAR)`;
  switch (of.kind) {
    case 'decimal':
      return of.scale === 0 ? plain : withoutTrailingZeros(`CAST(CAST(${value} AS ${snowflakeType(of)}) AS VARCHAR)`);
    case 'float':
      // The plain form may round. Seventeen digits hold any double.
      return `IFF(TRY_CAST(${plain} AS FLOAT) = ${value}, ${plain}, TRIM(TO_CHAR(${value}, '9.${'0'.repeat(16)}EEEEE')))`;
    case 'date':
      return `TO_CHAR(${value}, 'YYYY-MM-DD')`;
    case 'time':
      return withoutTrailingZeros(`TO_CHAR(${value}, 'HH24:MI:SS.FF9')`);
    case 'timestamp':
      return withoutTrailingZeros(`TO_CHAR(${value}, ${TIMESTAMP_FORMAT})`);
    case 'timestamptz':
      return `(${withoutTrailingZeros(`TO_CHAR(CONVERT_TIMEZONE('UTC', ${value}), ${TIMESTAMP_FORMAT})`)} || '+00:00')`;
    default:
      return plain;
  }
}

export const dialect: Dialect = {
  type: snowflakeType,
  literal: stringLiteral,
  tryCast,
  toText,
  // The reference describes the anchoring as adding ^ and $, which would bind to only the ends of a|b.
  matches: (value, pattern) => `REGEXP_LIKE(${value}, ${stringLiteral(`(${pattern})`)})`,
  extract: (value, pattern, group) =>
    `NULLIF(REGEXP_SUBSTR(${value}, ${stringLiteral(pattern)}${group === 0 ? '' : `, 1, 1, 'e', ${group}`}), '')`,
  replaceAll: (value, pattern, text) =>
    `REGEXP_REPLACE(${value}, ${stringLiteral(pattern)}, ${stringLiteral(text.replaceAll('\\', '\\\\'))})`,
  now: (seconds = 0) =>
    seconds === 0 ? 'SYSDATE()' : `DATEADD(MILLISECOND, ${Math.round(seconds * 1000)}, SYSDATE())`,
};
