import { type ObjectName, qualified, quote } from '../../../../model/object-names.ts';
import type { Objects, Stored, StoredColumn } from '../../objects.ts';
import { newSequence, writeTable } from '../../tables.ts';
import type { Creation, ScriptState } from '../compiler.ts';
import { parseQuery } from '../grammar/query.ts';
import { type Cursor, refuse, unsupported } from '../reading/cursor.ts';
import { relationOf, sourceOf } from '../scope.ts';
import { MIXED, sqlOf, storable } from '../types/values.ts';
import { declare, noDeclarations, parseDeclarations, stored } from './columns.ts';
import { parseOptions } from './options.ts';

/** A copy counts on by itself: from the start or, in a clone, from the rows that it has. */
export async function withOwnIdentity(objects: Objects, column: StoredColumn, rows?: string): Promise<StoredColumn> {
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

async function parseCopy(cursor: Cursor, scriptState: ScriptState, table: Stored, clone: boolean): Promise<Creation> {
  const source = await scriptState.objects.get(scriptState.name(cursor));
  if (cursor.is('AT') || cursor.is('BEFORE')) unsupported('Time Travel');
  const { settings: _, ...options } = parseOptions(cursor);
  cursor.finish();
  if (clone && source.kind === 'view') refuse('A view cannot be cloned.');
  const rows = clone ? `FROM ${qualified(source.name)}` : undefined;
  const columns: StoredColumn[] = [];
  for (const column of source.columns) columns.push(await withOwnIdentity(scriptState.objects, column, rows));
  const { keys, checks, clusterBy, comment } = source;
  return () =>
    writeTable(
      scriptState.objects,
      { keys, checks, clusterBy, ...(clone && { comment }), ...table, ...options, columns },
      rows,
    );
}

export async function parseTable(
  cursor: Cursor,
  scriptState: ScriptState,
  name: ObjectName,
  transient: boolean,
): Promise<Creation> {
  const options = parseOptions(cursor);
  const declarations = cursor.is('(') ? parseDeclarations(cursor) : noDeclarations();
  const { settings: _, ...properties } = parseOptions(cursor, options);
  const empty: Stored = { name, kind: 'table', columns: [], transient, ...properties };
  const copy = cursor.take('CLONE', 'LIKE');
  if (copy) return parseCopy(cursor, scriptState, empty, copy === 'CLONE');
  const query = cursor.take('AS') && parseQuery(cursor);
  if (!query && declarations.columns.length === 0) cursor.fail('a list of columns');
  const scope = await scriptState.scope(cursor);
  if (!query) return () => writeTable(scriptState.objects, declare(empty, declarations, scope));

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
  return () => writeTable(scriptState.objects, table, `SELECT ${sqlOf(columns.map(({ value }) => value))} FROM ${sql}`);
}
