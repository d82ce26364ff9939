import { AGGREGATES, PLAIN } from '../functions/aggregates.ts';
import { choose, coalesce } from '../functions/conditions.ts';
import { type Cursor, unsupported } from '../reading/cursor.ts';
import { type Rows, resolve, type Scope, type Source, select, within } from '../scope.ts';
import { unify } from '../types/casts.ts';
import { NULL, sqlOf, stringValue, TEXT } from '../types/values.ts';
import { compare, parseExpression } from './expression.ts';

type Reshape = (scope: Scope, source: Source) => Rows;

function parseSpread(cursor: Cursor): Reshape {
  const name = cursor.identifier();
  const [, , aggregate] =
    (['SUM', 'AVG', 'COUNT', 'MIN', 'MAX'].includes(name) && AGGREGATES[name]) || unsupported(`PIVOT with ${name}`);
  const measure = cursor.parenthesized(() => cursor.name());
  cursor.expect('FOR');
  const key = cursor.name();
  cursor.expect('IN');
  if (cursor.is('( ANY') || cursor.atQuery()) unsupported('A dynamic PIVOT', 'List the values.');
  const options = cursor.parenthesized(() =>
    cursor.list(() => {
      const from = cursor.position;
      const value = parseExpression(cursor);
      const text = cursor.textFrom(from);
      return { value, name: cursor.alias() ?? text };
    }),
  );
  const fallback = cursor.take('DEFAULT ON NULL') && cursor.parenthesized(() => parseExpression(cursor));
  return (outer, { sql, fields }) => {
    const scope = within(outer, fields);
    const [amount, label] = [resolve(scope, measure), resolve(scope, key)];
    const kept = fields.filter((field) => field.sql !== amount.sql && field.sql !== label.sql);
    const spread = options.map(({ value, name }) => {
      const total = aggregate(
        PLAIN,
        choose([compare(label, 'IS NOT DISTINCT FROM', value(scope)).sql], [amount, NULL]),
      );
      return { ...(fallback ? coalesce(total, fallback(scope)) : total), name };
    });
    return select([...kept, ...spread], `FROM ${sql} GROUP BY ${sqlOf(kept) || '()'}`);
  };
}

function parseGather(cursor: Cursor, keepNulls: boolean): Reshape {
  const valueName = cursor.identifier();
  cursor.expect('FOR');
  const labelName = cursor.identifier();
  cursor.expect('IN');
  const columns = cursor.parenthesized(() => cursor.list(() => ({ name: cursor.identifier(), alias: cursor.alias() })));
  return (scope, { sql, fields }) => {
    const { sqls, type } = unify(columns.map(({ name }) => resolve(within(scope, fields), [name])));
    const id = scope.environment.fresh();
    const labels = sqlOf(columns.map(({ name, alias }) => stringValue(alias ?? name)));
    const pairs = `(SELECT unnest([${labels}]) AS label, unnest([${sqls.join(', ')}]) AS amount) AS ${id}`;
    const kept = fields.filter((field) => !columns.some(({ name }) => name === field.name));
    return select(
      [...kept, { sql: `${id}.label`, type: TEXT, name: labelName }, { sql: `${id}.amount`, type, name: valueName }],
      `FROM ${sql}, ${pairs}${keepNulls ? '' : ` WHERE ${id}.amount IS NOT NULL`}`,
    );
  };
}

export function parsePivot(cursor: Cursor): Reshape | undefined {
  if (cursor.take('PIVOT')) return cursor.parenthesized(() => parseSpread(cursor));
  if (!cursor.take('UNPIVOT')) return undefined;
  const keepNulls = cursor.take('INCLUDE NULLS', 'EXCLUDE NULLS') === 'INCLUDE NULLS';
  return cursor.parenthesized(() => parseGather(cursor, keepNulls));
}
