import { refuse, unsupported } from '../reading/cursor.ts';
import { asBoolean, asFloat, asText, cast, constantOf, numeric } from '../types/casts.ts';
import {
  ARRAY,
  BIGINT,
  BOOLEAN,
  FLOAT,
  isJson,
  leadOf,
  numberType,
  numberValue,
  OBJECT,
  scaleOf,
  sqlOf,
  stringValue,
  TEXT,
  type Type,
  typed,
  VARIANT,
  type Value,
} from '../types/values.ts';
import { calculate, quotient, quotientType } from './arithmetic.ts';
import { byName } from './signature.ts';
import { objectOf } from './variants.ts';

/** What stands around the arguments of an aggregate or window function. */
export interface Grouping {
  distinct: '' | 'DISTINCT ';
  nulls: '' | ' IGNORE NULLS';
  /** WITHIN GROUP. */
  order: (Value & { direction: string })[];
  /** Whether the window has no ORDER BY, or a frame of ROWS. */
  byRows: boolean;
  /** The OVER clause, if there is one, with `frame` unless it has its own. */
  over(frame?: string): string;
}

export type Grouped = [fewest: number, most: number, compile: (grouping: Grouping, ...args: Value[]) => Value];

export const PLAIN: Grouping = { distinct: '', nulls: '', order: [], byRows: false, over: () => '' };

const call = (grouping: Grouping, name: string, args: string, filter?: string): string =>
  `${name}(${grouping.distinct}${args})${filter ? ` FILTER (${filter})` : ''}${grouping.over()}`;

function count(grouping: Grouping, ...values: Value[]): Value {
  if (values.length <= 1) return { sql: call(grouping, 'count', values[0]?.sql ?? '*'), type: BIGINT };
  const present = values.map(({ sql }) => `${sql} IS NOT NULL`).join(' AND ');
  return { sql: call(grouping, 'count', `CASE WHEN ${present} THEN row(${sqlOf(values)}) END`), type: BIGINT };
}

export function sum(grouping: Grouping, input: Value): Value {
  const { sql, type } = numeric(input);
  const total = type.kind === 'float' ? FLOAT : numberType(leadOf(type) + scaleOf(type) + 12, scaleOf(type));
  return typed(call(grouping, 'sum', sql), total);
}

/** The average of exact numbers is exact: six more decimals, or three over a window of rows. */
function average(grouping: Grouping, input: Value): Value {
  const value = numeric(input);
  if (value.type.kind === 'float') return { sql: call(grouping, 'avg', value.sql), type: FLOAT };
  const total = sum(grouping, value);
  const scale = Math.min(scaleOf(value.type) + 3, 37);
  const type = grouping.byRows ? numberType(leadOf(total.type) + scale, scale) : quotientType(total.type, BIGINT);
  return quotient(total, count(grouping, value), type, !grouping.byRows);
}

function comparable(value: Value): Value {
  return isJson(value.type) ? unsupported('Ordering VARIANT values', 'Cast them first.') : value;
}

const picking = (name: string): Grouped => [
  1,
  1,
  (grouping, value) => ({ sql: call(grouping, name, comparable(value).sql), type: value.type }),
];
const pickingBy = (name: string): Grouped => [
  2,
  2,
  (grouping, value, key) => ({ sql: call(grouping, name, sqlOf([value, comparable(key)])), type: value.type }),
];
const statistic = (name: string, arity = 1): Grouped => [
  arity,
  arity,
  (grouping, ...values) => ({
    sql: `NULLIF(${call(grouping, name, values.map(asFloat).join(', '))}, 'NaN')`,
    type: FLOAT,
  }),
];
const logical = (name: string): Grouped => [
  1,
  1,
  (grouping, value) => ({ sql: call(grouping, name, asBoolean(value)), type: BOOLEAN }),
];

function variance(name: string): Grouped {
  const compile = (grouping: Grouping, input: Value): Value => {
    const { type } = numeric(input);
    const result = statistic(name)[2](grouping, input);
    return type.kind === 'float'
      ? result
      : cast(result, numberType(38, Math.max(scaleOf(type), Math.min(12, 2 * scaleOf(type) + 6))));
  };
  return [1, 1, compile];
}

/** The values that are not NULL as a DuckDB list, in the order of WITHIN GROUP. */
function collect(grouping: Grouping, value: Value): string {
  const keys = grouping.order.map(({ sql, direction }) => `${sql} ${direction}`).join(', ');
  return call(grouping, 'list', `${value.sql}${keys && ` ORDER BY ${keys}`}`, `${value.sql} IS NOT NULL`);
}

const each = (list: string, value: Value, type: Type): string =>
  `list_transform(${list}, lambda item: ${cast({ sql: 'item', type: value.type }, type).sql})`;

