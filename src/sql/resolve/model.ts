import type { TracedColumn } from '../../model/plan.ts';
import type { Definition } from '../syntax/definition.ts';
import type { Span } from '../syntax/tokens.ts';
import type { ColumnList, Cte, Item, Joined, Query, Select, Star, Table } from '../syntax/tree.ts';

/** The name of the one entry that stands for columns which cannot be known, such as a PIVOT's. */
export const UNKNOWN_COLUMNS = '';

export interface Relation {
  columns: TracedColumn[];
  /** The new columns that it has, or could pass on. */
  reach: string[];
}

/** The tables and views that a query is read against. */
export interface Schemas {
  /** The object's one true name, however it is written. */
  identify(path: string[]): string;
  relation(object: string): Relation | undefined;
  /** Whether a star lists the columns of USING before the others. */
  sharedFirst: boolean;
  /** A column reaches a SELECT from any source that has it, whatever its rows are about. */
  anySource?: boolean;
}

/** One table in a FROM. */
export interface Source extends Relation {
  table: Table;
  /** Tells it from every other source that a name could mean, whatever its alias. */
  id: string;
  /** What a name is qualified with. */
  label?: string;
  /** The table or view that it reads, or else the subquery or CTE. */
  object?: string;
  query?: () => BoundQuery;
  /** A recursive CTE reading itself. */
  isSelf?: boolean;
  /** The arguments of a table function or PIVOT. */
  call?: Expression;
}

/** A column as a SELECT sees it. */
export interface Field {
  source: Source;
  column: TracedColumn;
  /** The other side's column, where a FULL JOIN … USING merges two. */
  twin?: Field;
}

export interface Scope {
  depth: number;
  sources: Source[];
  /** What an unqualified name or star can mean. */
  fields: Field[];
  /** The select list so far, whose aliases a name can mean too. */
  outputs: Output[];
  parent?: Scope;
  select: Select;
}

export type Piece =
  | { kind: 'text'; text: string }
  /** `written` is absent where a star stands for the name. */
  | { kind: 'field'; field: Field; written?: Written }
  | { kind: 'output'; output: Output; written: Written; by: 'alias' | 'order' | 'position' }
  /** A name that means no column, or several. */
  | { kind: 'unbound'; rivals: Field[]; written: Written }
  | { kind: 'query'; query: BoundQuery; exists: boolean }
  /** A star among a function's arguments. `pair` stands between each name and its value in an object. */
  | { kind: 'star'; star: Star; fields: Field[]; pair?: string; scope: Scope };

export interface Written extends Span {
  path: string[];
  scope: Scope;
}

export interface Expression extends Span {
  pieces: Piece[];
}

export interface Output {
  column: TracedColumn;
  item: Item;
  expression: Expression;
}

export interface BoundClause {
  keyword: string;
  entries: Expression[];
}

export interface BoundJoin {
  joined: Joined;
  right: Source | BoundJoin[];
  /** The columns that USING or NATURAL matches. */
  shared: { name: string; left: Field[]; right: Field[] }[];
  conditions: BoundClause[];
}

/** Where a SELECT gets a new column from. */
export interface Supply {
  /** Each holds the row's own value. */
  sources: Source[];
  /** Why none does: the source is a lookup, it is not clear which is meant, or an anti-join leaves it empty. */
  obstacle?: 'lookup' | 'unclear' | 'empty';
}

export interface BoundSelect extends Relation {
  kind: 'select';
  scope: Scope;
  joins: BoundJoin[];
  clauses: BoundClause[];
  /** What would make one more column change its rows, such as `GROUP BY`. */
  grain?: string;
  /** Names in a star's EXCLUDE, REPLACE or RENAME that do not mean exactly one column. */
  strays: string[];
  /** For each new column that one of its sources has. */
  supply: Map<string, Supply>;
}

