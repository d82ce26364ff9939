import { type Cursor, refuse, unsupported } from '../reading/cursor.ts';
import { type Expression, type Output, type Rows, type Scope, select, within } from '../scope.ts';
import { asBoolean } from '../types/casts.ts';
import type { Value } from '../types/values.ts';
import { parseExpression } from './expression.ts';
import { parseFrom } from './from.ts';
import { type Ordering, orderSql } from './ordering.ts';
import { atStar, parseStar } from './star.ts';

export type Item = Value & Output;
type ItemParser = (scope: Scope) => Item[];
/** Gives the SQL of a GROUP BY, asking `key` for each expression's. */
type Grouping = (key: (expression: Expression) => string) => string;

function parseItem(cursor: Cursor): ItemParser {
  if (atStar(cursor)) return parseStar(cursor);
  const from = cursor.position;
  const expression = parseExpression(cursor);
  const text = cursor.textFrom(from).toUpperCase();
  const alias = cursor.alias();
  return (scope) => {
    const value = expression(scope);
    return [{ ...value, name: alias ?? value.name ?? text }];
  };
}

function parseItems(cursor: Cursor): ItemParser[] {
  const items = [parseItem(cursor)];
  while (cursor.take(',') && !cursor.is('FROM') && !cursor.is(')') && !cursor.done) items.push(parseItem(cursor));
  return items;
}

function parseGrouping(cursor: Cursor): Grouping {
  const list = (): Grouping[] => cursor.list(() => parseGrouping(cursor));
  const kind = cursor.take('ROLLUP (', 'CUBE (', 'GROUPING SETS (');
  if (kind) {
    const members = list();
    cursor.expect(')');
    return (key) => `${kind}${members.map((member) => member(key)).join(', ')})`;
  }
  if (cursor.take('( )')) return () => '()';
  const expression = parseExpression(cursor);
  return (key) => (expression.tuple ? `(${expression.tuple.map(key).join(', ')})` : key(expression));
}

function aliasAmong(items: Item[]): Scope['alias'] {
  return (name) => {
    const [item, ...others] = items.filter((candidate) => candidate.name === name);
    if (others.some(({ sql }) => sql !== item?.sql)) refuse(`ambiguous column name '${name}'`);
    return item && { sql: item.sql, type: item.type };
  };
}

/** The select item that a GROUP BY or ORDER BY key is, or else the key's own value. */
function keyAmong(items: Item[], key: Value): { sql: string; value: Value } {
  const numbered = key.type.kind === 'integer' && key.constant !== undefined;
  const index = numbered ? Number(key.constant) - 1 : items.findIndex(({ sql }) => sql === key.sql);
  const item = items[index];
  if (numbered && !item) refuse(`[${key.constant}] is not a position in the select list.`);
  return item ? { sql: String(index + 1), value: item } : { sql: key.sql, value: key };
}

export function orderedBy(order: Ordering[], items: Item[], scope: Scope, distinct = false): string {
  const inner = { ...scope, alias: aliasAmong(items), shadowed: () => true };
  return orderSql(order, (key) => {
    const { sql, value } = keyAmong(items, key(inner));
    if (distinct && value.name && sql === value.sql) refuse(`[${value.name}] is not a valid order by expression.`);
    return sql;
  });
}

export type Select = (scope: Scope, order?: Ordering[]) => Rows;

export function parseSelect(cursor: Cursor): Select {
  cursor.expect('SELECT');
  const distinct = cursor.take('DISTINCT', 'ALL') === 'DISTINCT';
  const top = cursor.peek(1).kind === 'number' && cursor.take('TOP') ? ` LIMIT ${cursor.integer()}` : '';
  const list = parseItems(cursor);
  const from = cursor.take('FROM') && parseFrom(cursor);
  const condition = (word: string): Expression | undefined => (cursor.take(word) ? parseExpression(cursor) : undefined);
  const where = condition('WHERE');
  if (cursor.is('START WITH') || cursor.is('CONNECT BY')) unsupported('CONNECT BY', 'Use a recursive CTE.');
  const byAll = cursor.take('GROUP BY ALL');
  const groups = cursor.take('GROUP BY') ? cursor.list(() => parseGrouping(cursor)) : [];
  const having = condition('HAVING');
  const qualify = condition('QUALIFY');

  return (outer, order = []) => {
    const source = from ? from(outer) : undefined;
    const items: Item[] = [];
    // A column wins over an alias of the same name, and an alias can be used once it has been given.
    const scope: Scope = { ...within(outer, source?.fields ?? []), alias: aliasAmong(items) };
    for (const item of list) items.push(...item(scope));
    const grouped = new Set<string>(byAll ? items.map(({ sql }) => sql) : []);
    const keys = groups.map((group) =>
      group((expression) => {
        const { sql, value } = keyAmong(items, expression(scope));
        grouped.add(value.sql);
        return sql;
      }),
    );
    const afterGrouping: Scope = { ...scope, shadowed: (field) => !grouped.has(field.sql) };
    const clauses = [
      source && `FROM ${source.sql}`,
      where && `WHERE ${asBoolean(where(scope))}`,
      byAll ?? (keys.length > 0 && `GROUP BY ${keys.join(', ')}`),
      having && `HAVING ${asBoolean(having(afterGrouping))}`,
      qualify && `QUALIFY ${asBoolean(qualify(grouped.size > 0 ? afterGrouping : scope))}`,
      orderedBy(order, items, scope, distinct),
    ];
    return select(items, clauses.filter(Boolean).join(' ') + top, distinct ? 'DISTINCT ' : '');
  };
}
