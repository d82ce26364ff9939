import { qualified, quote } from '../../../../model/object-names.ts';
import type { Objects, Stored } from '../../objects.ts';
import { addColumns, columnNamed, resize, withColumn, writeTable } from '../../tables.ts';
import type { ScriptState } from '../compiler.ts';
import { inKey, renamedInKey } from '../ddl.ts';
import { type Cursor, refuse } from '../reading/cursor.ts';
import { parseType } from '../types/type-names.ts';
import { checkNames, declare, noDeclarations, parseColumn, parseConstraint } from './columns.ts';
import { skipGovernance } from './options.ts';

/** Writes the table again in its new shape. DuckDB's own ALTER refuses much, such as any column with a check. */
function rewrite(objects: Objects, table: Stored, values = '*'): Promise<void> {
  return writeTable(objects, table, `SELECT ${values} FROM ${qualified(table.name)}`);
}

/** A list that may stand in brackets, and whose items may each repeat the word COLUMN. */
async function forEach(cursor: Cursor, item: () => Promise<void> | void): Promise<void> {
  cursor.take('COLUMN');
  const bracket = cursor.take('(');
  do {
    cursor.take('COLUMN');
    await item();
  } while (cursor.take(','));
  if (bracket) cursor.expect(')');
}

async function add(cursor: Cursor, scriptState: ScriptState, table: Stored): Promise<void> {
  const declarations = noDeclarations();
  let optional = false;
  await forEach(cursor, () => {
    skipGovernance(cursor);
    if (parseConstraint(cursor, declarations)) return;
    optional = Boolean(cursor.take('IF NOT EXISTS')) || optional;
    parseColumn(cursor, declarations);
    if (optional && table.columns.some(({ name }) => name === declarations.columns.at(-1)?.name))
      declarations.columns.pop();
  });
  const { objects } = scriptState;
  const next = declare(table, declarations, await scriptState.scope(cursor));
  const added = next.columns.slice(table.columns.length);
  const constrained = declarations.checks.length > 0 || declarations.required.length > 0;
  if (constrained || added.some(({ fill, identity, nullable }) => fill || identity || !nullable)) {
    const values = added.map(({ fill, identity }) =>
      identity ? `nextval('${identity.sequence}')` : (fill?.sql ?? 'NULL'),
    );
    await rewrite(objects, next, ['*', ...values].join(', '));
    return;
  }
  await addColumns(objects, table.name, added);
  await objects.save(next);
}

async function dropColumns(cursor: Cursor, objects: Objects, table: Stored): Promise<void> {
  const gone: string[] = [];
  let optional = false;
  await forEach(cursor, () => {
    optional = Boolean(cursor.take('IF EXISTS')) || optional;
    const name = cursor.identifier();
    gone.push(optional ? name : columnNamed(table, name).name);
  });
  const columns = table.columns.filter(({ name }) => !gone.includes(name));
  if (columns.length === 0) refuse('A table must keep at least one column.');
  const keys = table.keys?.filter(
    (key) => !gone.some((name) => inKey({ ...table, keys: [key] }, '(?:key|unique)', name)),
  );
  await rewrite(objects, { ...table, columns, keys }, columns.map(({ name }) => quote(name)).join(', '));
}

async function modify(cursor: Cursor, objects: Objects, table: Stored): Promise<void> {
  const name = cursor.identifier();
  const nulls = cursor.take('SET NOT NULL', 'NOT NULL', 'DROP NOT NULL', 'NULL');
  if (nulls)
    return rewrite(objects, withColumn(table, name, { nullable: nulls === 'NULL' || nulls === 'DROP NOT NULL' }));
  if (cursor.take('DROP DEFAULT'))
    return rewrite(objects, withColumn(table, name, { fill: undefined, identity: undefined }));
  if (cursor.is('SET DEFAULT')) refuse("Snowflake cannot change a column's default, except to a sequence.");
  if (cursor.take('COMMENT')) return objects.save(withColumn(table, name, { comment: cursor.string() }));
  if (cursor.take('UNSET COMMENT')) return objects.save(withColumn(table, name, { comment: undefined }));
  if (cursor.take('SET TAG')) return void (cursor.name() && cursor.expect('=') && cursor.string());
  if (!cursor.take('SET DATA TYPE', 'SET TYPE', 'TYPE') && cursor.take('SET')) skipGovernance(cursor);
  return resize(objects, table.name, { name, type: parseType(cursor) });
}

function dropConstraint(cursor: Cursor, table: Stored): Stored {
  const prefix = cursor.take('PRIMARY KEY')
    ? 'primary key'
    : cursor.expect('CONSTRAINT') && `constraint ${cursor.skip()} `.toLowerCase();
  const keys = table.keys?.filter((key) => !key.toLowerCase().includes(prefix));
  if (keys?.length === table.keys?.length) refuse(`The table has no ${prefix.trim()}.`);
  return { ...table, keys };
}

export async function alterColumns(cursor: Cursor, scriptState: ScriptState, table: Stored): Promise<void> {
  const { objects } = scriptState;
  const action = cursor.expect('ADD', 'DROP', 'RENAME', 'ALTER', 'MODIFY');
  if (action === 'ADD') return add(cursor, scriptState, table);
  if (action === 'DROP') {
    return cursor.is('CONSTRAINT') || cursor.is('PRIMARY KEY')
      ? objects.save(dropConstraint(cursor, table))
      : dropColumns(cursor, objects, table);
  }
  if (action !== 'RENAME') return forEach(cursor, async () => modify(cursor, objects, await objects.get(table.name)));
  cursor.take('COLUMN');
  const [from, to] = [cursor.identifier(), cursor.expect('TO') && cursor.identifier()];
  const renamed = {
    ...withColumn(table, from, { name: to }),
    keys: table.keys?.map((key) => renamedInKey(key, from, to)),
  };
  checkNames(renamed.columns);
  return rewrite(objects, renamed);
}
