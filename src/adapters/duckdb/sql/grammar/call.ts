import { AGGREGATES, type Grouping } from '../functions/aggregates.ts';
import { PART_ARGUMENT } from '../functions/dates.ts';
import { callScalar, checkCount, isScalar } from '../functions/index.ts';
import { WINDOWED } from '../functions/windows.ts';
import { type Cursor, refuse, unsupported } from '../reading/cursor.ts';
import type { Expression, Scope } from '../scope.ts';
import { BIGINT, sqlOf, stringValue, typed, type Value } from '../types/values.ts';
import { parseExpression, parseExpressions, parseSum } from './expression.ts';
import { type Ordering, orderSql, parseOrderBy } from './ordering.ts';
import { atStar, parseStar } from './star.ts';

interface Window {
  partition: Expression[];
  order: Ordering[];
  frame?: string;
}

function parseBound(cursor: Cursor): string {
  const plain = cursor.take('UNBOUNDED PRECEDING', 'UNBOUNDED FOLLOWING', 'CURRENT ROW');
  if (plain) return plain;
  if (!cursor.take('INTERVAL')) return `${cursor.integer()} ${cursor.expect('PRECEDING', 'FOLLOWING')}`;
  const span = cursor.string();
  if (!/^\d+ ?(year|quarter|month|week|day|hour|minute|second)s?$/i.test(span))
    unsupported(`A frame of INTERVAL '${span}'`);
  return `INTERVAL '${span}' ${cursor.expect('PRECEDING', 'FOLLOWING')}`;
}

function parseWindow(cursor: Cursor): Window {
  const partition = cursor.take('PARTITION BY') ? parseExpressions(cursor) : [];
  const order = parseOrderBy(cursor);
  const unit = cursor.take('ROWS', 'RANGE');
  if (!unit) return { partition, order };
  if (order.length === 0) refuse('A window frame needs an ORDER BY.');
  const bounds = cursor.take('BETWEEN')
    ? `BETWEEN ${parseBound(cursor)} ${cursor.expect('AND')} ${parseBound(cursor)}`
    : parseBound(cursor);
  return { partition, order, frame: `${unit} ${bounds}` };
}

function overSql({ partition, order, frame }: Window, scope: Scope, defaultFrame = ''): string {
  const keys = partition.flatMap((key) => key.tuple ?? key).map((key) => key(scope));
  const by = keys.length > 0 ? `PARTITION BY ${sqlOf(keys)}` : '';
  return ` OVER (${by} ${orderSql(order, (key) => key(scope).sql)} ${frame ?? defaultFrame})`;
}

/** Reads the arguments, including the forms that have keywords between them. */
function parseArguments(cursor: Cursor, name: string, distinct: boolean): (scope: Scope) => Value[] {
  if (cursor.is(')') || (name === 'COUNT' && !distinct && cursor.is('* )') && cursor.take('*'))) return () => [];
  if (atStar(cursor)) {
    const star = parseStar(cursor);
    const keyed = name.startsWith('OBJECT_CONSTRUCT');
    return (scope) => star(scope).flatMap((field) => (keyed ? [stringValue(field.name), field] : field));
  }
  const first = name === 'POSITION' ? parseSum(cursor) : parseExpression(cursor);
  const expressions = [first];
  const separators = name === 'POSITION' ? [',', 'IN'] : name === 'EXTRACT' ? [',', 'FROM'] : [','];
  while (cursor.take(...separators)) expressions.push(parseExpression(cursor));
  if (cursor.is('=>') || cursor.is('->'))
    unsupported(`${name} with ${cursor.is('=>') ? 'named arguments' : 'a lambda'}`);
  if (name === 'GET_DDL') cursor.describes = true;
  return (scope) =>
    expressions.map((each, i) => (each.word && PART_ARGUMENT[name] === i ? stringValue(each.word) : each(scope)));
}

export function parseCall(cursor: Cursor): Expression {
  const name = cursor.next().value;
  const grouped = AGGREGATES[name] ?? WINDOWED[name];
  if (!grouped && !isScalar(name)) unsupported(`The function ${name}`);
  cursor.expect('(');
  const distinct = grouped !== undefined && cursor.take('DISTINCT', 'ALL') === 'DISTINCT';
  const args = parseArguments(cursor, name, distinct);
  const nullRule = (): string | undefined =>
    name in WINDOWED ? cursor.take('IGNORE NULLS', 'RESPECT NULLS') : undefined;
  const inside = nullRule();
  cursor.expect(')');
  if (!grouped) return (scope) => callScalar(name, args(scope), scope.environment);

  if (name === 'NTH_VALUE') cursor.take('FROM FIRST');
  const ignoreNulls = (inside ?? nullRule()) === 'IGNORE NULLS';
  const order = cursor.take('WITHIN GROUP') ? cursor.parenthesized(() => parseOrderBy(cursor)) : [];
  if (cursor.is('FILTER (')) refuse('Snowflake has no FILTER clause. Use COUNT_IF, or IFF inside the aggregate.');
  // The usual way to number generated rows. SEQ4 is a window function here, and windows cannot nest.
  if (name === 'ROW_NUMBER' && cursor.take(...['SEQ4', 'SEQ8'].map((seq) => `OVER ( ORDER BY ${seq} ( ) )`)))
    return () => typed('row_number() OVER ()', BIGINT);
  const window = cursor.take('OVER') && cursor.parenthesized(() => parseWindow(cursor));
  if (name in WINDOWED && !window) refuse(`${name} needs an OVER clause.`);
  if (window && name in WINDOWED && window.order.length === 0 && name !== 'RATIO_TO_REPORT') {
    refuse(`Window function ${name} requires ORDER BY in its window.`);
  }
  return (outer) => {
    const scope = window ? outer : { ...outer, shadowed: undefined };
    const values = args(scope);
    checkCount(name, grouped, values);
    const grouping: Grouping = {
      distinct: distinct ? 'DISTINCT ' : '',
      nulls: ignoreNulls ? ' IGNORE NULLS' : '',
      order: order.map(({ key, direction }) => ({ ...key(scope), direction })),
      byRows: window !== undefined && (window.order.length === 0 || Boolean(window.frame?.startsWith('ROWS'))),
      over: (frame) => (window ? overSql(window, scope, frame) : ''),
    };
    return grouped[2](grouping, ...values);
  };
}
