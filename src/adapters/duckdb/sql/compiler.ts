import type { TypedName } from '../../../model/columns.ts';
import { HOME_SCHEMA, type ObjectName, parseName, qualified, quote } from '../../../model/object-names.ts';
import type { SqlResult } from '../../../model/ports/warehouse.ts';
import { nativeType } from '../dialect.ts';
import { DATABASE } from '../engine.ts';
import { localName, type Objects, type Stored } from '../objects.ts';
import { ddlOf } from './ddl.ts';
import { informationSchema } from './information-schema.ts';
import { type Cursor, refuse, unsupported } from './reading/cursor.ts';
import type { Relation, Scope } from './scope.ts';
import { nameIn } from './scope.ts';

/** Runs the statement whose first words the cursor has passed. */
export type Statement = (cursor: Cursor, scriptState: ScriptState) => Promise<SqlResult>;

export const status = (text = 'Statement executed successfully.'): SqlResult => ({
  columns: [{ name: 'status', type: 'text' }],
  rows: [[text]],
});

const relation = (sql: string, columns: TypedName[], path: string[]): Relation => ({
  sql,
  path,
  columns: columns.map(({ name, type }) => ({ name, type, sql: quote(name) })),
});

interface Compilation {
  /** Where unqualified names are looked up. */
  schema: string;
  /** CTEs that the caller will define. */
  around?: Record<string, TypedName[]>;
  /** Collects the objects that are read. Only a view, whose SQL is kept, has it. */
  reads?: Set<string>;
  /** Puts an empty stand-in in the place of each view. */
  hollow?: boolean;
}

export function noRows(columns: TypedName[]): string {
  return `SELECT ${columns.map(({ name, type }) => `CAST(NULL AS ${nativeType(type)}) AS ${quote(name)}`).join(', ')}`;
}

/** Looks up what a statement has mentioned, so that compiling it need not wait for anything. */
export async function scopeFor(
  objects: Objects,
  cursor: Cursor,
  { schema, around = {}, reads, hollow }: Compilation,
): Promise<Scope> {
  const names = cursor.relations.map((parts) => nameIn(schema, parts));
  const surveys = cursor.describes || names.some((name) => name.schema === 'INFORMATION_SCHEMA');
  if (surveys && reads) unsupported('A view over INFORMATION_SCHEMA or GET_DDL');
  const known: Stored[] = surveys ? await objects.all() : [];
  const schemas = surveys ? await objects.schemas() : [];
  for (const name of names) {
    const object = await objects.find(name);
    if (object && !surveys) known.push(object);
    if (!object && (await objects.streamSource(name))) unsupported(`Reading the stream ${name.name}`);
  }
  const byKey = new Map(known.map((object) => [qualified(object.name), object]));
  let count = 0;
  const lookUp = (parts: string[]): Relation | undefined => {
    const name = nameIn(schema, parts);
    const given = parts.length === 1 && Object.hasOwn(around, name.name) ? around[name.name] : undefined;
    if (given) return relation(quote(name.name), given, parts);
    if (name.schema === 'INFORMATION_SCHEMA') return informationSchema(name.name, known, schemas);
    reads?.add(qualified(name));
    const object = byKey.get(qualified(name));
    if (object?.view?.fault) refuse(object.view.fault);
    const sql = hollow && object?.view ? `(${noRows(object.columns)})` : qualified(name);
    return object && relation(sql, object.columns, [DATABASE, name.schema, name.name]);
  };
  const ddl = (text: string, qualify: boolean): string => {
    const parsed = parseName(text);
    const name = localName(text.includes('.') ? parsed : { ...parsed, schema });
    return ddlOf(byKey.get(qualified(name)) ?? refuse(`Object '${text}' does not exist.`), qualify);
  };
  return { environment: { schema, relation: lookUp, ddl, fresh: () => `_t${++count}` }, ctes: new Map(), fields: [] };
}

/** What lasts from one statement of a script to the next. */
export class ScriptState {
  readonly objects: Objects;
  schema = HOME_SCHEMA;
  temporary: ObjectName[] = [];
  #inTransaction = false;

  constructor(objects: Objects) {
    this.objects = objects;
  }

  name(cursor: Cursor): ObjectName {
    return nameIn(this.schema, cursor.name());
  }

  /** The scope for a statement that has been read to its end. */
  scope(cursor: Cursor): Promise<Scope> {
    cursor.finish();
    return scopeFor(this.objects, cursor, { schema: this.schema });
  }

  async begin(): Promise<void> {
    if (!this.#inTransaction) await this.objects.engine.run('BEGIN');
    this.#inTransaction = true;
  }

  async end(how: 'COMMIT' | 'ROLLBACK'): Promise<void> {
    if (!this.#inTransaction) return;
    this.#inTransaction = false;
    if (how === 'ROLLBACK') this.objects.forget();
    await this.objects.engine.run(how);
  }

  /** DML that takes several steps. */
  write<T>(work: () => Promise<T>): Promise<T> {
    return this.#inTransaction ? work() : this.objects.change(work);
  }

  /** In Snowflake, DDL commits any open transaction first. */
  async define<T>(work: () => Promise<T>): Promise<T> {
    await this.end('COMMIT');
    return this.objects.change(work);
  }
}

/** What a CREATE will do once its name is free. */
export type Creation = () => Promise<void>;
