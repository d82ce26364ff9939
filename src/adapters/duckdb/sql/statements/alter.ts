import { displayName, type ObjectName, qualified } from '../../../../model/object-names.ts';
import type { Objects, Stored } from '../../objects.ts';
import { withColumn, writeTable } from '../../tables.ts';
import { type ScriptState, type Statement, status } from '../compiler.ts';
import { viewDdl } from '../ddl.ts';
import { type Cursor, refuse, unsupported } from '../reading/cursor.ts';
import { nameIn } from '../scope.ts';
import { alterColumns } from './alter-columns.ts';
import { checkKind, parseKind, refuseKind } from './lifecycle.ts';
import { parseOptions, skipGovernance } from './options.ts';
import { refreshReaders, writeView } from './views.ts';

/** An altered view's first text is out of date, and whoever ran it again would undo the change. */
function restated(object: Stored): Stored {
  if (!object.view) return object;
  const listed = object.view.listed || object.columns.some(({ comment }) => comment);
  return { ...object, view: { ...object.view, listed, text: viewDdl(object, object.view, listed) } };
}

async function move(objects: Objects, object: Stored, name: ObjectName): Promise<void> {
  if (await objects.find(name)) refuse(`Object '${displayName(name)}' already exists.`);
  const moved = restated({ ...object, name });
  if (moved.view && name.schema !== object.name.schema) unsupported('Moving a view to another schema');
  if (moved.view) await writeView(objects, { object: { ...moved, view: moved.view } });
  else await writeTable(objects, moved, `FROM ${qualified(object.name)}`);
  await objects.drop(object);
}

async function swap(objects: Objects, a: Stored, b: Stored): Promise<void> {
  checkKind(b, a.kind);
  const aside = { ...a.name, name: `${a.name.name} (aside)` };
  await move(objects, a, aside);
  await move(objects, b, a.name);
  await move(objects, await objects.get(aside), b.name);
}

function skipToEnd(cursor: Cursor): void {
  while (!cursor.done) cursor.next();
}

/** Reads a change that touches no rows, and gives the object after it. */
function withProperties(cursor: Cursor, object: Stored): Stored | undefined {
  const { view } = object;
  const secure = view && cursor.take('SET SECURE', 'UNSET SECURE');
  if (secure) return { ...object, view: { ...view, secure: secure === 'SET SECURE' } };
  if (cursor.take('UNSET COMMENT')) return { ...object, comment: undefined };
  if (cursor.take('DROP CLUSTERING KEY')) return { ...object, clusterBy: undefined };
  if (cursor.take('SET TAG', 'UNSET', 'REFRESH', 'RESUME', 'SUSPEND RECLUSTER')) {
    skipToEnd(cursor);
    return object;
  }
  if (cursor.is('SUSPEND')) unsupported('Suspending a dynamic table');
  if (view && cursor.take('ALTER', 'MODIFY')) {
    cursor.take('COLUMN');
    const name = cursor.identifier();
    if (cursor.take('SET')) skipGovernance(cursor);
    return withColumn(object, name, {
      comment: cursor.take('UNSET COMMENT') ? undefined : cursor.expect('COMMENT') && cursor.string(),
    });
  }
  if (!cursor.take('SET') && !cursor.is('CLUSTER BY')) return undefined;
  const { settings, ...properties } = parseOptions(cursor);
  return {
    ...object,
    ...properties,
    view: view && (settings ? { ...view, settings: { ...view.settings, ...settings } } : view),
  };
}

async function change(cursor: Cursor, scriptState: ScriptState, object: Stored): Promise<void> {
  const { objects } = scriptState;
  const how = cursor.take('RENAME TO', 'SWAP WITH');
  if (how) {
    const other = scriptState.name(cursor);
    await (how === 'RENAME TO' ? move(objects, object, other) : swap(objects, object, await objects.get(other)));
    if (scriptState.temporary.some((each) => qualified(each) === qualified(object.name)))
      unsupported(`${how} on a temporary table`);
    await refreshReaders(objects, other);
    return;
  }
  const next = withProperties(cursor, object);
  if (next) await objects.save(next === object ? object : restated(next));
  else if (object.view) cursor.fail();
  else await alterColumns(cursor, scriptState, object);
}

export const alter: Statement = async (cursor, scriptState) => {
  if (cursor.take('SESSION SET')) {
    const key = cursor.identifier();
    cursor.expect('=');
    const { value } = cursor.next();
    if (key !== 'QUERY_TAG' && !(key === 'TIMEZONE' && /^(Etc\/)?UTC$/.test(value)))
      unsupported(`Setting the scriptState's ${key}`);
    cursor.finish();
    return status();
  }
  const kind = parseKind(cursor) ?? refuseKind(cursor, 'ALTER');
  const optional = cursor.take('IF EXISTS');
  const name = scriptState.name(cursor);
  if (optional && !(await scriptState.objects.find(name))) return status();
  const object = await scriptState.objects.get(name);
  checkKind(object, kind);
  await scriptState.define(async () => {
    await change(cursor, scriptState, object);
    cursor.finish();
    await refreshReaders(scriptState.objects, name);
  });
  return status();
};

export const comment: Statement = async (cursor, scriptState) => {
  const optional = cursor.take('IF EXISTS');
  cursor.expect('ON');
  const kind = cursor.take('COLUMN') ?? parseKind(cursor) ?? refuseKind(cursor, 'COMMENT ON');
  const parts = cursor.name();
  const column = kind === 'COLUMN' ? parts.pop() : undefined;
  cursor.expect('IS');
  const text = cursor.string() || undefined;
  cursor.finish();
  const name = nameIn(scriptState.schema, parts);
  if (optional && !(await scriptState.objects.find(name))) return status();
  const object = await scriptState.objects.get(name);
  await scriptState.define(() =>
    scriptState.objects.save(
      restated(column ? withColumn(object, column, { comment: text }) : { ...object, comment: text }),
    ),
  );
  return status();
};
