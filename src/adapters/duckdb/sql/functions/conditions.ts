import { asBoolean, numeric, unify } from '../types/casts.ts';
import { BOOLEAN, NULL, numberValue, truth, type Value } from '../types/values.ts';
import { plain, type Scalars } from './signature.ts';

/** The first result whose test holds, or else the last. */
export function choose(tests: string[], results: Value[]): Value {
  const { sqls, type } = unify(results);
  return {
    sql: `CASE ${tests.map((test, i) => `WHEN ${test} THEN ${sqls[i]}`).join(' ')} ELSE ${sqls.at(-1)} END`,
    type,
  };
}

export function coalesce(...values: Value[]): Value {
  const { sqls, type } = unify(values);
  return { sql: `COALESCE(${sqls.join(', ')})`, type };
}

const same = (a: Value, b: Value): string => unify([a, b]).sqls.join(' IS NOT DISTINCT FROM ');

function nullIf(a: Value, b: Value): Value {
  return { sql: `CASE WHEN ${unify([a, b]).sqls.join(' = ')} THEN NULL ELSE ${a.sql} END`, type: a.type };
}

function decode(subject: Value, ...rest: Value[]): Value {
  const otherwise = rest.length % 2 === 1 ? rest.pop() : undefined;
  const tests = rest.filter((_, i) => i % 2 === 0).map((option) => same(subject, option));
  return choose(tests, [...rest.filter((_, i) => i % 2 === 1), otherwise ?? NULL]);
}

const extreme =
  (name: string, strict: boolean) =>
  (...values: Value[]): Value => {
    const { sqls, type } = unify(values);
    const sql = `${name}(${sqls.join(', ')})`;
    return {
      sql: strict ? `CASE WHEN ${sqls.map((each) => `${each} IS NOT NULL`).join(' AND ')} THEN ${sql} END` : sql,
      type,
    };
  };

export const CONDITIONS: Scalars = {
  IFF: [3, 3, (test, yes, no) => choose([asBoolean(test)], [yes, no])],
  COALESCE: [1, Infinity, coalesce],
  'NVL IFNULL': [2, 2, coalesce],
  NVL2: [3, 3, (test, yes, no) => choose([`${test.sql} IS NOT NULL`], [yes, no])],
  NULLIF: [2, 2, nullIf],
  NULLIFZERO: [1, 1, (value) => nullIf(numeric(value), numberValue('0'))],
  ZEROIFNULL: [1, 1, (value) => coalesce(numeric(value), numberValue('0'))],
  DECODE: [3, Infinity, decode],
  EQUAL_NULL: [2, 2, (a, b) => truth(same(a, b))],
  GREATEST: [1, Infinity, extreme('greatest', true)],
  LEAST: [1, Infinity, extreme('least', true)],
  GREATEST_IGNORE_NULLS: [1, Infinity, extreme('greatest', false)],
  LEAST_IGNORE_NULLS: [1, Infinity, extreme('least', false)],
  BOOLAND: plain('ii', BOOLEAN, (a, b) => `${a} <> 0 AND ${b} <> 0`),
  BOOLOR: plain('ii', BOOLEAN, (a, b) => `${a} <> 0 OR ${b} <> 0`),
  BOOLXOR: plain('ii', BOOLEAN, (a, b) => `(${a} <> 0) <> (${b} <> 0)`),
  BOOLNOT: plain('i', BOOLEAN, (a) => `${a} = 0`),
};
