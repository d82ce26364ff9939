import type { Node, Span } from './tokens.ts';

// The tree gives a query's structure, and keeps each expression as its tokens. So no token is lost to the proof, and
// every part knows its place in the text.

export interface Query extends Span {
  kind: 'query';
  recursive: boolean;
  ctes: Cte[];
  terms: (Select | Query)[];
  /** What stands between the terms, such as `UNION ALL BY NAME`. */
  operators: string[];
  /** ORDER BY and LIMIT, unless they belong to a lone SELECT. */
  clauses: Clause[];
}

export interface Cte {
  name: string;
  list?: ColumnList;
  query: Query;
}

export interface ColumnList extends Span {
  entries: (Span & { name: string; properties: Node[] })[];
}

export interface Select extends Span {
  kind: 'select';
  distinct: boolean;
  top: Node[];
  items: Item[];
  from: Joined[];
  clauses: Clause[];
  /** Not in the text: it stands for the `SELECT *` that a PIVOT or the like makes of its table. */
  implied?: boolean;
}

export interface Clause {
  keyword: string;
  entries: Node[][];
}

export type Item = Star | (Span & { kind: 'expression'; nodes: Node[]; alias?: string });

export interface Star extends Span {
  kind: 'star';
  qualifier: string[];
  ilike?: string;
  exclude: string[];
  replace: Map<string, Node[]>;
  rename: Map<string, string>;
}

export interface Joined {
  /** Such as `LEFT JOIN`, without INNER, OUTER or NATURAL. A comma for the first table, too. */
  join: string;
  natural?: Span;
  using?: string[];
  /** ON and MATCH_CONDITION. */
  conditions: Clause[];
  table: Table | { kind: 'nested'; from: Joined[]; end: number };
}

export type Table = Span & {
  alias?: Span & { name: string };
  list?: ColumnList;
  /** SAMPLE and its arguments. */
  sample: Node[];
} & (
    | { kind: 'named'; path: string[]; nameSpan: Span; travel: Node[] }
    | { kind: 'derived'; query: Query; lateral: boolean }
    /** A table function, or VALUES. */
    | { kind: 'call'; nodes: Node[] }
    /** PIVOT, UNPIVOT or MATCH_RECOGNIZE. */
    | { kind: 'reshaped'; query: Query; nodes: Node[] }
  );
