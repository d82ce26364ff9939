import { quote } from '../../../../model/object-names.ts';
import type { Stored, StoredColumn } from '../../objects.ts';
import { columnNamed, newSequence } from '../../tables.ts';
import { keyText } from '../ddl.ts';
import { parseExpression, parseSum } from '../grammar/expression.ts';
import { type Cursor, refuse, unsupported } from '../reading/cursor.ts';
import { type Expression, type Scope, within } from '../scope.ts';
import { asBoolean, cast } from '../types/casts.ts';
import { parseType } from '../types/type-names.ts';
import { MIXED, TEXT, type Value } from '../types/values.ts';
import { skipGovernance } from './options.ts';

interface Written {
  text: string;
  expression: Expression;
}

/** A column as it is declared. Under CREATE TABLE … AS it may have no type. */
export type Declared = Omit<StoredColumn, 'type' | 'fill'> & { type?: StoredColumn['type']; initial?: Written };

export interface Declarations {
  columns: Declared[];
  keys: string[];
  /** The columns of the primary key, which Snowflake makes NOT NULL. */
  required: string[];
  checks: Written[];
}

export const noDeclarations = (): Declarations => ({ columns: [], keys: [], required: [], checks: [] });

function written(cursor: Cursor, parse: () => Expression): Written {
  const from = cursor.position;
  const expression = parse();
  return { text: cursor.textFrom(from), expression };
}

const PROPERTIES = [
  'NOT ENFORCED',
  'NOT DEFERRABLE',
  'DEFERRABLE',
  'INITIALLY DEFERRED',
  'INITIALLY IMMEDIATE',
  'ENFORCED',
  'ENABLE',
  'DISABLE',
  'VALIDATE',
  'NOVALIDATE',
  'RELY',
  'NORELY',
  'MATCH FULL',
  'MATCH SIMPLE',
];

/** Reads a constraint of the table or, given `column`, of that column. */
export function parseConstraint(cursor: Cursor, into: Declarations, column?: string): boolean {
  const label = cursor.take('CONSTRAINT') ? `constraint ${cursor.skip()} ` : '';
  if (cursor.take('CHECK')) {
    into.checks.push(written(cursor, () => cursor.parenthesized(() => parseExpression(cursor))));
    return true;
  }
  const kind =
    cursor.take('PRIMARY KEY', 'UNIQUE', 'FOREIGN KEY') ?? (column && cursor.is('REFERENCES') && 'FOREIGN KEY');
  if (!kind) return label ? cursor.fail() : false;
  const columns = column ? [column] : cursor.identifiers();
  const from = cursor.position;
  if (cursor.take('REFERENCES') && cursor.name() && cursor.is('(')) cursor.skip();
  const reference = cursor.position > from ? ` ${cursor.textFrom(from)}` : '';
  for (let more = true; more; ) {
    if (cursor.take('ON DELETE', 'ON UPDATE'))
      cursor.expect('CASCADE', 'SET NULL', 'SET DEFAULT', 'RESTRICT', 'NO ACTION');
    else more = Boolean(cursor.take(...PROPERTIES));
  }
  into.keys.push(`${label}${keyText(kind.toLowerCase(), columns)}${reference}`);
  if (kind === 'PRIMARY KEY') into.required.push(...columns);
  return true;
}

export function parseCounting(cursor: Cursor): { start: number; step: number } {
  let [start = 1, step = 1] = cursor.is('(') ? cursor.parenthesized(() => cursor.list(() => cursor.integer())) : [];
  if (cursor.take('START WITH', 'START =', 'START')) start = cursor.integer();
  if (cursor.take('INCREMENT BY', 'INCREMENT =', 'INCREMENT')) step = cursor.integer();
  cursor.take('ORDER', 'NOORDER');
  return { start, step };
}

export function parseColumn(cursor: Cursor, into: Declarations): void {
  const column: Declared = { name: cursor.identifier(), nullable: true };
  if (![',', ')', 'COMMENT', 'WITH', 'TAG'].some((next) => cursor.is(next))) {
    const { zone: _, ...type } = parseType(cursor);
    column.type = type;
  }
  for (;;) {
    if (cursor.is('COLLATE')) unsupported('COLLATE');
    if (cursor.is('AS')) unsupported('A virtual column');
    if (cursor.take('NOT NULL')) column.nullable = false;
    else if (cursor.take('COMMENT')) column.comment = cursor.string();
    else if (cursor.take('DEFAULT')) column.initial = written(cursor, () => parseSum(cursor));
    else if (cursor.take('AUTOINCREMENT', 'IDENTITY'))
      column.identity = { ...parseCounting(cursor), sequence: newSequence() };
    else if (!cursor.take('NULL') && !skipGovernance(cursor) && !parseConstraint(cursor, into, column.name)) break;
  }
  into.columns.push(column);
}

export function parseDeclarations(cursor: Cursor): Declarations {
  const all = noDeclarations();
  cursor.parenthesized(() => cursor.list(() => parseConstraint(cursor, all) || parseColumn(cursor, all)));
  return all;
}

export function checkNames(columns: { name: string }[]): void {
  const seen = new Map<string, string>();
  for (const { name } of columns) {
    const twin = seen.get(name.toLowerCase());
    if (twin === name) refuse(`duplicate column name '${name}'`);
    if (twin) unsupported(`Having the columns ${quote(twin)} and ${quote(name)}, which differ only in case,`);
    seen.set(name.toLowerCase(), name);
  }
}

/** The table with the declared columns and constraints added. */
export function declare(table: Stored, { columns, keys, required, checks }: Declarations, scope: Scope): Stored {
  const added = columns.map(({ initial, type, ...rest }): StoredColumn => {
    const column = { ...rest, type: type ?? refuse(`The column ${rest.name} needs a type.`) };
    return initial
      ? { ...column, fill: { text: initial.text, sql: stored(initial.expression(scope), column).sql } }
      : column;
  });
  const all = [...table.columns, ...added].map((column) =>
    required.includes(column.name) ? { ...column, nullable: false } : column,
  );
  checkNames(all);
  for (const name of required) columnNamed({ ...table, columns: all }, name);
  const row = within(
    scope,
    all.map(({ name, type }) => ({ name, type, sql: quote(name), path: [] })),
  );
  return {
    ...table,
    columns: all,
    keys: [...(table.keys ?? []), ...keys],
    checks: [
      ...(table.checks ?? []),
      ...checks.map(({ text, expression }) => ({ text, sql: asBoolean(expression(row)) })),
    ],
  };
}

/** The value as the column holds it. The table itself checks a text's length. */
export function stored(value: Value, { type }: StoredColumn): Value {
  return cast(value, type.kind === 'text' ? TEXT : type.kind === 'timestamptz' ? { ...type, zone: MIXED } : type);
}
