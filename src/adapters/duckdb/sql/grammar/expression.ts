import { calculate, negate, type Operator } from '../functions/arithmetic.ts';
import { addTo } from '../functions/dates.ts';
import { like, matchesWhole } from '../functions/patterns.ts';
import { concatenate } from '../functions/text.ts';
import { member } from '../functions/variants.ts';
import { type Cursor, refuse, unsupported } from '../reading/cursor.ts';
import { type Expression, relationOf, type Scope, sourceOf } from '../scope.ts';
import { asBoolean, cast, commonType, numeric, unify } from '../types/casts.ts';
import { parseType } from '../types/type-names.ts';
import { BIGINT, isMoment, numberValue, sqlOf, stringValue, truth, typed, type Value } from '../types/values.ts';
import { parsePrimary } from './primary.ts';
import { parseQuery } from './query.ts';

const COMPARISONS = ['=', '<>', '!=', '<=', '>=', '<', '>'];

const membersOf = (expression: Expression, scope: Scope): Value[] =>
  (expression.tuple ?? [expression]).map((part) => part(scope));
const row = (sqls: string[]): string => `(${sqls.join(', ')})`;

export function compare(a: Value, operator: string, b: Value): Value {
  return truth(unify([a, b]).sqls.join(` ${operator} `));
}

function compareRows(left: Value[], operator: string, right: Value[]): string {
  if (left.length !== right.length) refuse(`${left.length} values cannot be compared with ${right.length}.`);
  const pairs = left.map((value, i) => compare(value, operator, right[i] as Value));
  if (pairs.length > 1 && !['=', '<>', '!='].includes(operator)) unsupported(`Comparing rows with ${operator}`);
  return `(${sqlOf(pairs, operator === '=' ? ' AND ' : ' OR ')})`;
}

function parseAgainstQuery(cursor: Cursor, left: Expression, operator: string): Expression {
  const query = cursor.parenthesized(() => parseQuery(cursor));
  return (scope) => {
    const values = membersOf(left, scope);
    const { sql, fields } = sourceOf(scope, relationOf(query(scope)));
    if (values.length !== fields.length) refuse(`The subquery gives ${fields.length} columns for ${values.length}.`);
    if (values.length > 1) {
      const equal = compareRows(values, '=', fields);
      const exists = (condition: string): string => `EXISTS (SELECT 1 FROM ${sql} WHERE ${condition})`;
      if (operator !== 'IN') unsupported(`Comparing rows with ${operator}`);
      return truth(`CASE WHEN ${exists(equal)} THEN true WHEN NOT ${exists(`${equal} IS NULL`)} THEN false END`);
    }
    const [a, b] = unify([...values, ...fields]).sqls;
    return truth(`${a} ${operator} (SELECT ${b} FROM ${sql})`);
  };
}

function parseIn(cursor: Cursor, left: Expression): Expression {
  if (cursor.atSubquery()) return parseAgainstQuery(cursor, left, 'IN');
  const options = cursor.parenthesized(() => parseExpressions(cursor));
  return (scope) => {
    if (left.tuple) {
      return truth(
        options.map((option) => compareRows(membersOf(left, scope), '=', membersOf(option, scope))).join(' OR '),
      );
    }
    const values = [left, ...options].map((option) => option(scope));
    const type = commonType(values);
    const [first, ...rest] = values.map((value) => cast(value, type).sql);
    return truth(`${first} IN ${row(rest)}`);
  };
}

function parseLike(cursor: Cursor, left: Expression, operator: string): Expression {
  const quantifier = cursor.take('ANY', 'ALL');
  const patterns = quantifier ? cursor.parenthesized(() => parseExpressions(cursor)) : [parseSum(cursor)];
  const mark = cursor.take('ESCAPE') ? stringValue(cursor.string()) : undefined;
  return (scope) => {
    const tests = patterns.map((pattern) => like(operator, left(scope), pattern(scope), mark));
    return truth(sqlOf(tests, quantifier === 'ALL' ? ' AND ' : ' OR '));
  };
}

function parseTest(cursor: Cursor, left: Expression, operator: string): Expression {
  if (operator === 'IN') return parseIn(cursor, left);
  if (operator.endsWith('LIKE') && operator !== 'RLIKE') return parseLike(cursor, left, operator);
  const right = parseSum(cursor);
  if (operator !== 'BETWEEN') return (scope) => matchesWhole(left(scope), right(scope));
  cursor.expect('AND');
  const high = parseSum(cursor);
  return (scope) =>
    truth(`${compare(left(scope), '>=', right(scope)).sql} AND ${compare(left(scope), '<=', high(scope)).sql}`);
}

const not =
  (operand: Expression): Expression =>
  (scope) =>
    truth(`NOT ${asBoolean(operand(scope))}`);

function parseIs(cursor: Cursor, left: Expression): Expression {
  const test = `IS ${cursor.take('NOT') ?? ''}`;
  const kind = cursor.expect('NULL', 'DISTINCT FROM', 'TRUE', 'FALSE');
  if (kind === 'NULL') return (scope) => truth(`${left(scope).sql} ${test} NULL`);
  if (kind !== 'DISTINCT FROM') return (scope) => truth(`${asBoolean(left(scope))} ${test} ${kind}`);
  const right = parseSum(cursor);
  return (scope) => compare(left(scope), `${test} ${kind}`, right(scope));
}

