import { type Cursor, refuse } from '../reading/cursor.ts';
import { type Output, type Relation, type Rows, relationOf, type Scope, select, sourceOf, within } from '../scope.ts';
import { cast, commonType } from '../types/casts.ts';
import { isFixed, NULL, numberType, scaleOf, TEXT, type Value } from '../types/values.ts';
import { parseLimit, parseOrderBy } from './ordering.ts';
import { orderedBy, parseSelect, type Select } from './select.ts';

export interface Query {
  (scope: Scope): Rows;
  /** The branches of a UNION ALL, which a recursive CTE compiles one by one. */
  branches?: Query[];
}

/** The rows with their columns cast to the types of `columns`. */
export function conform(scope: Scope, rows: Rows, columns: Output[], byName = false): Rows {
  const { sql, fields } = sourceOf(scope, relationOf(rows));
  if (!byName && fields.length !== columns.length) {
    refuse(`invalid number of result columns: expected ${columns.length}, got ${fields.length}.`);
  }
  const values = columns.map(({ name, type }, i) => {
    const field = byName ? fields.find((candidate) => candidate.name === name) : fields[i];
    return { ...cast(field ?? NULL, type), name };
  });
  return select(values, `FROM ${sql}`);
}

function combine(scope: Scope, operator: string, branches: Rows[]): Rows {
  const byName = operator.endsWith('BY NAME');
  const namesOf = (rows?: Rows): string[] => rows?.columns.map(({ name }) => name) ?? [];
  const names = byName ? [...new Set(branches.flatMap(namesOf))] : namesOf(branches[0]);
  const columns = names.map((name, i) => {
    const members = branches.flatMap(
      ({ columns }) => (byName ? columns.find((column) => column.name === name) : columns[i]) ?? [],
    );
    return { name, type: commonType(members.map(({ type }): Value => ({ sql: '', type }))) };
  });
  const sqls = branches.map((rows) => conform(scope, rows, columns, byName).sql);
  return { sql: sqls.join(` ${operator.replace(/ BY NAME$/, '').replace('MINUS', 'EXCEPT')} `), columns };
}

function parseSets(cursor: Cursor, operators: string[], operand: () => Query): Query {
  let left = operand();
  for (;;) {
    const operator = cursor.take(...operators);
    if (!operator) return left;
    const branches = [left, operand()];
    while (operators.find((candidate) => cursor.is(candidate)) === operator && cursor.take(operator))
      branches.push(operand());
    left = (scope) =>
      combine(
        scope,
        operator,
        branches.map((branch) => branch(scope)),
      );
    if (operator === 'UNION ALL') left.branches = branches;
  }
}

const UNIONS = [
  'UNION ALL BY NAME',
  'UNION DISTINCT BY NAME',
  'UNION BY NAME',
  'UNION ALL',
  'UNION DISTINCT',
  'UNION',
  'EXCEPT',
  'MINUS',
];

function parseBody(cursor: Cursor): Query {
  let only: Select | undefined;
  const operand = (): Query => {
    if (cursor.is('(')) return cursor.parenthesized(() => parseQuery(cursor));
    only = parseSelect(cursor);
    return only;
  };
  const body = parseSets(cursor, UNIONS, () => parseSets(cursor, ['INTERSECT'], operand));
  const order = parseOrderBy(cursor);
  const limit = parseLimit(cursor);
  if (order.length === 0 && !limit) return Object.assign((scope: Scope) => body(scope), { branches: body.branches });
  return (scope) => {
    if (body === only) {
      const rows = only(scope, order);
      return { ...rows, sql: rows.sql + limit };
    }
    const { sql, fields } = sourceOf(scope, relationOf(body(scope)));
    return select(fields, `FROM ${sql} ${orderedBy(order, fields, within(scope, fields))}${limit}`);
  };
}

interface Cte {
  name: string;
  names: string[];
  query: Query;
}

/** Later rounds of a recursion may outgrow the first one's types. */
function roomy({ name, type }: Output): Output {
  return { name, type: isFixed(type) ? numberType(38, scaleOf(type)) : type.kind === 'text' ? TEXT : type };
}

function compileCte(
  scope: Scope,
  { name, names, query }: Cte,
  recursive: boolean,
): { sql: string; relation: Relation } {
  const id = scope.environment.fresh();
  const relation = (columns: Output[]): Relation => {
    if (names.length > 0 && names.length !== columns.length)
      refuse(`${name} names ${names.length} columns, and has ${columns.length}.`);
    const named = columns.map((column, i) => ({ ...column, name: names[i] ?? column.name }));
    return { ...relationOf({ sql: '', columns: named }), sql: id, path: [name] };
  };
  const [anchor, ...steps] = query.branches ?? [];
  // The word RECURSIVE is optional, so without it a table of the same name is taken to be meant.
  if (!anchor || (!recursive && (scope.ctes.has(name) || scope.environment.relation([name])))) {
    const rows = query(scope);
    return { sql: `${id} AS (${rows.sql})`, relation: relation(rows.columns) };
  }
  const first = anchor(scope);
  let columns = first.columns.map(roomy);
  let recurs = false;
  const self = (): Relation => {
    recurs = true;
    return relation(columns);
  };
  const later = (): Rows[] => steps.map((step) => step({ ...scope, ctes: new Map(scope.ctes).set(name, self) }));
  const all = combine(scope, 'UNION ALL', [first, ...later()]);
  if (!recurs) return { sql: `${id} AS (${all.sql})`, relation: relation(all.columns) };
  columns = all.columns.map(roomy);
  const [start, ...rounds] = [first, ...later()].map((rows) => conform(scope, rows, columns).sql);
  return { sql: `${id} AS (${start} UNION ALL (${rounds.join(' UNION ALL ')}))`, relation: relation(columns) };
}

export function parseQuery(cursor: Cursor): Query {
  if (!cursor.take('WITH')) return parseBody(cursor);
  const recursive = Boolean(cursor.take('RECURSIVE'));
  const ctes = cursor.list((): Cte => {
    const name = cursor.identifier();
    const names = cursor.is('(') ? cursor.identifiers() : [];
    cursor.expect('AS');
    return { name, names, query: cursor.parenthesized(() => parseQuery(cursor)) };
  });
  const body = parseBody(cursor);
  return (outer) => {
    let scope = outer;
    const definitions = ctes.map((cte) => {
      const { sql, relation } = compileCte(scope, cte, recursive);
      scope = { ...scope, ctes: new Map(scope.ctes).set(cte.name, () => relation) };
      return sql;
    });
    const rows = body(scope);
    return { ...rows, sql: `WITH RECURSIVE ${definitions.join(', ')} FROM (${rows.sql})` };
  };
}
