import {
  displayName,
  HOME_SCHEMA,
  type ObjectName,
  OWN_SCHEMA,
  qualified,
  quote,
} from '../../../../model/object-names.ts';
import type { SqlResult } from '../../../../model/ports/warehouse.ts';
import { literal } from '../../dialect.ts';
import { DATABASE } from '../../engine.ts';
import type { Objects, Stored } from '../../objects.ts';
import { countingSql } from '../../tables.ts';
import { type ScriptState, type Statement, status } from '../compiler.ts';
import { type Cursor, refuse, unsupported } from '../reading/cursor.ts';
import { nameIn } from '../scope.ts';
import { parseCounting } from './columns.ts';
import { parseTable } from './create-table.ts';
import { parseOptions } from './options.ts';
import { parseView, refreshReaders } from './views.ts';

type Kind = Stored['kind'];

/** What set-up scripts make, and no query on a laptop can see. */
const WITHOUT_EFFECT = ['WAREHOUSE', 'ROLE', 'TAG'];

export function parseKind(cursor: Cursor): Kind | undefined {
  const kind = cursor.take('TABLE', 'VIEW', 'MATERIALIZED VIEW', 'DYNAMIC TABLE');
  return kind?.replace('MATERIALIZED ', '').toLowerCase() as Kind | undefined;
}

/** Refuses the statement by its first words. */
export function refuseKind(cursor: Cursor, verb: string): never {
  const second = ['POLICY', 'FORMAT', 'TABLE', 'INTEGRATION', 'ACCESS'].some((word) => cursor.is(word, 1));
  unsupported(`${verb} ${cursor.next().value}${second ? ` ${cursor.next().value}` : ''}`);
}

export function checkKind(object: Stored, kind: Kind): void {
  if (object.kind !== kind) refuse(`${displayName(object.name)} is a ${object.kind}, not a ${kind}.`);
}

export const parseSchemaName = (cursor: Cursor): string => nameIn('', [...cursor.name(), '']).schema;
const titled = (kind: string): string => kind.charAt(0).toUpperCase() + kind.slice(1);

export async function dropObject(objects: Objects, object: Stored): Promise<void> {
  await objects.drop(object);
  await refreshReaders(objects, object.name);
}

async function emptySchema(objects: Objects, schema: string): Promise<void> {
  if (schema === OWN_SCHEMA)
    unsupported(`Dropping the schema ${OWN_SCHEMA}`, 'Delete the .driftline folder to start again.');
  const doomed = (await objects.all()).filter(({ name }) => name.schema === schema);
  for (const object of doomed) await objects.drop(object);
  for (const { name } of doomed) await refreshReaders(objects, name);
}

async function createSchema(cursor: Cursor, scriptState: ScriptState, replace: boolean): Promise<SqlResult> {
  const optional = cursor.take('IF NOT EXISTS');
  const schema = parseSchemaName(cursor);
  if (cursor.is('CLONE')) unsupported('Cloning a schema');
  parseOptions(cursor);
  cursor.finish();
  const { objects } = scriptState;
  const exists = (await objects.schemas()).includes(schema);
  if (exists && optional) return status(`${schema} already exists, statement succeeded.`);
  if (exists && !replace) refuse(`Object '${schema}' already exists.`);
  await scriptState.define<unknown>(() =>
    exists ? emptySchema(objects, schema) : objects.engine.run(`CREATE SCHEMA ${quote(schema)}`),
  );
  return status(`Schema ${schema} successfully created.`);
}

async function dropStream(objects: Objects, stream: ObjectName): Promise<boolean> {
  const key = qualified(stream);
  const source = await objects.streamSource(stream);
  if (source) await objects.save({ ...source, streams: source.streams?.filter((each) => each !== key) });
  return source !== undefined;
}

async function createStream(cursor: Cursor, scriptState: ScriptState): Promise<SqlResult> {
  cursor.take('IF NOT EXISTS');
  const name = scriptState.name(cursor);
  cursor.take('COPY GRANTS');
  cursor.expect('ON');
  if (!parseKind(cursor)) refuseKind(cursor, 'A stream on a');
  const on = scriptState.name(cursor);
  while (cursor.take('APPEND_ONLY =', 'SHOW_INITIAL_ROWS =', 'COMMENT =')) cursor.next();
  cursor.finish();
  await scriptState.define(async () => {
    await dropStream(scriptState.objects, name);
    const source = await scriptState.objects.get(on);
    await scriptState.objects.save({ ...source, streams: [...(source.streams ?? []), qualified(name)] });
  });
  return status(`Stream ${name.name} successfully created.`);
}

async function createSequence(cursor: Cursor, scriptState: ScriptState, replace: boolean): Promise<SqlResult> {
  const optional = cursor.take('IF NOT EXISTS') ?? '';
  const name = scriptState.name(cursor);
  cursor.take('WITH');
  const counting = countingSql(parseCounting(cursor));
  parseOptions(cursor);
  cursor.finish();
  const sql = `CREATE ${replace ? 'OR REPLACE ' : ''}SEQUENCE ${optional} ${qualified(name)} ${counting}`;
  await scriptState.define(() => scriptState.objects.engine.run(sql));
  return status(`Sequence ${name.name} successfully created.`);
}

