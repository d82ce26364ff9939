import { type ObjectName, qualified, quote } from '../../../names.ts';
import type { Objects, Stored, StoredColumn } from '../../objects.ts';
import { newSequence, writeTable } from '../../tables.ts';
import { type Cursor, refuse, unsupported } from '../cursor.ts';
import { parseQuery } from '../query.ts';
import { relationOf, sourceOf } from '../scope.ts';
import type { Session } from '../session.ts';
import { MIXED, sqlOf, storable } from '../values.ts';
import { declare, noDeclarations, parseDeclarations } from './columns.ts';
import { parseOptions } from './options.ts';
import { stored } from './rows.ts';

/** What a CREATE will do once its name is free. */
export type Creation = () => Promise<void>;

/** A copy counts on by itself: from the start or, in a clone, from the rows that it has. */
async function withOwnIdentity(objects: Objects, column: StoredColumn, rows?: string): Promise<StoredColumn> {
  if (!column.identity) return column;
  const { start, step } = column.identity;
  const [row] = rows
    ? await objects.engine.rows(`SELECT ${step > 0 ? 'max' : 'min'}(${quote(column.name)}) AS reached ${rows}`)
    : [];
  return {
    ...column,
    identity: { start: row?.REACHED ? Number(row.REACHED) + step : start, step, sequence: newSequence() },
  };
}

async function parseCopy(cursor: Cursor, session: Session, table: Stored, clone: boolean): Promise<Creation> {
  const source = await session.objects.get(session.name(cursor));
  if (cursor.is('AT') || cursor.is('BEFORE')) unsupported('Time Travel');
  const { settings: _, ...options } = parseOptions(cursor);
  cursor.finish();
  if (clone && source.kind === 'view') refuse('A view cannot be cloned.');
  const rows = clone ? `FROM ${qualified(source.name)}` : undefined;
  const columns: StoredColumn[] = [];
  for (const column of source.columns) columns.push(await withOwnIdentity(session.objects, column, rows));
  const { keys, checks, clusterBy, comment } = source;
  return () =>
    writeTable(
      session.objects,
      { keys, checks, clusterBy, ...(clone && { comment }), ...table, ...options, columns },
      rows,
    );
}

export async function parseTable(
  cursor: Cursor,
  session: Session,
  name: ObjectName,
  transient: boolean,
): Promise<Creation> {
  const options = parseOptions(cursor);
  const declarations = cursor.is('(') ? parseDeclarations(cursor) : noDeclarations();
  const { settings: _, ...properties } = parseOptions(cursor, options);
  const empty: Stored = { name, kind: 'table', columns: [], transient, ...properties };
  const copy = cursor.take('CLONE', 'LIKE');
  if (copy) return parseCopy(cursor, session, empty, copy === 'CLONE');
  const query = cursor.take('AS') && parseQuery(cursor);
  if (!query && declarations.columns.length === 0) cursor.fail('a list of columns');
  const scope = await session.scope(cursor);
  if (!query) return () => writeTable(session.objects, declare(empty, declarations, scope));

  const { sql, fields } = sourceOf(scope, relationOf(query(scope)));
  if (![0, fields.length].includes(declarations.columns.length)) {
    refuse(`The table has ${declarations.columns.length} columns, and its query gives ${fields.length}.`);
  }
  const columns = fields.map((field, i) => {
    const column = { name: field.name, nullable: true, ...declarations.columns[i] };
    const { zone: _, ...type } = column.type ?? storable(field.type);
    const value = stored(field, { ...column, type });
    return { ...column, type: value.type.zone ? { ...type, zone: MIXED } : type, value };
  });
  const table = declare(empty, { ...declarations, columns: columns.map(({ value: _, ...column }) => column) }, scope);
  return () => writeTable(session.objects, table, `SELECT ${sqlOf(columns.map(({ value }) => value))} FROM ${sql}`);
}
