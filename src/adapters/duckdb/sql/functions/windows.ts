import { asInteger, unify } from '../types/casts.ts';
import { BIGINT, FLOAT, NULL, type Type, type Value } from '../types/values.ts';
import { type Grouped, sum } from './aggregates.ts';
import { calculate } from './arithmetic.ts';

/** Snowflake's default frame for these functions, where the standard's ends at the current row. */
const WHOLE = 'ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING';

const ranking = (name: string, type: Type): Grouped => [0, 0, ({ over }) => ({ sql: `${name}()${over()}`, type })];

const shifting = (name: string): Grouped => [
  1,
  3,
  ({ over, nulls }, value, offset?: Value, fallback = NULL) => {
    const { sqls, type } = unify([value, fallback]);
    return { sql: `${name}(${sqls[0]}, ${offset ? asInteger(offset) : 1}, ${sqls[1]}${nulls})${over()}`, type };
  },
];

const picking = (name: string, arity: number): Grouped => [
  arity,
  arity,
  ({ over, nulls }, { sql, type }, n?: Value) => ({
    sql: `${name}(${sql}${n ? `, ${asInteger(n)}` : ''}${nulls})${over(WHOLE)}`,
    type,
  }),
];

export const WINDOWED: Record<string, Grouped> = {
  ROW_NUMBER: ranking('row_number', BIGINT),
  RANK: ranking('rank', BIGINT),
  DENSE_RANK: ranking('dense_rank', BIGINT),
  PERCENT_RANK: ranking('percent_rank', FLOAT),
  CUME_DIST: ranking('cume_dist', FLOAT),
  NTILE: [1, 1, ({ over }, buckets) => ({ sql: `ntile(${asInteger(buckets)})${over()}`, type: BIGINT })],
  LAG: shifting('lag'),
  LEAD: shifting('lead'),
  FIRST_VALUE: picking('first_value', 1),
  LAST_VALUE: picking('last_value', 1),
  NTH_VALUE: picking('nth_value', 2),
  RATIO_TO_REPORT: [
    1,
    1,
    (grouping, value) => calculate('/', value, sum({ ...grouping, over: () => grouping.over(WHOLE) }, value)),
  ],
};
