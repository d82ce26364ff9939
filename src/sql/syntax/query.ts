import { parseColumnList, parseItem } from './items.ts';
import { Cursor, commaList, inside, type Node, type Span, spanOf, tokenize } from './tokens.ts';
import type { Clause, Cte, Joined, Query, Select, Star, Table } from './tree.ts';

const SET_OPERATORS = ['UNION', 'EXCEPT', 'MINUS', 'INTERSECT'];
const SELECT_CLAUSES = ['WHERE', 'START WITH', 'CONNECT BY', 'GROUP BY', 'HAVING', 'WINDOW', 'QUALIFY'];
const QUERY_CLAUSES = ['ORDER BY', 'LIMIT', 'OFFSET', 'FETCH'];
const JOIN_WORDS = ['NATURAL', 'INNER', 'LEFT', 'RIGHT', 'FULL', 'OUTER', 'CROSS', 'ASOF', 'DIRECTED'];
const RESHAPERS = ['PIVOT', 'UNPIVOT', 'MATCH_RECOGNIZE'];
const AFTER_TABLE = ['ON', 'USING', 'MATCH_CONDITION', 'SAMPLE', 'TABLESAMPLE', ...RESHAPERS];

/** Whether what is in a pair of brackets is a query. */
export function isQuery(nodes: Node[]): boolean {
  const [first, second] = nodes;
  const inner = inside(first);
  if (!inner) return first?.key === 'SELECT' || first?.key === 'WITH';
  return isQuery(inner) && (!second || [...SET_OPERATORS, 'ORDER', 'LIMIT'].includes(second.key));
}

function clauseAt(cursor: Cursor, keywords: string[]): string | undefined {
  const keyword = keywords.find((words) => cursor.sees(...words.split(' ')));
  // These four are not reserved, so they may be names.
  if (keyword === 'WINDOW') return cursor.peek(2)?.key === 'AS' && cursor.peek(3)?.key === '(' ? keyword : undefined;
  if (keyword !== 'LIMIT' && keyword !== 'OFFSET' && keyword !== 'FETCH') return keyword;
  const next = cursor.peek(1);
  const isCount = next?.kind === 'number' || next?.kind === 'string';
  return isCount || ['NULL', 'FIRST', 'NEXT', '$'].includes(next?.key ?? '') ? keyword : undefined;
}

function endsClause(cursor: Cursor): boolean {
  if (SET_OPERATORS.includes(cursor.peek()?.key ?? '')) return true;
  return (clauseAt(cursor, SELECT_CLAUSES) ?? clauseAt(cursor, QUERY_CLAUSES)) !== undefined;
}

function parseClauses(cursor: Cursor, keywords: string[]): Clause[] {
  const clauses: Clause[] = [];
  for (let keyword = clauseAt(cursor, keywords); keyword; keyword = clauseAt(cursor, keywords)) {
    cursor.take(...keyword.split(' '));
    clauses.push({ keyword, entries: commaList(cursor.until(() => endsClause(cursor))) });
  }
  return clauses;
}

function startsJoin(cursor: Cursor): boolean {
  let ahead = 0;
  while (JOIN_WORDS.includes(cursor.peek(ahead)?.key ?? '')) ahead++;
  return cursor.sees(',') || cursor.peek(ahead)?.key === 'JOIN';
}

function parseAlias(cursor: Cursor): Pick<Table, 'alias' | 'list'> {
  const next = cursor.peek();
  const isBare = next?.name !== undefined && !AFTER_TABLE.includes(next.key) && !startsJoin(cursor);
  return cursor.take('AS') || isBare ? { alias: cursor.identifier(), list: parseColumnList(cursor) } : {};
}

/** Takes each `KEYWORD (…)` that follows. */
function takeCalls(cursor: Cursor, keywords: string[]): Node[] {
  const from = cursor.at;
  while (keywords.some((keyword) => cursor.take(keyword, '(')));
  return cursor.nodes.slice(from, cursor.at);
}

