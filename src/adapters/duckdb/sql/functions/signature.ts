import { refuse } from '../reading/cursor.ts';
import { asBoolean, asFloat, asInteger, asText, cast, temporal } from '../types/casts.ts';
import { ARRAY, isBinary, type Type, typed, VARIANT, type Value } from '../types/values.ts';
import { wallClock } from '../types/zones.ts';

export type Scalar = [fewest: number, most: number, compile: (...args: Value[]) => Value];
/** Functions by name. A key may hold several names, with spaces between. */
export type Scalars = Record<string, Scalar>;

const READERS: Record<string, (value: Value) => string> = {
  t: (value) =>
    isBinary(value.type) ? refuse('A text function of BINARY is not supported on the laptop.') : asText(value),
  i: asInteger,
  f: asFloat,
  b: asBoolean,
  m: (value) => wallClock(temporal(value)),
  v: (value) => cast(value, VARIANT).sql,
  a: (value) => `CAST(${cast(value, ARRAY).sql} AS JSON[])`,
};

/**
 * A function with fixed types. `parameters` has a letter for each: text, integer, float, boolean, moment, variant or
 * array, in upper case if it may be left out. `sql` is DuckDB's name for the function, or builds the call.
 */
export function plain(parameters: string, type: Type, sql: string | ((...args: string[]) => string)): Scalar {
  const compile = (...values: Value[]): Value => {
    const args = values.map((value, i) => READERS[parameters.charAt(i).toLowerCase()]?.(value) ?? value.sql);
    return typed(typeof sql === 'string' ? `${sql}(${args.join(', ')})` : sql(...args), type);
  };
  return [parameters.replace(/[A-Z]/g, '').length, parameters.length, compile];
}

export function byName<T>(table: Record<string, T>): Record<string, T> {
  return Object.fromEntries(
    Object.entries(table).flatMap(([names, entry]) => names.split(' ').map((name) => [name, entry])),
  );
}