function listagg(grouping: Grouping, value: Value, separator = stringValue('')): Value {
  constantOf(separator, 'A separator');
  return typed(
    `COALESCE(list_aggregate(${each(collect(grouping, value), value, TEXT)}, 'string_agg', ${asText(separator)}), '')`,
    TEXT,
  );
}

const arrayOf = (grouping: Grouping, value: Value): Value =>
  typed(`COALESCE(to_json(${each(collect(grouping, value), value, VARIANT)}), '[]')`, ARRAY);

function percentile(grouping: Grouping, fraction: Value, continuous: boolean): Value {
  const [key] = grouping.order;
  if (!key) refuse('A percentile needs WITHIN GROUP (ORDER BY …).');
  const share = Number(constantOf(fraction, 'A percentile'));
  const value = numeric(key);
  const signed = key.direction.startsWith('DESC') ? -share : share;
  if (!continuous) return { sql: call(grouping, 'quantile_disc', `${value.sql}, ${signed}`), type: value.type };
  const scale = scaleOf(value.type) + 3;
  const type = value.type.kind === 'float' ? FLOAT : numberType(leadOf(value.type) + scale, scale);
  const list = collect({ ...grouping, order: [{ ...value, direction: key.direction }] }, value);
  // DuckDB interpolates decimals through a DOUBLE.
  const rank = calculate('*', numberValue(String(share)), { sql: `(${count(grouping, value).sql} - 1)`, type: BIGINT });
  const at = (way: string): Value => ({ sql: `(${list})[CAST(${way}(${rank.sql}) AS BIGINT) + 1]`, type: value.type });
  const weight = calculate('%', rank, numberValue('1'));
  return cast(calculate('+', at('floor'), calculate('*', weight, calculate('-', at('ceil'), at('floor')))), type);
}

export const AGGREGATES = byName<Grouped>({
  COUNT: [0, Infinity, count],
  COUNT_IF: [
    1,
    1,
    (grouping, test) => ({ sql: call(grouping, 'count', `CASE WHEN ${asBoolean(test)} THEN 1 END`), type: BIGINT }),
  ],
  SUM: [1, 1, sum],
  AVG: [1, 1, average],
  MIN: picking('min'),
  MAX: picking('max'),
  ANY_VALUE: [1, 1, (grouping, value) => ({ sql: call(grouping, 'first', value.sql), type: value.type })],
  MODE: picking('mode'),
  MIN_BY: pickingBy('arg_min_null'),
  MAX_BY: pickingBy('arg_max_null'),
  MEDIAN: [
    1,
    1,
    (grouping, value) => percentile({ ...grouping, order: [{ ...value, direction: 'ASC' }] }, numberValue('0.5'), true),
  ],
  PERCENTILE_CONT: [1, 1, (grouping, fraction) => percentile(grouping, fraction, true)],
  PERCENTILE_DISC: [1, 1, (grouping, fraction) => percentile(grouping, fraction, false)],
  'APPROX_COUNT_DISTINCT HLL': [
    1,
    Infinity,
    (grouping, ...values) => count({ ...grouping, distinct: 'DISTINCT ' }, ...values),
  ],
  'STDDEV STDDEV_SAMP': statistic('stddev_samp'),
  STDDEV_POP: statistic('stddev_pop'),
  'VARIANCE VARIANCE_SAMP VAR_SAMP': variance('var_samp'),
  'VARIANCE_POP VAR_POP': variance('var_pop'),
  CORR: statistic('corr', 2),
  COVAR_POP: statistic('covar_pop', 2),
  COVAR_SAMP: statistic('covar_samp', 2),
  REGR_SLOPE: statistic('regr_slope', 2),
  REGR_INTERCEPT: statistic('regr_intercept', 2),
  BOOLAND_AGG: logical('bool_and'),
  BOOLOR_AGG: logical('bool_or'),
  LISTAGG: [1, 2, listagg],
  'ARRAY_AGG ARRAYAGG': [1, 1, arrayOf],
  ARRAY_UNIQUE_AGG: [1, 1, (grouping, value) => arrayOf({ ...grouping, distinct: 'DISTINCT ' }, value)],
  OBJECT_AGG: [
    2,
    2,
    (grouping, key, value) =>
      typed(
        `COALESCE(${objectOf(call(grouping, 'list', `{k: ${asText(key)}, v: ${cast(value, VARIANT).sql}}`), false)}, '{}')`,
        OBJECT,
      ),
  ],
  'GROUPING GROUPING_ID': [1, Infinity, (_, ...keys) => typed(`grouping(${sqlOf(keys)})`, BIGINT)],
});
