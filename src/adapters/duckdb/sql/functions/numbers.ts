import { unsupported } from '../reading/cursor.ts';
import { asInteger, constantOf, numeric, raise } from '../types/casts.ts';
import {
  BIGINT,
  FLOAT,
  INTEGER,
  isMoment,
  leadOf,
  numberType,
  numberValue,
  scaleOf,
  typed,
  type Value,
} from '../types/values.ts';
import { calculate } from './arithmetic.ts';
import { choose } from './conditions.ts';
import { truncate } from './dates.ts';
import { plain, type Scalar, type Scalars } from './signature.ts';

type Rounding = 'round' | 'trunc' | 'ceil' | 'floor' | 'even';

function rounded(way: Rounding, input: Value, places?: Value): Value {
  const { sql, type } = numeric(input);
  if (type.kind === 'float') {
    if (way === 'even') unsupported('HALF_TO_EVEN on a FLOAT');
    const factor = `pow(10, ${places ? asInteger(places) : 0})`;
    return { sql: `(${way}(${sql} * ${factor}) / ${factor})`, type };
  }
  if (places?.type.kind === 'null') return typed('NULL', type);
  const digits = places ? Number(constantOf(places, 'A scale')) : 0;
  if (digits >= scaleOf(type)) return { sql, type };
  const scale = Math.max(digits, 0);
  const wide = `CAST(${sql} AS DECIMAL(38,${scaleOf(type)}))`;
  const [cut, near, step] = [`trunc(${wide}, ${digits})`, `round(${wide}, ${digits})`, numberValue(`1e${-digits}`).sql];
  const twoSteps = `CAST(CAST(${near} AS DECIMAL(38,${scale})) * ${numberValue(`1e${scale}`).sql} AS HUGEINT) % ${2 * 10 ** (scale - digits)}`;
  const results: Record<Rounding, string> = {
    round: near,
    trunc: cut,
    ceil: `${cut} + CASE WHEN ${wide} > ${cut} THEN ${step} ELSE 0 END`,
    floor: `${cut} - CASE WHEN ${wide} < ${cut} THEN ${step} ELSE 0 END`,
    even: `CASE WHEN abs(${wide} - ${cut}) * 2 = ${step} AND ${twoSteps} <> 0 THEN ${cut} ELSE ${near} END`,
  };
  return typed(results[way], numberType(leadOf(type) + 1 + scale, scale));
}

function round(value: Value, places?: Value, mode?: Value): Value {
  const name = mode ? constantOf(mode, 'A rounding mode').toUpperCase() : 'HALF_AWAY_FROM_ZERO';
  if (name !== 'HALF_TO_EVEN' && name !== 'HALF_AWAY_FROM_ZERO') unsupported(`The rounding mode ${name}`);
  return rounded(name === 'HALF_TO_EVEN' ? 'even' : 'round', value, places);
}

function divideOrZero(a: Value, b: Value, alsoNull: boolean): Value {
  const divisor = alsoNull ? `COALESCE(${numeric(b).sql}, 0)` : numeric(b).sql;
  return choose([`${divisor} = 0 AND ${a.sql} IS NOT NULL`], [numberValue('0'), calculate('/', a, b)]);
}

const real = (name: string): Scalar => plain('f', FLOAT, name);
const bits = (sql: (a: string, b: string) => string): Scalar =>
  plain('ii', INTEGER, (a, b) => sql(`CAST(${a} AS HUGEINT)`, `CAST(${b} AS HUGEINT)`));

export const NUMBERS: Scalars = {
  ABS: [1, 1, (value) => typed(`abs(${numeric(value).sql})`, numeric(value).type)],
  SIGN: [
    1,
    1,
    (value) => typed(`sign(${numeric(value).sql})`, numeric(value).type.kind === 'float' ? FLOAT : numberType(2, 0)),
  ],
  ROUND: [1, 3, round],
  CEIL: [1, 2, (value, places?: Value) => rounded('ceil', value, places)],
  FLOOR: [1, 2, (value, places?: Value) => rounded('floor', value, places)],
  'TRUNC TRUNCATE': [
    1,
    2,
    (value, by?: Value) => (by && isMoment(value.type) ? truncate(by, value) : rounded('trunc', value, by)),
  ],
  MOD: [2, 2, (a, b) => calculate('%', a, b)],
  DIV0: [2, 2, (a, b) => divideOrZero(a, b, false)],
  DIV0NULL: [2, 2, (a, b) => divideOrZero(a, b, true)],
  'POW POWER': plain('ff', FLOAT, 'pow'),
  SQUARE: plain('f', FLOAT, (x) => `pow(${x}, 2)`),
  LOG: plain(
    'ff',
    FLOAT,
    (base, x) => `CASE WHEN ${base} = 1 THEN ${raise('LOG has no base 1')} ELSE log(${base}, ${x}) END`,
  ),
  ATAN2: plain('ff', FLOAT, 'atan2'),
  PI: plain('', FLOAT, 'pi'),
  ...Object.fromEntries(
    'SQRT CBRT EXP LN SIN COS TAN COT ASIN ACOS ATAN SINH COSH TANH DEGREES RADIANS'
      .split(' ')
      .map((name) => [name, real(name)]),
  ),
  FACTORIAL: plain('i', INTEGER, (n) => `factorial(CAST(${n} AS INTEGER))`),
  BITAND: bits((a, b) => `${a} & ${b}`),
  BITOR: bits((a, b) => `${a} | ${b}`),
  BITXOR: bits((a, b) => `xor(${a}, ${b})`),
  BITSHIFTLEFT: bits((a, b) => `${a} << ${b}`),
  BITSHIFTRIGHT: bits((a, b) => `${a} >> ${b}`),
  BITNOT: plain('i', INTEGER, (a) => `~${a}`),
  WIDTH_BUCKET: plain(
    'fffi',
    BIGINT,
    (x, low, high, count) =>
      `CASE WHEN ${x} < ${low} THEN 0 WHEN ${x} >= ${high} THEN ${count} + 1 ELSE floor((${x} - ${low}) * ${count} / (${high} - ${low})) + 1 END`,
  ),
  'SEQ4 SEQ8': plain('', BIGINT, () => 'row_number() OVER () - 1'),
  RANDOM: plain('', numberType(19, 0), () => '(random() - 0.5) * 18446744073709000000'),
  UNIFORM: [
    3,
    3,
    (low, high, generator) => {
      if (!generator.sql.includes('random()')) unsupported('UNIFORM with a generator other than RANDOM()');
      if (low.type.kind === 'integer' && high.type.kind === 'integer') {
        return typed(`${low.sql} + floor(random() * (${asInteger(high)} - ${asInteger(low)} + 1))`, BIGINT);
      }
      const span = calculate('-', high, low);
      return typed(`${numeric(low).sql} + random() * ${span.sql}`, span.type);
    },
  ],
};