export interface BoundQuery extends Relation {
  kind: 'query';
  query: Query;
  ctes: { cte: Cte; bound: BoundQuery }[];
  terms: (BoundSelect | BoundQuery)[];
  /** For each term, the query's column that each of the term's columns feeds. */
  feeds: number[][];
  clauses: BoundClause[];
  grain?: string;
  /** The column list that renames it. */
  list?: ColumnList;
}

export interface Resolution {
  root: BoundQuery;
  /** Every SELECT, and every query, at any depth. */
  selects: BoundSelect[];
  queries: BoundQuery[];
}

export function distinct<Value>(values: Value[]): Value[] {
  return [...new Set(values)];
}

export function inputsOf(pieces: Piece[]): string[] {
  const ofField = ({ column, twin }: Field): string[] => [...column.inputs, ...(twin ? ofField(twin) : [])];
  return distinct(
    pieces.flatMap((piece) => {
      if (piece.kind === 'field') return ofField(piece.field);
      if (piece.kind === 'star') return piece.fields.flatMap(ofField);
      if (piece.kind === 'output') return piece.output.column.inputs;
      if (piece.kind === 'query' && !piece.exists) return piece.query.columns.flatMap(({ inputs }) => inputs);
      return [];
    }),
  );
}

export function textAt(pieces: Piece[], index: number): string | undefined {
  const piece = pieces[index];
  return piece?.kind === 'text' ? piece.text : undefined;
}

/** Where the bracket that opens at `index` closes. */
export function closingOf(pieces: Piece[], index: number): number {
  let depth = 0;
  for (let at = index; at < pieces.length; at++) {
    if (textAt(pieces, at) === '(') depth++;
    if (textAt(pieces, at) === ')' && --depth === 0) return at;
  }
  return pieces.length;
}

/** Whether the expression means the same inside any other, without brackets around it. */
export function isAtomic(pieces: Piece[]): boolean {
  const open = /^(?!NOT$)[A-Z_]\w*$/.test(textAt(pieces, 0) ?? '') ? 1 : 0;
  return pieces.length === 1 || (textAt(pieces, open) === '(' && closingOf(pieces, open) === pieces.length - 1);
}

/** Every expression that is written in the SELECT itself, with the clause that it stands in. */
export function expressionsOf(select: BoundSelect): { keyword: string; expression: Expression }[] {
  const ofJoins = (joins: BoundJoin[]): BoundClause[] =>
    joins.flatMap(({ right, conditions }) => [
      ...(Array.isArray(right) ? ofJoins(right) : [{ keyword: 'FROM', entries: right.call ? [right.call] : [] }]),
      ...conditions,
    ]);
  const list = { keyword: 'SELECT', entries: select.scope.outputs.map(({ expression }) => expression) };
  return [...ofJoins(select.joins), list, ...select.clauses].flatMap(({ keyword, entries }) =>
    entries.map((expression) => ({ keyword, expression })),
  );
}

/** The new column that a placeholder in a UNION ALL waits for. */
export function awaitedBy({ item, column }: Output): string | undefined {
  const [node, more] = item.kind === 'expression' ? item.nodes : [];
  return node?.kind === 'word' && node.isPlaceholder && !more ? column.name : undefined;
}

export function awaitedIn({ selects }: Resolution): string[] {
  return selects.flatMap(({ scope }) => scope.outputs.flatMap((output) => awaitedBy(output) ?? []));
}

export function allJoins(joins: BoundJoin[]): BoundJoin[] {
  return joins.flatMap((join) => (Array.isArray(join.right) ? [...allJoins(join.right), join] : [join]));
}

/** How many columns these terms of a set operation give between them. */
export function widthOf(feeds: BoundQuery['feeds']): number {
  return Math.max(0, ...feeds.map((feed) => Math.max(-1, ...feed) + 1));
}

/** A definition, with its names resolved against the schemas that it is to run on. */
export interface Reading extends Resolution {
  definition: Definition;
}
