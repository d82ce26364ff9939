import { type Cursor, refuse, unsupported } from '../reading/cursor.ts';
import {
  type Expression,
  type Field,
  type Relation,
  type Rows,
  relationOf,
  resolve,
  type Scope,
  type Source,
  sourceOf,
  within,
} from '../scope.ts';
import { asBoolean, unify } from '../types/casts.ts';
import { NULL, sqlOf } from '../types/values.ts';
import { compare, parseExpression, parseExpressions } from './expression.ts';
import { parsePivot } from './pivot.ts';
import { parseQuery } from './query.ts';
import { parseTableFunction } from './table-functions.ts';

/** `before` holds the columns to the left, which a lateral source may use. */
export type From = (scope: Scope, before?: Field[]) => Source;

const DUAL: Rows = { sql: 'SELECT NULL AS c1', columns: [{ name: 'COLUMN1', type: NULL.type }] };

function parseValues(cursor: Cursor): (scope: Scope) => Relation {
  const rows: Expression[][] = [];
  do rows.push(cursor.parenthesized(() => parseExpressions(cursor)));
  while (cursor.is(', (') && !cursor.is('SELECT', 2) && cursor.take(','));
  return (scope) => {
    const width = rows[0]?.length ?? 0;
    if (rows.some((row) => row.length !== width)) refuse('The rows of VALUES differ in length.');
    const columns = Array.from({ length: width }, (_, i) => unify(rows.map((row) => row[i]?.(scope) ?? NULL)));
    const tuples = rows.map((_, r) => `(${columns.map(({ sqls }) => sqls[r]).join(', ')})`);
    return relationOf({
      sql: `FROM (VALUES ${tuples.join(', ')}) AS v(${columns.map((_, i) => `c${i + 1}`).join(', ')})`,
      columns: columns.map(({ type }, i) => ({ name: `COLUMN${i + 1}`, type })),
    });
  };
}

function parseTableName(cursor: Cursor): (scope: Scope) => Relation {
  if (cursor.is('@')) unsupported('Selecting from a stage');
  const name = cursor.name();
  if (cursor.is('AT (') || cursor.is('BEFORE (') || cursor.is('CHANGES ('))
    unsupported(`Time Travel (${cursor.peek().value})`);
  cursor.relations.push(name);
  return ({ ctes, environment }) =>
    (name.length === 1 ? ctes.get(name[0] ?? '')?.() : undefined) ??
    environment.relation(name) ??
    (name.join() === 'DUAL' ? relationOf(DUAL) : undefined) ??
    refuse(`Object '${name.join('.')}' does not exist.`);
}

function parseRelation(cursor: Cursor): (scope: Scope, before: Field[]) => Relation {
  const lateral = cursor.take('LATERAL');
  if (cursor.atSubquery()) {
    const query = cursor.parenthesized(() => parseQuery(cursor));
    return (scope, before) => relationOf(query(lateral ? within(scope, before) : scope));
  }
  if (cursor.take('VALUES')) return parseValues(cursor);
  if (cursor.is('( VALUES')) return cursor.parenthesized(() => parseRelation(cursor));
  if (!lateral && !cursor.is('TABLE (')) return parseTableName(cursor);
  const call = cursor.take('TABLE')
    ? cursor.parenthesized(() => parseTableFunction(cursor))
    : parseTableFunction(cursor);
  return (scope, before) => relationOf(call(within(scope, before)));
}

function aliased(cursor: Cursor, relation: (scope: Scope, before: Field[]) => Relation): From {
  const alias = cursor.alias();
  const names = alias !== undefined && cursor.is('(') ? cursor.identifiers() : [];
  return (scope, before = []) => sourceOf(scope, relation(scope, before), alias, names);
}

function sampled(cursor: Cursor, from: From): From {
  if (!cursor.take('SAMPLE', 'TABLESAMPLE')) return from;
  cursor.take('BERNOULLI', 'ROW', 'SYSTEM', 'BLOCK');
  const draw = cursor.parenthesized(() => {
    const size = cursor.peek().kind === 'number' ? Number(cursor.next().value) : cursor.fail('a number');
    return cursor.take('ROWS') ? `ORDER BY random() LIMIT ${size}` : `WHERE random() * 100 < ${size}`;
  });
  if (cursor.is('SEED') || cursor.is('REPEATABLE')) unsupported('A SAMPLE with a seed');
  return (scope, before) => {
    const { sql, fields, id } = from(scope, before);
    return { sql: `(FROM ${sql} ${draw}) AS ${id}`, fields, id };
  };
}

