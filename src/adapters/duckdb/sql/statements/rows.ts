import { type ObjectName, qualified, quote } from '../../../../model/object-names.ts';
import type { SqlResult } from '../../../../model/ports/warehouse.ts';
import type { Stored, StoredColumn } from '../../objects.ts';
import { columnNamed, tableNamed, withColumn } from '../../tables.ts';
import { type ScriptState, type Statement, status } from '../compiler.ts';
import { parseExpression } from '../grammar/expression.ts';
import { type From, parseFrom } from '../grammar/from.ts';
import { parseQuery } from '../grammar/query.ts';
import { type Cursor, refuse, unsupported } from '../reading/cursor.ts';
import { type Expression, relationOf, type Scope, type Source, sourceOf, within } from '../scope.ts';
import { asBoolean } from '../types/casts.ts';
import { MIXED, type Value } from '../types/values.ts';
import { stored } from './columns.ts';
import { refreshReaders } from './views.ts';

/** A value, or nothing for the keyword DEFAULT. */
export type Filling = Expression | undefined;

export function counts(totals: Record<string, number>): SqlResult {
  return {
    columns: Object.keys(totals).map((name) => ({ name, type: 'integer' })),
    rows: [Object.values(totals).map(String)],
  };
}

/** The table that a statement writes to. */
export class Target {
  readonly #scriptState: ScriptState;
  table: Stored;
  #changed = false;

  private constructor(scriptState: ScriptState, table: Stored) {
    this.#scriptState = scriptState;
    this.table = table;
  }

  static async read(cursor: Cursor, scriptState: ScriptState): Promise<Target> {
    const name: ObjectName = scriptState.name(cursor);
    cursor.relations.push([name.schema, name.name]);
    return new Target(scriptState, await tableNamed(scriptState.objects, name));
  }

  get sql(): string {
    return qualified(this.table.name);
  }

  source(scope: Scope, alias?: string): Source {
    const { schema, name } = this.table.name;
    return sourceOf(scope, scope.environment.relation([schema, name]) ?? refuse(`${name} does not exist.`), alias);
  }

  columns(names?: string[]): StoredColumn[] {
    return names?.map((name) => columnNamed(this.table, name)) ?? this.table.columns;
  }

  /** The SQL of each column's new value. */
  fill(columns: StoredColumn[], values: (Value | undefined)[]): string[] {
    if (values.length !== columns.length) {
      refuse(`Insert value list does not match column list: expecting ${columns.length} but got ${values.length}.`);
    }
    return columns.map((column, i) => {
      const value = values[i] && stored(values[i], column);
      if (value?.type.zone && columnNamed(this.table, column.name).type.zone !== MIXED) {
        this.table = withColumn(this.table, column.name, { type: { ...column.type, zone: MIXED } });
        this.#changed = true;
      }
      return value?.sql ?? 'DEFAULT';
    });
  }

  write<T>(work: () => Promise<T>): Promise<T> {
    return this.#scriptState.write(async () => {
      if (this.#changed) {
        await this.#scriptState.objects.save(this.table);
        await refreshReaders(this.#scriptState.objects, this.table.name);
      }
      return work();
    });
  }
}

const parseFilling = (cursor: Cursor): Filling => (cursor.take('DEFAULT') ? undefined : parseExpression(cursor));
export const parseFillings = (cursor: Cursor): Filling[] =>
  cursor.parenthesized(() => cursor.list(() => parseFilling(cursor)));
export const namesSql = (columns: StoredColumn[]): string => `(${columns.map(({ name }) => quote(name)).join(', ')})`;

export function parseAssignments(cursor: Cursor, target: Target): (scope: Scope) => string {
  cursor.expect('SET');
  const pairs = cursor.list(() => ({
    name: cursor.name().at(-1) ?? '',
    filling: cursor.expect('=') && parseFilling(cursor),
  }));
  return (scope) => {
    const sqls = target.fill(
      target.columns(pairs.map(({ name }) => name)),
      pairs.map(({ filling }) => filling?.(scope)),
    );
    return `SET ${pairs.map(({ name }, i) => `${quote(name)} = ${sqls[i]}`).join(', ')}`;
  };
}

