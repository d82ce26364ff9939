import { type ObjectName, qualified } from '../../model/object-names.ts';
import { parseColumnList } from './items.ts';
import { parseQuery } from './query.ts';
import { Cursor, type Node, normalForm, type Span, spanOf, tokenize, Unreadable } from './tokens.ts';
import type { ColumnList, Query } from './tree.ts';

/** A CREATE statement, but for the structure of its query. */
export interface Header {
  text: string;
  /** Such as `SECURE VIEW` or `TRANSIENT DYNAMIC TABLE`. */
  kind: string;
  /** CREATE and any OR REPLACE. */
  verb: Span;
  ifNotExists?: Span;
  path: string[];
  nameSpan: Span;
  list?: ColumnList;
  /** What stands between the name or column list and AS. */
  properties: Node[];
  body: Node[];
}

export interface Definition extends Header {
  query: Query;
}

const KIND_WORDS = 'SECURE LOCAL GLOBAL TEMP TEMPORARY VOLATILE RECURSIVE MATERIALIZED TRANSIENT DYNAMIC ICEBERG';

export function parseHeader(text: string): Header {
  const nodes = tokenize(text);
  while (nodes.at(-1)?.key === ';') nodes.pop();
  if (nodes.some(({ key }) => key === ';')) throw new Unreadable('it is more than one statement');
  const cursor = new Cursor(nodes);
  if (!cursor.take('CREATE')) cursor.fail('CREATE');
  if (!cursor.take('OR', 'REPLACE')) cursor.take('OR', 'ALTER');
  const verb = spanOf(nodes.slice(0, cursor.at));
  const words = cursor.until(() => !KIND_WORDS.split(' ').includes(cursor.peek()?.key ?? ''));
  const isTable = cursor.sees('TABLE') && words.some(({ key }) => key === 'DYNAMIC');
  if (!isTable && !cursor.sees('VIEW')) cursor.fail('VIEW or DYNAMIC TABLE');
  const kind = normalForm([...words, cursor.next()]);
  const kindEnd = cursor.end;
  const ifNotExists = cursor.take('IF', 'NOT', 'EXISTS') ? { start: kindEnd, end: cursor.end } : undefined;
  const start = cursor.peek()?.start ?? 0;
  const path = cursor.path();
  const nameSpan = { start, end: cursor.end };
  const list = parseColumnList(cursor);
  const properties = cursor.until(() => cursor.sees('AS') && cursor.peek(-1)?.key !== 'EXECUTE');
  if (!cursor.take('AS')) cursor.fail('AS');
  return { text, kind, verb, ifNotExists, path, nameSpan, list, properties, body: nodes.slice(cursor.at) };
}

export function parseDefinition(text: string): Definition {
  const header = parseHeader(text);
  return { ...header, query: parseQuery(header.body) };
}

/** What `read` gives, or the reason that it could not. */
export function tryReading<Result>(read: () => Result): Result | Unreadable {
  try {
    return read();
  } catch (error) {
    if (error instanceof Unreadable) return error;
    throw error;
  }
}

/** The statement in a form that replaces `object`, whichever schema is current. */
export function replacing(text: string, object: ObjectName): string {
  const { verb, ifNotExists, path, nameSpan } = parseHeader(text);
  const isPlaced = path.length >= (object.database ? 3 : object.schema === 'PUBLIC' ? 1 : 2);
  const written = text.slice(verb.start, verb.end);
  const replace = written.startsWith('c') ? 'create or replace' : 'CREATE OR REPLACE';
  return [
    text.slice(0, verb.start),
    /replace$/i.test(written) ? written : replace,
    text.slice(verb.end, ifNotExists?.start ?? verb.end),
    text.slice(ifNotExists?.end ?? verb.end, nameSpan.start),
    isPlaced ? text.slice(nameSpan.start, nameSpan.end) : qualified(object),
    text.slice(nameSpan.end),
  ].join('');
}

/** A bare SELECT as a definition, which is what the parser reads. */
export function asDefinition(select: string): string {
  return `CREATE VIEW QUERY AS ${select}`;
}
