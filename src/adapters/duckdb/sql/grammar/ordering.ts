import type { Cursor } from '../reading/cursor.ts';
import type { Expression } from '../scope.ts';
import { parseExpression } from './expression.ts';

export interface Ordering {
  key: Expression;
  direction: string;
}

/** The key of ORDER BY ALL. */
const ALL: Expression = () => ({ sql: 'ALL', type: { kind: 'null' } });

/** NULL is Snowflake's highest value. */
export function parseOrderBy(cursor: Cursor): Ordering[] {
  if (!cursor.take('ORDER BY')) return [];
  return cursor.list(() => {
    const key = cursor.take('ALL') ? ALL : parseExpression(cursor);
    const way = cursor.take('ASC', 'DESC') ?? 'ASC';
    const nulls = cursor.take('NULLS FIRST', 'NULLS LAST') ?? (way === 'ASC' ? 'NULLS LAST' : 'NULLS FIRST');
    return { key, direction: `${way} ${nulls}` };
  });
}

export function orderSql(order: Ordering[], sql: (key: Expression) => string): string {
  return order.length === 0
    ? ''
    : `ORDER BY ${order.map(({ key, direction }) => `${sql(key)} ${direction}`).join(', ')}`;
}

export function parseLimit(cursor: Cursor): string {
  const count = (): string =>
    cursor.take('NULL') || (cursor.peek().value === '' && cursor.next()) ? 'NULL' : String(cursor.integer());
  let limit = cursor.take('LIMIT') && count();
  const offset = cursor.take('OFFSET') && count();
  if (offset) cursor.take('ROWS', 'ROW');
  if (!limit && cursor.take('FETCH')) {
    cursor.take('FIRST', 'NEXT');
    limit = count();
    cursor.take('ROWS', 'ROW');
    cursor.take('ONLY');
  }
  return `${limit ? ` LIMIT ${limit}` : ''}${offset ? ` OFFSET ${offset}` : ''}`;
}
