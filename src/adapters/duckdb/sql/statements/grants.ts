import type { Stored } from '../../objects.ts';
import { type ScriptState, type Statement, status } from '../compiler.ts';
import type { Cursor } from '../reading/cursor.ts';
import { parseKind, parseSchemaName } from './lifecycle.ts';

async function objectsNamed(cursor: Cursor, scriptState: ScriptState): Promise<Stored[]> {
  const { objects } = scriptState;
  const plural = cursor.take('ALL VIEWS IN', 'ALL DYNAMIC TABLES IN');
  if (plural) {
    const schema = cursor.take('SCHEMA', 'DATABASE') === 'SCHEMA' ? parseSchemaName(cursor) : void cursor.name();
    const kind = plural.includes('VIEWS') ? 'view' : 'dynamic table';
    return (await objects.all()).filter((one) => one.kind === kind && one.name.schema === (schema ?? one.name.schema));
  }
  if (!parseKind(cursor) && !cursor.is('TO', 1) && !cursor.is('FROM', 1) && !cursor.is('.', 1)) return [];
  const [name, schema] = cursor.name().reverse();
  const home = schema ?? scriptState.schema;
  return (await objects.all()).filter((one) => one.name.name === name && one.name.schema === home);
}

/** A laptop has one user, who may do everything. It remembers only which views are open to PUBLIC or to a share. */
export const privilege =
  (isGranted: boolean): Statement =>
  async (cursor, scriptState) => {
    await scriptState.end('COMMIT');
    let mayRead = false;
    while (cursor.peek().kind !== 'end' && !cursor.take('ON')) {
      if (['SELECT', 'ALL'].includes(cursor.next().value)) mayRead = true;
    }
    const views = mayRead ? await objectsNamed(cursor, scriptState) : [];
    if (views.length === 0 || !cursor.take('TO', 'FROM')) return status();
    const isShare = cursor.take('ROLE', 'SHARE') === 'SHARE';
    const grantee = isShare ? `SHARE ${cursor.name().join('.')}` : cursor.take('PUBLIC');
    for (const { view, ...object } of views) {
      if (!view || !grantee) continue;
      const openTo = [...(view.openTo ?? []).filter((other) => other !== grantee), ...(isGranted ? [grantee] : [])];
      await scriptState.define(() => scriptState.objects.save({ ...object, view: { ...view, openTo } }));
    }
    return status();
  };
