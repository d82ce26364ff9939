import type { TypedName } from '../../../schema/types.ts';
import { HOME_SCHEMA, quote } from '../../names.ts';
import type { SqlResult } from '../../port.ts';
import type { Objects } from '../objects.ts';
import { Cursor, refuse, unsupported, wordSet } from './cursor.ts';
import { parseQuery } from './query.ts';
import { Session, type Statement, scopeFor, status } from './session.ts';
import { alter, comment } from './statements/alter.ts';
import { create, drop, dropObject, use } from './statements/lifecycle.ts';
import { merge } from './statements/merge.ts';
import { deleteRows, insert, truncate, update } from './statements/rows.ts';
import { selectRows } from './statements/select.ts';
import { describe, show } from './statements/show.ts';
import { statementsOf } from './tokens.ts';
import { native } from './values.ts';

export { refreshReaders } from './statements/views.ts';

const transaction =
  (act: (session: Session) => Promise<void>): Statement =>
  async (cursor, session) => {
    cursor.take('TRANSACTION', 'WORK');
    if (cursor.take('NAME')) cursor.identifier();
    cursor.finish();
    await act(session);
    return status();
  };

/** A laptop has one user, who may do everything. */
const privilege: Statement = async (_, session) => {
  await session.end('COMMIT');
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
  BEGIN: transaction((session) => session.begin()),
  START: transaction((session) => session.begin()),
  COMMIT: transaction((session) => session.end('COMMIT')),
  ROLLBACK: transaction((session) => session.end('ROLLBACK')),
  GRANT: privilege,
  REVOKE: privilege,
};
const ELSEWHERE = wordSet('CALL COPY DECLARE EXECUTE EXPLAIN GET LIST PUT REMOVE SET UNDROP UNSET');

function execute(cursor: Cursor, session: Session): Promise<SqlResult> {
  if (cursor.atQuery()) return selectRows(cursor, session);
  const { value } = cursor.peek();
  if (ELSEWHERE.has(value)) unsupported(`The ${value} statement`);
  const statement = STATEMENTS[cursor.take(...Object.keys(STATEMENTS)) ?? ''] ?? cursor.fail();
  return statement(cursor, session);
}

/** A script is a session: when it ends, an open transaction is rolled back and temporary objects go. */
export async function runScript(objects: Objects, script: string): Promise<SqlResult> {
  const session = new Session(objects);
  let last: SqlResult = { columns: [], rows: [] };
  try {
    for (const tokens of statementsOf(script)) last = await execute(new Cursor(script, tokens), session);
    return last;
  } finally {
    await session.end('ROLLBACK');
    for (const name of session.temporary) {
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
