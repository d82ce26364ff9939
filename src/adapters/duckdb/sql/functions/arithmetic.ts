import { asFloat, cast, numeric, raise } from '../types/casts.ts';
import { FLOAT, leadOf, native, numberType, scaleOf, type Type, typed, type Value } from '../types/values.ts';

const power = (exponent: number): string => `CAST('1${'0'.repeat(exponent)}' AS HUGEINT)`;

/** DuckDB works in the width of the operands, and overflows there even if the result's type has room. */
function roomy({ sql, type }: Value, digits: number): string {
  return `CAST(${sql} AS DECIMAL(${digits <= 18 ? 18 : 38},${scaleOf(type)}))`;
}

/** The number's digits without its point. */
function unscaled(value: Value): string {
  const scale = scaleOf(value.type);
  return `CAST(${scale === 0 ? value.sql : `${roomy(value, 38)} * ${power(scale)}`} AS HUGEINT)`;
}

function scaled(digits: string, scale: number): string {
  return `CAST(${digits} AS DECIMAL(38,0))${scale === 0 ? '' : ` * CAST('1e-${scale}' AS DECIMAL(38,${scale}))`}`;
}

function nonZero(a: Value, b: Value): Value {
  if (Number(b.constant)) return b;
  return {
    ...b,
    sql: `CASE WHEN ${b.sql} = 0 AND ${a.sql} IS NOT NULL THEN ${raise('Division by zero')} ELSE ${b.sql} END`,
  };
}

/** `a / b` exactly, rounded half away from zero to the scale of `type`, or cut off there. DuckDB would use a DOUBLE. */
export function quotient(a: Value, b: Value, type: Type, rounded = true): Value {
  const scale = scaleOf(type) + Number(rounded);
  const shift = scale - scaleOf(a.type) + scaleOf(b.type);
  return typed(scaled(`${unscaled(a)} * ${power(shift)} // ${unscaled(b)}`, scale), type);
}

export function quotientType(a: Type, b: Type): Type {
  const scale = Math.max(scaleOf(a), Math.min(scaleOf(a) + 6, 12));
  return numberType(leadOf(a) + scaleOf(b) + scale, scale);
}

export type Operator = '+' | '-' | '*' | '/' | '%';

/** Arithmetic with Snowflake's precision and scale. */
export function calculate(operator: Operator, left: Value, right: Value): Value {
  const a = numeric(left);
  const b = operator === '/' || operator === '%' ? nonZero(a, numeric(right)) : numeric(right);
  if (a.type.kind === 'float' || b.type.kind === 'float') {
    return {
      sql: operator === '%' ? `(${asFloat(a)} % ${asFloat(b)})` : `(${asFloat(a)} ${operator} ${asFloat(b)})`,
      type: FLOAT,
    };
  }
  if (operator === '/') return quotient(a, b, quotientType(a.type, b.type));
  const [s1, s2] = [scaleOf(a.type), scaleOf(b.type)];
  if (operator === '*') {
    const lead = leadOf(a.type) + leadOf(b.type);
    const scale = Math.min(s1 + s2, Math.max(s1, s2, 12));
    return typed(`${roomy(a, lead + s1 + s2)} * ${roomy(b, lead + s1 + s2)}`, numberType(lead + scale, scale));
  }
  const scale = Math.max(s1, s2);
  const digits = Math.max(leadOf(a.type), leadOf(b.type)) + scale + (operator === '%' ? 0 : 1);
  const type = numberType(digits, scale);
  const operand = (value: Value): Value => cast(value, numberType(digits < 18 ? 17 : 38, scale));
  if (operator === '%') return typed(scaled(`${unscaled(operand(a))} % ${unscaled(operand(b))}`, scale), type);
  return typed(`${operand(a).sql} ${operator} ${operand(b).sql}`, type);
}

export function negate(value: Value): Value {
  const { sql, type, constant } = numeric(value);
  const negative = constant?.startsWith('-') ? constant.slice(1) : constant && `-${constant}`;
  return { sql: `CAST(-${sql} AS ${native(type)})`, type, constant: negative };
}
