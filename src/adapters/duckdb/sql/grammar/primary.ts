import { qualified } from '../../../../model/object-names.ts';
import { literal } from '../../dialect.ts';
import { choose } from '../functions/conditions.ts';
import { callScalar } from '../functions/index.ts';
import { type Cursor, refuse, unsupported, wordSet } from '../reading/cursor.ts';
import { type Expression, nameIn, resolve } from '../scope.ts';
import { asBoolean, cast } from '../types/casts.ts';
import { parseType } from '../types/type-names.ts';
import { BINARY, INTEGER, NULL, numberValue, stringValue, truth, typed, type Value } from '../types/values.ts';
import { parseCall } from './call.ts';
import { compare, parseExpression, parseExpressions } from './expression.ts';
import { parseQuery } from './query.ts';
import { atStar, parseStar } from './star.ts';

const WITHOUT_BRACKETS = wordSet('CURRENT_DATE CURRENT_TIME CURRENT_TIMESTAMP LOCALTIME LOCALTIMESTAMP CURRENT_USER');
const TYPED_LITERALS = wordSet('DATE TIME TIMESTAMP TIMESTAMP_NTZ TIMESTAMP_LTZ TIMESTAMP_TZ');

const fixed =
  (value: Value): Expression =>
  () =>
    value;

function parseCase(cursor: Cursor): Expression {
  const subject = cursor.is('WHEN') ? undefined : parseExpression(cursor);
  const branches: [Expression, Expression][] = [];
  do {
    cursor.expect('WHEN');
    const test = parseExpression(cursor);
    cursor.expect('THEN');
    branches.push([test, parseExpression(cursor)]);
  } while (cursor.is('WHEN'));
  const otherwise = cursor.take('ELSE') ? parseExpression(cursor) : fixed(NULL);
  cursor.expect('END');
  return (scope) => {
    const tests = branches.map(([test]) =>
      asBoolean(subject ? compare(subject(scope), '=', test(scope)) : test(scope)),
    );
    return choose(tests, [...branches.map(([, result]) => result(scope)), otherwise(scope)]);
  };
}

function parseCast(cursor: Cursor, lenient: boolean): Expression {
  const operand = parseExpression(cursor);
  cursor.expect('AS');
  const type = parseType(cursor);
  cursor.expect(')');
  return (scope) => {
    const value = operand(scope);
    if (lenient && !['text', 'null', type.kind].includes(value.type.kind)) refuse('TRY_CAST takes only text.');
    return cast(value, type, lenient);
  };
}

function parseInterval(cursor: Cursor): Expression {
  const text = cursor.string();
  const unit =
    cursor.peek().kind === 'word' && /^(YEAR|QUARTER|MONTH|WEEK|DAY|HOUR|MINUTE|SECOND)S?$/.test(cursor.peek().value);
  const fallback = unit && !/[a-z]/i.test(text) ? cursor.next().value : 'second';
  const interval = text.split(',').map((piece): [string, string] => {
    const [, amount, part] = /^\s*([+-]?\d+)\s*([a-z]*)\s*$/i.exec(piece) ?? [];
    return amount ? [amount, part || fallback] : unsupported(`INTERVAL '${text}'`);
  });
  return Object.assign((): Value => unsupported('An INTERVAL that is not added to or taken from a date or time'), {
    interval,
  });
}

function parseBrackets(cursor: Cursor): Expression {
  if (cursor.atSubquery()) {
    const query = cursor.parenthesized(() => parseQuery(cursor));
    return (scope) => {
      const { sql, columns } = query(scope);
      if (columns.length !== 1 || !columns[0]) refuse(`A subquery used as a value gives ${columns.length} columns.`);
      return { sql: `(${sql})`, type: columns[0].type };
    };
  }
  const tuple = cursor.parenthesized(() => parseExpressions(cursor));
  if (tuple.length === 1 && tuple[0]) return tuple[0];
  return Object.assign((): Value => refuse('A list of values stands where one value is expected.'), { tuple });
}

function parseConstructor(cursor: Cursor, name: string, close: string): Expression {
  if (close === '}' && atStar(cursor)) {
    const star = parseStar(cursor);
    cursor.expect(close);
    return (scope) =>
      callScalar(
        name,
        star(scope).flatMap((field) => [stringValue(field.name), field]),
        scope.environment,
      );
  }
  const entry = (): Expression[] => {
    if (close === ']') return [parseExpression(cursor)];
    const key = fixed(stringValue(cursor.string()));
    cursor.expect(':');
    return [key, parseExpression(cursor)];
  };
  const parts = cursor.is(close) ? [] : cursor.list(entry).flat();
  cursor.expect(close);
  return (scope) =>
    callScalar(
      name,
      parts.map((part) => part(scope)),
      scope.environment,
    );
}

function parseKeyword(cursor: Cursor): Expression | undefined {
  const { value: word } = cursor.peek();
  if (cursor.take('NULL')) return fixed(NULL);
  if (cursor.take('TRUE', 'FALSE')) return fixed(truth(word));
  if (cursor.take('CASE')) return parseCase(cursor);
  if (cursor.take('CAST (', 'TRY_CAST (')) return parseCast(cursor, word === 'TRY_CAST');
  if (cursor.take('EXISTS')) {
    const query = cursor.parenthesized(() => parseQuery(cursor));
    return (scope) => truth(`EXISTS (${query(scope).sql})`);
  }
  if (cursor.peek(1).kind === 'string') {
    if (cursor.take('INTERVAL')) return parseInterval(cursor);
    const type = cursor.take('X') ? BINARY : TYPED_LITERALS.has(word) && parseType(cursor);
    if (type) return fixed(cast(stringValue(cursor.string()), type));
  }
  if (cursor.is('(', 1) && word !== 'IDENTIFIER' && !cursor.is('( + )', 1)) return parseCall(cursor);
  if (WITHOUT_BRACKETS.has(word) && cursor.next()) return (scope) => callScalar(word, [], scope.environment);
  if (/^\$\D/.test(word)) unsupported(`The scriptState variable ${word}`);
  return undefined;
}

export function parsePrimary(cursor: Cursor): Expression {
  const { kind } = cursor.peek();
  if (kind === 'string') return fixed(stringValue(cursor.string()));
  if (kind === 'number') {
    if (
      cursor.peek(1).kind === 'word' &&
      cursor.peek(1).start === cursor.peek().end &&
      /^[X_]/.test(cursor.peek(1).value)
    ) {
      unsupported(`The number ${cursor.next().value}${cursor.next().value}`);
    }
    return fixed(numberValue(cursor.next().value));
  }
  if (cursor.is('(')) return parseBrackets(cursor);
  if (cursor.take('[')) return parseConstructor(cursor, 'ARRAY_CONSTRUCT', ']');
  if (cursor.take('{')) return parseConstructor(cursor, 'OBJECT_CONSTRUCT', '}');
  const keyword = kind === 'word' && parseKeyword(cursor);
  if (keyword) return keyword;
  if (!cursor.atIdentifier()) cursor.fail('an expression');
  const parts = cursor.name();
  if (cursor.is('(') && !cursor.is('( + )')) unsupported(`The function ${parts.join('.')}`);
  if (parts.length > 1 && parts.at(-1) === 'NEXTVAL') {
    return ({ environment }) =>
      typed(`nextval(${literal(qualified(nameIn(environment.schema, parts.slice(0, -1))))})`, INTEGER);
  }
  const column: Expression = (scope) => resolve(scope, parts);
  return Object.assign(column, { word: parts.length === 1 ? parts[0] : undefined });
}