export const insert: Statement = async (cursor, scriptState) => {
  const overwrite = cursor.take('OVERWRITE');
  if (cursor.is('ALL') || cursor.is('FIRST')) unsupported('A multi-table INSERT');
  cursor.expect('INTO');
  const target = await Target.read(cursor, scriptState);
  const columns = target.columns(cursor.is('(') && !cursor.atQuery() ? cursor.identifiers() : undefined);
  const tuples = cursor.take('VALUES') ? cursor.list(() => parseFillings(cursor)) : [];
  const query = tuples.length === 0 ? parseQuery(cursor) : undefined;
  const scope = await scriptState.scope(cursor);
  const source = query && sourceOf(scope, relationOf(query(scope)));
  const rows = source
    ? `SELECT ${target.fill(columns, source.fields).join(', ')} FROM ${source.sql}`
    : `VALUES ${tuples
        .map(
          (tuple) =>
            `(${target
              .fill(
                columns,
                tuple.map((filling) => filling?.(scope)),
              )
              .join(', ')})`,
        )
        .join(', ')}`;
  const { engine } = scriptState.objects;
  const inserted = await target.write(async () => {
    const into = `INSERT INTO ${target.sql} ${namesSql(columns)}`;
    if (!overwrite) return engine.run(`${into} ${rows}`);
    if (!source) return engine.run(`DELETE FROM ${target.sql}; ${into} ${rows}`);
    // The query may read the rows that it replaces.
    const count = await engine.run(
      `CREATE TEMP TABLE overwriting AS ${rows}; DELETE FROM ${target.sql}; ${into} FROM temp.overwriting`,
    );
    await engine.run('DROP TABLE temp.overwriting');
    return count;
  });
  return counts({ 'number of rows inserted': inserted });
};

/** Reads the tables joined to the target and the WHERE, and gives the target, those clauses and their scope. */
async function matching(
  cursor: Cursor,
  scriptState: ScriptState,
  target: Target,
  word: string,
  alias?: string,
): Promise<[string, string, Scope]> {
  const from: From | undefined = cursor.take(word) ? parseFrom(cursor) : undefined;
  const where = cursor.take('WHERE') && parseExpression(cursor);
  const outer = await scriptState.scope(cursor);
  const [own, others] = [target.source(outer, alias), from?.(outer)];
  const scope = within(outer, [...own.fields, ...(others?.fields ?? [])]);
  return [
    own.sql,
    `${others ? `${word} ${others.sql}` : ''} ${where ? `WHERE ${asBoolean(where(scope))}` : ''}`,
    scope,
  ];
}

export const update: Statement = async (cursor, scriptState) => {
  const target = await Target.read(cursor, scriptState);
  const alias = cursor.alias();
  const assignments = parseAssignments(cursor, target);
  const [table, clauses, scope] = await matching(cursor, scriptState, target, 'FROM', alias);
  const sql = `UPDATE ${table} ${assignments(scope)} ${clauses}`;
  return counts({ 'number of rows updated': await target.write(() => scriptState.objects.engine.run(sql)) });
};

export const deleteRows: Statement = async (cursor, scriptState) => {
  cursor.expect('FROM');
  const target = await Target.read(cursor, scriptState);
  const [table, clauses] = await matching(cursor, scriptState, target, 'USING', cursor.alias());
  return counts({ 'number of rows deleted': await scriptState.objects.engine.run(`DELETE FROM ${table} ${clauses}`) });
};

export const truncate: Statement = async (cursor, scriptState) => {
  cursor.take('TABLE');
  const optional = cursor.take('IF EXISTS');
  const name = scriptState.name(cursor);
  cursor.finish();
  if (optional && !(await scriptState.objects.find(name))) return status();
  await scriptState.objects.engine.run(`DELETE FROM ${qualified((await tableNamed(scriptState.objects, name)).name)}`);
  return status();
};
