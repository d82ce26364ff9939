import { messageOf, SqlError } from '../../../../errors.ts';
import { displayName, type ObjectName, qualified, quote } from '../../../names.ts';
import { BROKEN, SIDECAR } from '../../engine.ts';
import { ANY_VIEW, type Objects, type Stored, type StoredView } from '../../objects.ts';
import { Cursor, refuse, unsupported } from '../cursor.ts';
import { parseQuery } from '../query.ts';
import { type Session, scopeFor } from '../session.ts';
import { tokenize } from '../tokens.ts';
import { native, storable, TEXT } from '../values.ts';
import { checkNames, noDeclarations, parseDeclarations } from './columns.ts';
import type { Creation } from './create-table.ts';
import { parseOptions } from './options.ts';

type View = Stored & { view: StoredView };

/** The view compiled against what it reads now. Its columns are fixed, if it has any, and their types follow. */
async function compiled(objects: Objects, object: View, cursor: Cursor, reads: Set<string>): Promise<View> {
  const query = parseQuery(cursor);
  cursor.finish();
  const rows = query(await scopeFor(objects, cursor, { schema: object.name.schema, reads }));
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
  const sql = `SELECT ${list.join(', ')} FROM (${rows.sql})`;
  return { ...object, columns, view: { ...object.view, sql, fault: undefined, reads: [...reads] } };
}

export async function writeView(objects: Objects, object: View): Promise<void> {
  const create = `CREATE OR REPLACE VIEW ${qualified(object.name)} AS`;
  await objects.save(object);
  // A broken view reads a table that is gone, so that it fails wherever it is used, even if no row is asked for.
  const gone = `${SIDECAR}.${quote(BROKEN + object.view.fault)}`;
  await objects.engine.run(
    object.view.sql
      ? `${create} ${object.view.sql}`
      : `CREATE TABLE ${gone} (x INT); ${create} FROM ${gone}; DROP TABLE ${gone}`,
  );
}

async function recompiled(objects: Objects, object: View): Promise<View> {
  const { body, sql } = object.view;
  const reads = new Set<string>();
  try {
    const next = await compiled(objects, object, new Cursor(body, tokenize(body)), reads);
    reads.add(qualified(ANY_VIEW));
    if (next.view.sql !== sql) await objects.engine.compile(next.view.sql ?? '');
    return next;
  } catch (error) {
    if (!(error instanceof SqlError)) throw error;
    const cause = messageOf(error);
    const fault = /^(002057|View columns|Failure during)/.test(cause)
      ? cause
      : `Failure during expansion of view '${displayName(object.name)}': ${cause}`;
    return { ...object, view: { ...object.view, sql: undefined, fault, reads: [...reads] } };
  }
}

/**
 * Snowflake compiles a view each time it is used. Here it is compiled when something that it reads changes, and
 * the change goes on downstream only while it makes a difference.
 */
export async function refreshReaders(objects: Objects, changed: ObjectName): Promise<void> {
  const queue = [changed];
  const pass = async (name: ObjectName): Promise<void> => {
    for (const old of (await objects.readersOf(name)) as View[]) {
      const next = await recompiled(objects, old);
      const retyped = JSON.stringify(next.columns) !== JSON.stringify(old.columns);
      if (!retyped && next.view.sql === old.view.sql && next.view.fault === old.view.fault) {
        if (String(next.view.reads) !== String(old.view.reads)) await objects.save(next);
        continue;
      }
      await writeView(objects, next);
      if (next.view.sql && (retyped || old.view.fault)) queue.push(next.name);
    }
  };
  for (let name = queue.shift(); name; name = queue.shift()) {
    await pass(name);
    if (queue.length === 0) await pass(ANY_VIEW);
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
  session: Session,
  head: Pick<Stored, 'name' | 'kind' | 'transient'>,
  secure: boolean,
): Promise<Creation> {
  const options = parseOptions(cursor);
  const { columns } = cursor.is('(') ? parseDeclarations(cursor) : noDeclarations();
  const { settings, ...properties } = parseOptions(cursor, options);
  if (head.kind === 'dynamic table' && !(settings?.TARGET_LAG && settings.WAREHOUSE)) {
    refuse('A dynamic table needs a TARGET_LAG and a WAREHOUSE.');
  }
  if (columns.some(({ type }) => type))
    unsupported(`Giving types in the column list of a ${head.kind}`, 'Cast in the SELECT.');
  cursor.expect('AS');
  const view = {
    text: cursor.restFrom(0),
    body: cursor.restFrom(cursor.position),
    listed: columns.length > 0,
    reads: [],
    secure,
    settings,
  };
  const declared = columns.map(({ name, comment }) => ({ name, comment, nullable: true, type: TEXT }));
  const { objects } = session;
  const object = await compiled(objects, { ...head, ...properties, columns: declared, view }, cursor, new Set());
  const before = (await objects.find(head.name))?.view?.reads ?? [];
  if (object.view.reads.some((read) => !before.includes(read)) && (await readsItself(objects, object))) {
    refuse(`The view ${displayName(head.name)} would select from itself.`);
  }
  return () => writeView(objects, object);
}
