import type { Joined, Star } from '../syntax/tree.ts';
import {
  type BoundJoin,
  distinct,
  type Field,
  type Piece,
  type Scope,
  type Source,
  UNKNOWN_COLUMNS,
  type Written,
} from './model.ts';

export function fieldsOf(source: Source): Field[] {
  return source.columns.map((column) => ({ source, column }));
}

function named(fields: Field[], name: string): Field[] {
  return fields.filter(({ column }) => column.name === name);
}

export function sharedColumns(joined: Joined, left: Field[], right: Field[]): BoundJoin['shared'] {
  const common = (): string[] =>
    distinct(left.map(({ column }) => column.name)).filter((name) => named(right, name).length > 0);
  const names = joined.natural ? common() : (joined.using ?? []);
  return names.map((name) => ({ name, left: named(left, name), right: named(right, name) }));
}

/** The columns of a join, in a star's order, with each shared pair merged into one. */
export function joinFields(join: string, names: string[], sides: [Field[], Field[]], sharedFirst: boolean): Field[] {
  const [left, right] = sides;
  const isShared = ({ column }: Field): boolean => names.includes(column.name);
  const merge = (field: Field): Field => {
    const [twin] = isShared(field) ? named(right, field.column.name) : [];
    if (twin && join.startsWith('RIGHT')) return twin;
    return twin && join.startsWith('FULL') ? { ...field, twin } : field;
  };
  const first = sharedFirst
    ? [...names.flatMap((name) => named(left, name)), ...left.filter((field) => !isShared(field))]
    : left;
  return [...first.map(merge), ...right.filter((field) => !isShared(field))];
}

function sourcesCalled(scope: Scope, qualifier: string[]): Source[] {
  const found = scope.sources.filter(({ label }) => label === qualifier.at(-1));
  if (found.length < 2) return found;
  return found.filter(({ table }) => table.kind === 'named' && table.path.at(-2) === qualifier.at(-2));
}

/** The columns that a star stands for, before its EXCLUDE or ILIKE. */
function starRange(star: Star, scope: Scope): Field[] {
  return star.qualifier.length > 0 ? sourcesCalled(scope, star.qualifier).flatMap(fieldsOf) : scope.fields;
}

export function starFields(star: Star, scope: Scope): Field[] {
  const wildcards: Record<string, string> = { '%': '.*', _: '.' };
  const pattern = (star.ilike ?? '%').replace(/[^a-z0-9]/giu, (sign) => {
    return wildcards[sign] ?? `\\u{${sign.codePointAt(0)?.toString(16)}}`;
  });
  const like = new RegExp(`^${pattern}$`, 'isu');
  return starRange(star, scope).filter(
    ({ column: { name } }) => name === UNKNOWN_COLUMNS || (like.test(name) && !star.exclude.includes(name)),
  );
}

/** The names in a star's EXCLUDE, REPLACE or RENAME that do not mean exactly one column. */
export function strayNames(star: Star, scope: Scope): string[] {
  const range = starRange(star, scope);
  return [...star.exclude, ...star.replace.keys(), ...star.rename.keys()].filter(
    (name) => named(range, name).length !== 1,
  );
}

function among(fields: Field[], written: Written): Piece | undefined {
  const [field] = fields;
  if (!field) return undefined;
  return fields.length > 1 ? { kind: 'unbound', rivals: fields, written } : { kind: 'field', field, written };
}

/** A name that no known column has may belong to a source whose columns are unknown. */
function unknownFields(fields: Field[], name: string): Field[] {
  return named(fields, UNKNOWN_COLUMNS).map(({ source, column }) => ({ source, column: { ...column, name } }));
}

function lookIn(scope: Scope, written: Written): Piece | undefined {
  const name = written.path.at(-1) ?? '';
  const qualifier = written.path.slice(0, -1);
  const sources = qualifier.length > 0 ? sourcesCalled(scope, qualifier) : scope.sources;
  const fields = qualifier.length > 0 ? sources.flatMap(fieldsOf) : scope.fields;
  if (/^\$\d+$/.test(name)) {
    const atPosition = sources.flatMap((source) => fieldsOf(source)[Number(name.slice(1)) - 1] ?? []);
    if (unknownFields(fields, name).length === 0) return among(atPosition, written);
  }
  const found = among(named(fields, name), written);
  if (found) return found;
  const output = scope.outputs.find(({ column }) => column.name === name);
  if (output && qualifier.length === 0) return { kind: 'output', output, written, by: 'alias' };
  return among(unknownFields(fields, name), written);
}

/** What a name means, by Snowflake's order: a column, then an alias of the select list, then the enclosing query. */
export function lookUp(written: Written): Piece {
  for (let scope: Scope | undefined = written.scope; scope; scope = scope.parent) {
    const found = lookIn(scope, written);
    if (found) return found;
  }
  return { kind: 'unbound', rivals: [], written };
}