export const create: Statement = async (cursor, scriptState) => {
  const how = cursor.take('OR REPLACE', 'OR ALTER');
  const replace = how !== undefined;
  const secure = Boolean(cursor.take('SECURE'));
  cursor.take('LOCAL', 'GLOBAL');
  const lifetime = cursor.take('TRANSIENT', 'TEMPORARY', 'TEMP', 'VOLATILE');
  if (how === 'OR ALTER' && !cursor.is('VIEW') && !cursor.is('DYNAMIC')) refuseKind(cursor, 'CREATE OR ALTER');
  if (cursor.take('SCHEMA')) return createSchema(cursor, scriptState, replace);
  if (cursor.take('SEQUENCE')) return createSequence(cursor, scriptState, replace);
  if (cursor.take('STREAM')) return createStream(cursor, scriptState);
  if (cursor.take(...WITHOUT_EFFECT, `DATABASE IF NOT EXISTS ${DATABASE}`))
    return scriptState.define(async () => status());
  const kind = parseKind(cursor) ?? refuseKind(cursor, 'CREATE');
  const optional = cursor.take('IF NOT EXISTS');
  if (optional && replace) refuse('OR REPLACE and IF NOT EXISTS cannot be used together.');
  const name = scriptState.name(cursor);
  const { objects } = scriptState;
  const old = await objects.find(name);
  const [transient, temporary] = [lifetime === 'TRANSIENT', lifetime !== undefined && lifetime !== 'TRANSIENT'];
  if (old && temporary !== scriptState.temporary.some((each) => qualified(each) === qualified(name))) {
    unsupported(`A temporary and a permanent object that are both named ${displayName(name)}`);
  }
  if (old && optional) return status(`${name.name} already exists, statement succeeded.`);
  if (old && (!replace || old.kind !== kind)) refuse(`Object '${displayName(name)}' already exists as a ${old.kind}.`);
  const creation = await (kind === 'table'
    ? parseTable(cursor, scriptState, name, transient)
    : parseView(cursor, scriptState, { name, kind, transient }, secure));
  await scriptState.define(async () => {
    await creation();
    await refreshReaders(objects, name);
  });
  if (temporary) scriptState.temporary.push(name);
  return status(`${titled(kind)} ${name.name} successfully created.`);
};

async function dropNamed(
  cursor: Cursor,
  scriptState: ScriptState,
  kind: string,
): Promise<[name: string, dropped: boolean]> {
  const { objects } = scriptState;
  const name = kind === 'SCHEMA' ? { schema: '', name: parseSchemaName(cursor) } : scriptState.name(cursor);
  cursor.take('CASCADE', 'RESTRICT');
  cursor.finish();
  if (kind === 'STREAM') return [name.name, await dropStream(objects, name)];
  if (kind === 'SEQUENCE') {
    const found = await objects.engine.rows(`SELECT 1 FROM duckdb_sequences()
      WHERE schema_name = ${literal(name.schema)} AND sequence_name = ${literal(name.name)}`);
    if (found.length > 0) await objects.engine.run(`DROP SEQUENCE ${qualified(name)}`);
    return [name.name, found.length > 0];
  }
  if (kind === 'SCHEMA') {
    if (!(await objects.schemas()).includes(name.name)) return [name.name, false];
    await emptySchema(objects, name.name);
    if (name.name !== HOME_SCHEMA) await objects.engine.run(`DROP SCHEMA ${quote(name.name)} CASCADE`);
    return [name.name, true];
  }
  const object = await objects.find(name);
  if (object && !(kind === 'table' && object.kind === 'dynamic table')) checkKind(object, kind as Kind);
  if (object) await dropObject(objects, object);
  scriptState.temporary = scriptState.temporary.filter((each) => qualified(each) !== qualified(name));
  return [name.name, object !== undefined];
}

export const drop: Statement = async (cursor, scriptState) => {
  if (cursor.take(...WITHOUT_EFFECT)) return scriptState.define(async () => status());
  const kind = cursor.take('SCHEMA', 'STREAM', 'SEQUENCE') ?? parseKind(cursor) ?? refuseKind(cursor, 'DROP');
  const optional = cursor.take('IF EXISTS');
  const [name, dropped] = await scriptState.define(() => dropNamed(cursor, scriptState, kind));
  if (!dropped && !optional) refuse(`${titled(kind.toLowerCase())} '${name}' does not exist.`);
  return status(
    dropped ? `${name} successfully dropped.` : `Drop statement executed successfully (${name} already dropped).`,
  );
};

export const use: Statement = async (cursor, scriptState) => {
  if (cursor.take('WAREHOUSE', 'ROLE', 'SECONDARY ROLES')) return status();
  const database = !cursor.take('SCHEMA') && (cursor.take('DATABASE') || !cursor.is('.', 1));
  const schema = database ? nameIn('', [cursor.identifier(), HOME_SCHEMA, '']).schema : parseSchemaName(cursor);
  cursor.finish();
  if (![...(await scriptState.objects.schemas()), 'INFORMATION_SCHEMA'].includes(schema))
    refuse(`Schema '${schema}' does not exist.`);
  scriptState.schema = schema;
  return status();
};