function parsePredicate(cursor: Cursor, left: Expression): Expression | undefined {
  if (cursor.take('IS')) return parseIs(cursor, left);
  const comparison = cursor.take(...COMPARISONS);
  if (comparison) {
    const quantifier = cursor.take('ANY', 'SOME', 'ALL');
    if (quantifier) return parseAgainstQuery(cursor, left, `${comparison} ${quantifier}`);
    const right = parseSum(cursor);
    return (scope) => truth(compareRows(membersOf(left, scope), comparison, membersOf(right, scope)));
  }
  const tests = ['IN', 'BETWEEN', 'LIKE', 'ILIKE', 'RLIKE', 'REGEXP'];
  const negated = tests.some((test) => cursor.is(test, 1)) && cursor.take('NOT');
  const test = cursor.take(...tests);
  if (!test) return undefined;
  if (negated && (cursor.is('ANY') || cursor.is('ALL'))) unsupported(`NOT ${test} ${cursor.peek().value}`);
  return negated ? not(parseTest(cursor, left, test)) : parseTest(cursor, left, test);
}

function parseNot(cursor: Cursor): Expression {
  if (cursor.take('NOT')) return not(parseNot(cursor));
  let left = parseSum(cursor);
  for (let next = parsePredicate(cursor, left); next; next = parsePredicate(cursor, left)) left = next;
  return left;
}

function parseChain(cursor: Cursor, word: string, operand: () => Expression): Expression {
  const first = operand();
  const operands = [first];
  while (cursor.take(word)) operands.push(operand());
  if (operands.length === 1) return first;
  return (scope) => truth(operands.map((each) => asBoolean(each(scope))).join(` ${word} `));
}

export function parseExpression(cursor: Cursor): Expression {
  return parseChain(cursor, 'OR', () => parseChain(cursor, 'AND', () => parseNot(cursor)));
}

export const parseExpressions = (cursor: Cursor): Expression[] => cursor.list(() => parseExpression(cursor));

function addOrSubtract(operator: '+' | '-', a: Value, b: Value): Value {
  if (a.type.kind === 'date' && operator === '-' && (b.type.kind === 'date' || /-\d+-/.test(b.constant ?? ''))) {
    return typed(`${a.sql} - ${cast(b, a.type).sql}`, BIGINT);
  }
  if (a.type.kind === 'date' && !isMoment(b.type)) return addTo(a, 'day', operator === '-' ? negate(b) : numeric(b));
  if (b.type.kind === 'date' && operator === '+' && !isMoment(a.type)) return addTo(b, 'day', numeric(a));
  if (isMoment(a.type) || isMoment(b.type))
    unsupported(`${operator} on a timestamp`, 'Use DATEADD, DATEDIFF or an INTERVAL.');
  return calculate(operator, a, b);
}

function sum(left: Expression, operator: '+' | '-', right: Expression): Expression {
  if (left.interval && operator === '+' && !right.interval) return sum(right, operator, left);
  const { interval } = right;
  if (!interval) return (scope) => addOrSubtract(operator, left(scope), right(scope));
  const signed = (amount: string): Value => (operator === '-' ? negate(numberValue(amount)) : numberValue(amount));
  return (scope) => interval.reduce((moment, [amount, part]) => addTo(moment, part, signed(amount)), left(scope));
}

/** Everything that binds more tightly than a comparison. */
export function parseSum(cursor: Cursor): Expression {
  const term = (): Expression => {
    let left = parseProduct(cursor);
    for (let sign = cursor.take('+', '-'); sign; sign = cursor.take('+', '-'))
      left = sum(left, sign, parseProduct(cursor));
    return left;
  };
  const first = term();
  const terms = [first];
  while (cursor.take('||')) terms.push(term());
  return terms.length === 1 ? first : (scope) => concatenate(...terms.map((each) => each(scope)));
}

function parseProduct(cursor: Cursor): Expression {
  let product = parseUnary(cursor);
  for (;;) {
    const operator = cursor.take<Operator>('*', '/', '%');
    if (!operator) return product;
    const [left, right] = [product, parseUnary(cursor)];
    product = (scope) => calculate(operator, left(scope), right(scope));
  }
}

function parseUnary(cursor: Cursor): Expression {
  const sign = cursor.take('-', '+');
  if (sign) {
    const operand = parseUnary(cursor);
    return (scope) => (sign === '-' ? negate(operand(scope)) : numeric(operand(scope)));
  }
  let operand = parsePrimary(cursor);
  for (let next = parseSuffix(cursor, operand); next; next = parseSuffix(cursor, operand)) operand = next;
  return operand;
}

function parseSuffix(cursor: Cursor, operand: Expression): Expression | undefined {
  if (cursor.take('::')) {
    const type = parseType(cursor);
    return (scope) => cast(operand(scope), type);
  }
  if (cursor.take('[')) {
    const key = parseExpression(cursor);
    cursor.expect(']');
    return (scope) => member(operand(scope), key(scope));
  }
  if (cursor.is('COLLATE')) unsupported('COLLATE');
  if (cursor.is('( + )')) unsupported('The (+) outer join', 'Use LEFT JOIN.');
  if (!cursor.take(':', '.')) return undefined;
  // The keys of a path keep their case.
  const key = cursor.peek().kind === 'word' ? cursor.skip() : cursor.identifier();
  return (scope) => member(operand(scope), stringValue(key));
}