export function parseSource(cursor: Cursor): From {
  if (cursor.is('(') && !cursor.atSubquery() && !cursor.is('VALUES', 1)) {
    const joined = cursor.parenthesized(() => parseJoins(cursor));
    return (scope, before) => {
      const { sql, fields } = joined(scope, before);
      return { sql: sql.includes(' JOIN ') ? `(${sql})` : sql, fields };
    };
  }
  const source = sampled(cursor, aliased(cursor, parseRelation(cursor)));
  if (cursor.is('MATCH_RECOGNIZE')) unsupported('MATCH_RECOGNIZE');
  const pivot = parsePivot(cursor);
  return pivot ? aliased(cursor, (scope, before) => relationOf(pivot(scope, source(scope, before)))) : source;
}

/** A USING column comes first and once, and each side's own stays reachable by its qualifier. */
function joinUsing(scope: Scope, kind: string, left: Source, right: Source, names: string[]): Source {
  const side = ({ fields }: Source, name: string) => resolve({ ...within(scope, fields), outer: undefined }, [name]);
  const pairs = names.map((name) => ({ name, a: side(left, name), b: side(right, name) }));
  const shared = pairs.map(({ name, a, b }): Field => {
    if (kind !== 'FULL') return { ...(kind === 'RIGHT' ? b : a), name, path: [] };
    const { sqls, type } = unify([a, b]);
    return { sql: `COALESCE(${sqls.join(', ')})`, type, name, path: [] };
  });
  const own = [...left.fields, ...right.fields].map((field) =>
    names.includes(field.name) ? { ...field, hidden: true } : field,
  );
  const on =
    sqlOf(
      pairs.map(({ a, b }) => compare(a, '=', b)),
      ' AND ',
    ) || 'true';
  return { sql: `${left.sql} ${kind} JOIN ${right.sql} ON ${on}`, fields: [...shared, ...own] };
}

function parseJoin(cursor: Cursor, first: From): From | undefined {
  const natural = cursor.take('NATURAL');
  const stated = cursor.take('INNER', 'LEFT', 'RIGHT', 'FULL', 'CROSS', 'ASOF');
  if (!natural && !stated && !cursor.is('JOIN')) return undefined;
  cursor.expect('JOIN', 'OUTER JOIN');
  const kind = stated === 'ASOF' ? 'ASOF LEFT' : !stated || stated === 'CROSS' ? 'INNER' : stated;
  const second = parseSource(cursor);
  const nearest =
    stated === 'ASOF' && cursor.expect('MATCH_CONDITION') ? [cursor.parenthesized(() => parseExpression(cursor))] : [];
  const using = cursor.is('USING (') && stated !== 'ASOF' && cursor.take('USING') ? cursor.identifiers() : undefined;
  const conditions = [
    ...nearest,
    ...(!using && !natural && stated !== 'CROSS' && cursor.take('ON') ? [parseExpression(cursor)] : []),
  ];

  return (scope, before = []) => {
    const left = first(scope, before);
    const right = second(scope, [...before, ...left.fields]);
    const visible = ({ fields }: Source): string[] => fields.filter(({ hidden }) => !hidden).map(({ name }) => name);
    const names = natural ? visible(left).filter((name) => visible(right).includes(name)) : using;
    if (names) return joinUsing(scope, kind, left, right, names);
    const fields = [...left.fields, ...right.fields];
    const on = conditions.map((each) => asBoolean(each(within(within(scope, before), fields)))).join(' AND ');
    return { sql: `${left.sql} ${kind} JOIN ${right.sql} ON ${on || 'true'}`, fields };
  };
}

function parseJoins(cursor: Cursor): From {
  let from = parseSource(cursor);
  for (let next = parseJoin(cursor, from); next; next = parseJoin(cursor, from)) from = next;
  return from;
}

export function parseFrom(cursor: Cursor): From {
  const groups = cursor.list(() => parseJoins(cursor));
  return (scope) => {
    const sources: Source[] = [];
    for (const group of groups)
      sources.push(
        group(
          scope,
          sources.flatMap(({ fields }) => fields),
        ),
      );
    return { sql: sqlOf(sources), fields: sources.flatMap(({ fields }) => fields) };
  };
}
