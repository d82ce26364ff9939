import { messageOf, SqlError } from '../../../../model/errors.ts';
import { displayName, type ObjectName, qualified, quote } from '../../../../model/object-names.ts';
import { literal } from '../../dialect.ts';
import { BROKEN, SIDECAR } from '../../engine.ts';
import type { Objects, Stored, StoredView } from '../../objects.ts';
import type { Creation } from '../compiler.ts';
import { noRows, type ScriptState, scopeFor } from '../compiler.ts';
import { conform, parseQuery } from '../grammar/query.ts';
import { Cursor, refuse } from '../reading/cursor.ts';
import { tokenize } from '../reading/tokens.ts';
import type { Rows } from '../scope.ts';
import { native, storable, TEXT } from '../types/values.ts';
import { checkNames, noDeclarations, parseDeclarations } from './columns.ts';
import { parseOptions } from './options.ts';

type View = Stored & { view: StoredView };

/** A view, and its query with empty stand-ins for the views that it reads. */
interface Compiled {
  object: View;
  hollow?: string;
}

/** The view compiled against what it reads now. Its columns are fixed, if it has any, and their types follow. */
async function compiled(objects: Objects, object: View, cursor: Cursor, reads: Set<string>): Promise<Compiled> {
  const query = parseQuery(cursor);
  cursor.finish();
  const compile = async (hollow: boolean): Promise<Rows> => {
    const scope = await scopeFor(objects, cursor, { schema: object.name.schema, reads, hollow });
    const rows = query(scope);
    const { types } = object.view;
    if (types?.length !== rows.columns.length) return rows;
    return conform(
      scope,
      rows,
      rows.columns.map(({ name, type }, i) => ({ name, type: types[i] ?? type })),
    );
  };
  const rows = await compile(false);
  const { listed } = object.view;
  const declared = object.kind === 'dynamic table' && !listed ? [] : object.columns;
  if (declared.length > 0 && declared.length !== rows.columns.length) {
    refuse(
      `002057 (42601): View definition for '${displayName(object.name)}' declared ${declared.length} column(s), but view query produces ${rows.columns.length} column(s).`,
    );
  }
  if (!listed && declared.some(({ name }, i) => name !== rows.columns[i]?.name)) {
    refuse(`View columns mismatch with view definition for '${displayName(object.name)}'.`);
  }
  const columns = rows.columns.map(({ name, type }, i) => ({
    name,
    nullable: true,
    ...declared[i],
    type: storable(type),
  }));
  checkNames(columns);
  const list = columns.map(({ name, type }, i) => `CAST(c${i + 1} AS ${native(type)}) AS ${quote(name)}`);
  const named = ({ sql }: Rows): string => `SELECT ${list.join(', ')} FROM (${sql})`;
  return {
    object: { ...object, columns, view: { ...object.view, sql: named(rows), fault: undefined, reads: [...reads] } },
    hollow: named(await compile(true)),
  };
}

/**
 * DuckDB binds a new view through everything upstream, which would cost more at each level. So a view over views is
 * made to bind to its hollow twin, once. A broken view reads a table that is not there, and so fails wherever it is used.
 */
export async function writeView(objects: Objects, { object, hollow }: Compiled): Promise<void> {
  const create = `CREATE OR REPLACE VIEW ${qualified(object.name)} AS`;
  const sql = object.view.sql ?? `FROM ${SIDECAR}.${quote(BROKEN + object.view.fault)}`;
  await objects.save(object);
  if (hollow === sql) {
    await objects.engine.run(`${create} ${sql}`);
    return;
  }
  try {
    await objects.engine.run(`SET VARIABLE hollow = ${literal(hollow ?? noRows(object.columns))};
      ${create} FROM query(COALESCE(getvariable('hollow'), ${literal(sql)}))`);
  } finally {
    await objects.engine.run('RESET VARIABLE hollow');
  }
}

async function recompiled(objects: Objects, object: View): Promise<Compiled> {
  const { body, sql } = object.view;
  const reads = new Set<string>();
  try {
    const next = await compiled(objects, object, new Cursor(body, tokenize(body)), reads);
    if (next.hollow && next.object.view.sql !== sql) await objects.engine.compile(next.hollow);
    return next;
  } catch (error) {
    if (!(error instanceof SqlError)) throw error;
    const cause = messageOf(error);
    const fault = /^(002057|View columns|Failure during)/.test(cause)
      ? cause
      : `Failure during expansion of view '${displayName(object.name)}': ${cause}`;
    return { object: { ...object, view: { ...object.view, sql: undefined, fault, reads: [...reads] } } };
  }
}

/**
 * Snowflake compiles a view each time it is used. Here it is compiled when something that it reads changes, and
 * the change goes on downstream only while it makes a difference.
 */
export async function refreshReaders(objects: Objects, changed: ObjectName): Promise<void> {
  const queue = [changed];
  for (const name of queue) {
    for (const old of (await objects.readersOf(name)) as View[]) {
      const next = await recompiled(objects, old);
      const { columns, view } = next.object;
      const retyped = JSON.stringify(columns) !== JSON.stringify(old.columns);
      if (!retyped && view.sql === old.view.sql && view.fault === old.view.fault) continue;
      await writeView(objects, next);
      if (view.sql && (retyped || old.view.fault)) queue.push(old.name);
    }
  }
}

async function readsItself(objects: Objects, { name, view }: View): Promise<boolean> {
  const downstream = new Map([[qualified(name), name]]);
  for (const [key, each] of downstream) {
    if (view.reads.includes(key)) return true;
    for (const reader of await objects.readersOf(each)) downstream.set(qualified(reader.name), reader.name);
  }
  return false;
}

export async function parseView(
  cursor: Cursor,
  scriptState: ScriptState,
  head: Pick<Stored, 'name' | 'kind' | 'transient'>,
  secure: boolean,
): Promise<Creation> {
  const options = parseOptions(cursor);
  const { columns } = cursor.is('(') ? parseDeclarations(cursor) : noDeclarations();
  const { settings, ...properties } = parseOptions(cursor, options);
  if (head.kind === 'dynamic table' && !(settings?.TARGET_LAG && settings.WAREHOUSE)) {
    refuse('A dynamic table needs a TARGET_LAG and a WAREHOUSE.');
  }
  const types = columns.some(({ type }) => type) ? columns.map(({ type }) => type ?? null) : undefined;
  cursor.expect('AS');
  const view = {
    text: cursor.restFrom(0),
    body: cursor.restFrom(cursor.position),
    listed: columns.length > 0,
    reads: [],
    secure,
    openTo: (await scriptState.objects.find(head.name))?.view?.openTo,
    settings,
    types,
  };
  const declared = columns.map(({ name, comment }) => ({ name, comment, nullable: true, type: TEXT }));
  const { objects } = scriptState;
  const { object, hollow } = await compiled(
    objects,
    { ...head, ...properties, columns: declared, view },
    cursor,
    new Set(),
  );
  const before = (await objects.find(head.name))?.view?.reads ?? [];
  if (object.view.reads.some((read) => !before.includes(read)) && (await readsItself(objects, object))) {
    refuse(`The view ${displayName(head.name)} would select from itself.`);
  }
  return () => writeView(objects, { object, hollow });
}