/** The name in `IDENTIFIER('a.b')` or `TABLE('a.b')`. */
function quotedPath(cursor: Cursor): string[] | undefined {
  const [text, ...rest] = inside(cursor.peek(1)) ?? [];
  if (!(cursor.sees('IDENTIFIER') || cursor.sees('TABLE')) || text?.kind !== 'string' || rest.length > 0) return;
  cursor.at += 2;
  return new Cursor(tokenize(text.text.replace(/^('|\$\$)|('|\$\$)$/g, ''))).path();
}

function parseBareTable(cursor: Cursor): Table {
  const start = cursor.peek()?.start ?? 0;
  const lateral = cursor.take('LATERAL');
  const from = cursor.at;
  const place = (): Span & { sample: Node[] } => ({ start, end: cursor.end, sample: [] });
  if (cursor.sees('(')) {
    const { nodes } = cursor.brackets();
    if (isQuery(nodes)) return { kind: 'derived', query: parseQuery(nodes), lateral, ...place() };
    return { kind: 'call', nodes, ...place() };
  }
  if (cursor.take('VALUES', '(')) {
    while (cursor.take(',', '('));
    return { kind: 'call', nodes: cursor.nodes.slice(from, cursor.at), ...place() };
  }
  const path = quotedPath(cursor) ?? cursor.path();
  if (cursor.take('(')) return { kind: 'call', nodes: cursor.nodes.slice(from, cursor.at), ...place() };
  const travel = takeCalls(cursor, ['CHANGES', 'AT', 'BEFORE', 'END']);
  return { kind: 'named', path, nameSpan: { start, end: cursor.end }, travel, ...place() };
}

function everythingFrom(table: Table): Query {
  const span = { start: table.start, end: table.end };
  const star: Star = { kind: 'star', qualifier: [], exclude: [], replace: new Map(), rename: new Map(), ...span };
  const from = [{ join: ',', conditions: [], table }];
  const select: Select = { kind: 'select', distinct: false, top: [], items: [star], from, clauses: [], ...span };
  const terms = [{ ...select, implied: true }];
  return { kind: 'query', recursive: false, ctes: [], terms, operators: [], clauses: [], ...span };
}

function parseTable(cursor: Cursor): Joined['table'] {
  const nested = inside(cursor.peek());
  if (nested && !isQuery(nested) && nested[0]?.key !== 'VALUES') {
    return { kind: 'nested', from: parseFrom(nested), end: cursor.next().end };
  }
  let table: Table = { ...parseBareTable(cursor), ...parseAlias(cursor), end: cursor.end };
  while (RESHAPERS.includes(cursor.peek()?.key ?? '')) {
    const nodes = [...cursor.until(() => cursor.sees('(')), cursor.brackets()];
    const query = table.kind === 'derived' && !table.list ? table.query : everythingFrom(table);
    table = { kind: 'reshaped', query, nodes, sample: [], start: table.start, ...parseAlias(cursor), end: cursor.end };
  }
  if (cursor.sees('SAMPLE') || cursor.sees('TABLESAMPLE')) {
    const method = cursor.until(() => cursor.sees('('));
    table.sample = [...method, cursor.brackets(), ...takeCalls(cursor, ['SEED', 'REPEATABLE'])];
    table.end = cursor.end;
  }
  return table;
}

