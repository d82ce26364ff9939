import type { ColumnType } from '../../model/columns.ts';
import { floatText, withoutTrailingZeros } from '../../model/float-text.ts';
import { quote } from '../../model/object-names.ts';
import type { Dialect } from '../../model/ports/warehouse.ts';
import { bandSql } from '../../sql/bands.ts';
import { stringLiteral } from '../../sql/literals.ts';
import { snowflakeType } from '../../sql/types.ts';

const NUMERIC = '^[-+]?[.]?[0-9].*$';
const SEMI_STRUCTURED = /^(VARIANT|OBJECT|ARRAY)/;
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

/** Regular expressions refuse collated text, which a table inherits from DEFAULT_DDL_COLLATION. */
function uncollated(text: string): string {
  return `COLLATE(${text}, '')`;
}

function tryCast(text: string, to: ColumnType): string {
  // TRY_CAST refuses a NULL that has no type.
  if (text === 'NULL') return `CAST(NULL AS ${snowflakeType(to)})`;
  if (to.kind === 'other') {
    // TRY_CAST takes no semi-structured or binary type.
    return `CAST(${SEMI_STRUCTURED.test(to.native) ? `TRY_PARSE_JSON(${text})` : text} AS ${to.native})`;
  }
  const shape = SHAPES[to.kind];
  return `TRY_CAST(${shape === undefined ? text : `REGEXP_SUBSTR(${uncollated(text)}, '${shape}')`} AS ${snowflakeType(to)})`;
}

const TIMESTAMP_FORMAT = "'YYYY-MM-DD HH24:MI:SS.FF9'";

function toText(value: string, of: ColumnType): string {
  const plain = `CAST(${value} AS VARCHAR)`;
  switch (of.kind) {
    case 'text':
      return uncollated(plain);
    case 'decimal':
      return of.scale === 0 ? plain : withoutTrailingZeros(`CAST(CAST(${value} AS ${snowflakeType(of)}) AS VARCHAR)`);
    case 'float':
      return floatText(value);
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

/** `toText` would lose a timestamp's offset, and the quotes of a VARIANT that is a string. */
function exactText(value: string, of: ColumnType): string {
  if (of.kind === 'timestamptz') return `TO_CHAR(${value}, 'YYYY-MM-DD HH24:MI:SS.FF9TZH:TZM')`;
  return of.kind === 'other' && SEMI_STRUCTURED.test(of.native) ? `TO_JSON(${value})` : toText(value, of);
}

export const dialect: Dialect = {
  type: snowflakeType,
  literal: stringLiteral,
  texts: (texts) => texts.map(stringLiteral).join(', '),
  tryCast,
  toText,
  // The reference describes the anchoring as adding ^ and $, which would bind to only the ends of a|b.
  matches: (value, pattern) => `REGEXP_LIKE(${uncollated(value)}, ${stringLiteral(`(${pattern})`)})`,
  extract: (value, pattern, group) =>
    `NULLIF(REGEXP_SUBSTR(${uncollated(value)}, ${stringLiteral(pattern)}${group === 0 ? '' : `, 1, 1, 'e', ${group}`}), '')`,
  replaceAll: (value, pattern, text) =>
    `REGEXP_REPLACE(${uncollated(value)}, ${stringLiteral(pattern)}, ${stringLiteral(text.replaceAll('\\', '\\\\'))})`,
  record(alias, columns) {
    const fields = columns.map(
      ({ name, type }) => `${stringLiteral(name)}, ${exactText(`${alias}.${quote(name)}`, type)}`,
    );
    return `TO_JSON(OBJECT_CONSTRUCT(${fields.join(', ')}))`;
  },
  field: (record, name) => `CAST(GET(PARSE_JSON(${record}), ${stringLiteral(name)}) AS VARCHAR)`,
  band: bandSql,
  later: (time, microseconds) => `DATEADD(MICROSECOND, ${microseconds}, ${time})`,
  now: (seconds = 0) =>
    seconds === 0 ? 'SYSDATE()' : `DATEADD(MILLISECOND, ${Math.round(seconds * 1000)}, SYSDATE())`,
};
