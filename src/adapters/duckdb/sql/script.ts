import type { TypedName } from '../../../model/columns.ts';
import { HOME_SCHEMA, quote } from '../../../model/object-names.ts';
import type { SqlResult } from '../../../model/ports/warehouse.ts';
import type { Objects } from '../objects.ts';
import { ScriptState, type Statement, scopeFor, status } from './compiler.ts';
import { parseQuery } from './grammar/query.ts';
import { Cursor, refuse, unsupported, wordSet } from './reading/cursor.ts';
import { statementsOf } from './reading/tokens.ts';
import { alter, comment } from './statements/alter.ts';
import { privilege } from './statements/grants.ts';
import { create, drop, dropObject, use } from './statements/lifecycle.ts';
import { merge } from './statements/merge.ts';
import { deleteRows, insert, truncate, update } from './statements/rows.ts';
import { selectRows } from './statements/select.ts';
import { describe, show } from './statements/show.ts';
import { native } from './types/values.ts';

export { refreshReaders } from './statements/views.ts';

const transaction =
  (act: (scriptState: ScriptState) => Promise<void>): Statement =>
  async (cursor, scriptState) => {
    cursor.take('TRANSACTION', 'WORK');
    if (cursor.take('NAME')) cursor.identifier();
    cursor.finish();
    await act(scriptState);
    return status();
  };

const STATEMENTS: Record<string, Statement> = {
  INSERT: insert,
  UPDATE: update,
  DELETE: deleteRows,
  TRUNCATE: truncate,
  MERGE: merge,
  CREATE: create,
  ALTER: alter,
  DROP: drop,
  COMMENT: comment,
  USE: use,
  SHOW: show,
  DESCRIBE: describe,
  DESC: describe,
  BEGIN: transaction((scriptState) => scriptState.begin()),
  START: transaction((scriptState) => scriptState.begin()),
  COMMIT: transaction((scriptState) => scriptState.end('COMMIT')),
  ROLLBACK: transaction((scriptState) => scriptState.end('ROLLBACK')),
  GRANT: privilege(true),
  REVOKE: privilege(false),
};
const ELSEWHERE = wordSet('CALL COPY DECLARE EXECUTE EXPLAIN GET LIST PUT REMOVE SET UNDROP UNSET');

function execute(cursor: Cursor, scriptState: ScriptState): Promise<SqlResult> {
  if (cursor.atQuery()) return selectRows(cursor, scriptState);
  const { value } = cursor.peek();
  if (ELSEWHERE.has(value)) unsupported(`The ${value} statement`);
  const statement = STATEMENTS[cursor.take(...Object.keys(STATEMENTS)) ?? ''] ?? cursor.fail();
  return statement(cursor, scriptState);
}

/** A script is a session: when it ends, an open transaction is rolled back and temporary objects go. */
export async function runScript(objects: Objects, script: string): Promise<SqlResult> {
  const scriptState = new ScriptState(objects);
  let last: SqlResult = { columns: [], rows: [] };
  try {
    for (const tokens of statementsOf(script)) last = await execute(new Cursor(script, tokens), scriptState);
    return last;
  } finally {
    await scriptState.end('ROLLBACK');
    for (const name of scriptState.temporary) {
      const object = await objects.find(name);
      if (object) await objects.change(() => dropObject(objects, object));
    }
  }
}

export async function translate(
  objects: Objects,
  select: string,
  around?: Record<string, TypedName[]>,
): Promise<string> {
  const [tokens, another] = statementsOf(select);
  if (!tokens || another) refuse('Exactly one SELECT was expected.');
  const cursor = new Cursor(select, tokens);
  const query = parseQuery(cursor);
  cursor.finish();
  const { sql, columns } = query(await scopeFor(objects, cursor, { schema: HOME_SCHEMA, around }));
  return `SELECT ${columns.map(({ name, type }, i) => `CAST(c${i + 1} AS ${native(type)}) AS ${quote(name)}`).join(', ')} FROM (${sql})`;
}