function parseFrom(nodes: Node[]): Joined[] {
  const cursor = new Cursor(nodes);
  const from: Joined[] = [];
  do {
    if (from.length > 0 && !startsJoin(cursor)) cursor.fail('a join');
    const isJoin = from.length > 0 && !cursor.take(',');
    const words = isJoin ? [...cursor.until(() => cursor.sees('JOIN')), cursor.next()] : [];
    const join = words.map(({ key }) => key).filter((key) => !['NATURAL', 'INNER', 'OUTER'].includes(key));
    const natural = words.find(({ key }) => key === 'NATURAL');
    const joined: Joined = { join: join.join(' ') || ',', natural, conditions: [], table: parseTable(cursor) };
    if (cursor.take('MATCH_CONDITION')) {
      joined.conditions.push({ keyword: 'MATCH_CONDITION', entries: [cursor.brackets().nodes] });
    }
    if (cursor.take('ON')) joined.conditions.push({ keyword: 'ON', entries: [cursor.until(() => startsJoin(cursor))] });
    else if (cursor.take('USING')) joined.using = parseColumnList(cursor)?.entries.map(({ name }) => name);
    from.push(joined);
  } while (!cursor.done);
  return from;
}

/** FROM also stands in `IS DISTINCT FROM` and `NTH_VALUE(…) FROM FIRST`. */
function startsFrom(cursor: Cursor): boolean {
  return cursor.sees('FROM') && cursor.peek(-1)?.key !== 'DISTINCT' && !isNthValueEnd(cursor);
}

function isNthValueEnd(cursor: Cursor): boolean {
  return cursor.peek(-2)?.key === 'NTH_VALUE' && ['FIRST', 'LAST'].includes(cursor.peek(1)?.key ?? '');
}

function parseSelect(cursor: Cursor): Select {
  const start = cursor.peek()?.start ?? 0;
  if (!cursor.take('SELECT')) cursor.fail('SELECT');
  const takeTop = (): Node[] =>
    cursor.sees('TOP') && cursor.peek(1)?.kind === 'number' ? [cursor.next(), cursor.next()] : [];
  const top = takeTop();
  const distinct = !cursor.take('ALL') && cursor.take('DISTINCT');
  if (distinct && cursor.sees('ON')) cursor.fail('a column');
  top.push(...takeTop());
  const items = commaList(cursor.until(() => startsFrom(cursor) || endsClause(cursor))).map(parseItem);
  if (items.length === 0) cursor.fail('a column');
  const from = cursor.take('FROM') ? parseFrom(cursor.until(() => endsClause(cursor))) : [];
  const clauses = parseClauses(cursor, SELECT_CLAUSES);
  return { kind: 'select', distinct, top, items, from, clauses, start, end: cursor.end };
}

function parseCte(cursor: Cursor): Cte {
  cursor.take('RECURSIVE');
  const { name } = cursor.identifier();
  const list = parseColumnList(cursor);
  if (!cursor.take('AS')) cursor.fail('AS');
  return { name, list, query: parseQuery(cursor.brackets().nodes) };
}

function parseOperator(cursor: Cursor): string | undefined {
  const word = SET_OPERATORS.find((operator) => cursor.take(operator));
  if (!word) return undefined;
  const all = !cursor.take('DISTINCT') && cursor.take('ALL');
  return `${word === 'MINUS' ? 'EXCEPT' : word}${all ? ' ALL' : ''}${cursor.take('BY', 'NAME') ? ' BY NAME' : ''}`;
}

/** Throws `Unreadable` unless every node has its place in one query. */
export function parseQuery(nodes: Node[]): Query {
  const cursor = new Cursor(nodes);
  const recursive = cursor.sees('WITH', 'RECURSIVE');
  const query: Query = { kind: 'query', recursive, ctes: [], terms: [], operators: [], clauses: [], ...spanOf(nodes) };
  if (cursor.take('WITH')) {
    do query.ctes.push(parseCte(cursor));
    while (cursor.take(','));
  }
  for (;;) {
    query.terms.push(cursor.sees('(') ? parseQuery(cursor.brackets().nodes) : parseSelect(cursor));
    const operator = parseOperator(cursor);
    if (!operator) break;
    query.operators.push(operator);
  }
  const [first] = query.terms;
  const owner = query.terms.length === 1 && first?.kind === 'select' ? first : query;
  owner.clauses.push(...parseClauses(cursor, QUERY_CLAUSES));
  if (!cursor.done) cursor.fail('the end of the query');
  return query;
}
