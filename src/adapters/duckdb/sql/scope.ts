import type { ObjectName } from '../../../model/object-names.ts';
import { localName } from '../objects.ts';
import { refuse } from './reading/cursor.ts';
import type { Type, Value } from './types/values.ts';

export interface Output {
  name: string;
  type: Type;
}

/** A compiled query. Its SQL calls the columns c1, c2…, since DuckDB's rules for names are not Snowflake's. */
export interface Rows {
  sql: string;
  columns: Output[];
}

/** Something to select from: the SQL that names it, and each column's SQL name. */
export interface Relation {
  sql: string;
  columns: (Output & { sql: string })[];
  /** What may qualify its columns: database, schema and name. */
  path: string[];
}

export interface Field extends Value {
  name: string;
  path: string[];
  /** Reachable only with its qualifier, as is each side of a USING column. */
  hidden?: boolean;
}

export interface Environment {
  schema: string;
  relation(name: string[]): Relation | undefined;
  /** What GET_DDL gives. */
  ddl(name: string, qualify: boolean): string;
  /** A name that no other part of the statement has. */
  fresh(): string;
}

export interface Scope {
  environment: Environment;
  ctes: Map<string, () => Relation>;
  fields: Field[];
  /** Looks among the select list's aliases. */
  alias?: (name: string) => Value | undefined;
  /** Whether an alias wins over this column of the same name. */
  shadowed?: (field: Field) => boolean;
  outer?: Scope;
}

/** A parsed expression, compiled once the columns around it are known. */
export interface Expression {
  (scope: Scope): Value;
  /** Set when it is one bare name, which may be a date part. */
  word?: string;
  /** Set when it is an INTERVAL. */
  interval?: [amount: string, part: string][];
  /** Set when it is a bracketed list. */
  tuple?: Expression[];
}

export const within = (scope: Scope, fields: Field[]): Scope => ({
  environment: scope.environment,
  ctes: scope.ctes,
  fields,
  outer: scope,
});

export function qualifies(qualifier: string[], { path }: Field): boolean {
  return (
    qualifier.length <= path.length && qualifier.every((part, i) => part === path[path.length - qualifier.length + i])
  );
}

function fieldsNamed(fields: Field[], parts: string[]): Field[] {
  const [qualifier, name = ''] = [parts.slice(0, -1), parts.at(-1)];
  const reachable = fields.filter((field) => (qualifier.length > 0 ? qualifies(qualifier, field) : !field.hidden));
  if (/^\$\d+$/.test(name))
    return reachable
      .slice(Number(name.slice(1)) - 1)
      .slice(0, 1)
      .map((field) => ({ ...field, name }));
  return reachable.filter((field) => field.name === name);
}

export function resolve(start: Scope, parts: string[]): Value {
  for (let scope: Scope | undefined = start; scope; scope = scope.outer) {
    const [field, rival] = fieldsNamed(scope.fields, parts);
    const alias = parts.length === 1 && (!field || scope.shadowed?.(field)) ? scope.alias?.(parts[0] ?? '') : undefined;
    if (alias) return { ...alias, name: parts[0] };
    if (rival) refuse(`ambiguous column name '${parts.join('.')}'`);
    if (field) return { sql: field.sql, type: field.type, name: field.name };
  }
  refuse(`invalid identifier '${parts.join('.')}'`);
}

export function relationOf({ sql, columns }: Rows): Relation {
  return { sql: `(${sql})`, columns: columns.map(({ name, type }, i) => ({ name, type, sql: `c${i + 1}` })), path: [] };
}

export interface Source {
  sql: string;
  /** Its alias in `sql`, unless it is a join. */
  id?: string;
  fields: Field[];
}

export function sourceOf(scope: Scope, relation: Relation, alias?: string, names: string[] = []): Source {
  if (names.length > relation.columns.length)
    refuse(`${alias} names ${names.length} columns, and has ${relation.columns.length}.`);
  const id = scope.environment.fresh();
  const path = alias === undefined ? relation.path : [alias];
  return {
    sql: `${relation.sql} AS ${id}`,
    id,
    fields: relation.columns.map(({ name, type, sql }, i) => ({
      name: names[i] ?? name,
      type,
      sql: `${id}.${sql}`,
      path,
    })),
  };
}

/** `SELECT values rest`, as compiled rows. */
export function select(values: (Value & Output)[], rest: string, modifier = ''): Rows {
  return {
    sql: `SELECT ${modifier}${values.map(({ sql }, i) => `${sql} AS c${i + 1}`).join(', ')} ${rest}`,
    columns: values.map(({ name, type }) => ({ name, type })),
  };
}

export function nameIn(home: string, parts: string[]): ObjectName {
  if (parts.length > 3) refuse(`${parts.join('.')} has too many parts for a name.`);
  const [name = '', schema = home, database] = parts.toReversed();
  return localName({ database, schema, name });
}
