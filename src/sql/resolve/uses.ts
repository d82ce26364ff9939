import { aggregates } from './expression.ts';
import {
  allJoins,
  type BoundSelect,
  closingOf,
  distinct,
  expressionsOf,
  inputsOf,
  type Piece,
  type Resolution,
  textAt,
} from './model.ts';

export interface Use {
  verb: 'filters' | 'joins' | 'groups';
  column: string;
}

const VERBS: Record<string, Use['verb']> = {
  WHERE: 'filters',
  HAVING: 'filters',
  QUALIFY: 'filters',
  'START WITH': 'filters',
  ON: 'joins',
  MATCH_CONDITION: 'joins',
  'CONNECT BY': 'joins',
  'GROUP BY': 'groups',
};

function partitionKeys(pieces: Piece[]): Piece[] {
  return pieces.flatMap((_, index) => {
    if (textAt(pieces, index) !== 'PARTITION') return [];
    const window = pieces.slice(index, closingOf(pieces, index - 1));
    const order = window.findIndex((_, at) => textAt(window, at) === 'ORDER');
    return order < 0 ? window : window.slice(0, order);
  });
}

function usesIn(select: BoundSelect): Use[] {
  const as = (verb: Use['verb'], columns: string[]): Use[] => columns.map((column) => ({ verb, column }));
  const groupsByAll = select.clauses.some(
    ({ keyword, entries }) => keyword === 'GROUP BY' && textAt(entries[0]?.pieces ?? [], 0) === 'ALL',
  );
  const shared = allJoins(select.joins).flatMap((join) =>
    join.shared.flatMap(({ left, right }) => [...left, ...right]),
  );
  return [
    ...shared.flatMap(({ column }) => as('joins', column.inputs)),
    ...expressionsOf(select).flatMap(({ keyword, expression }) => {
      const isKey = keyword === 'SELECT' && groupsByAll && !aggregates(expression);
      const isPivot = keyword === 'FROM' && /^(PIVOT|MATCH_RECOGNIZE)/.test(textAt(expression.pieces, 1) ?? '');
      const verb = isKey || isPivot ? 'groups' : VERBS[keyword];
      return as(verb ?? 'groups', inputsOf(verb ? expression.pieces : partitionKeys(expression.pieces)));
    }),
  ];
}

/** Where the drifted table's columns decide which rows come out. */
export function decidingUses({ selects }: Resolution): Use[] {
  return selects.flatMap(usesIn);
}

/** Whether the value at `index` is used in a way that suits text as well as any other type. */
function suitsText(pieces: Piece[], index: number): boolean {
  const near = (offset: number): string => textAt(pieces, index + offset) ?? '';
  if (near(1) === 'IS' && [near(2), near(3)].includes('NULL')) return true;
  if (['::', 'AS'].includes(near(1))) return /^(VARCHAR|STRING|TEXT)$/.test(near(2));
  if (near(-1) === '||' || near(1) === '||' || (near(-1) === 'BY' && near(-2) === 'PARTITION')) return true;
  const callee = near(-1) === 'DISTINCT' ? near(-3) : near(-2);
  return near(1) === ')' && /^(COUNT|ANY_VALUE|TO_VARCHAR|TO_CHAR|TRY_TO_\w+)$/.test(callee);
}

/** The drifted table's columns that are compared, sorted, computed with or stacked on another column. */
export function typedUses({ selects, queries }: Resolution): string[] {
  const inExpressions = selects.flatMap(expressionsOf).flatMap(({ keyword, expression: { pieces } }) => {
    if (pieces.length === 1 && (keyword === 'SELECT' || keyword === 'GROUP BY')) return [];
    return pieces.flatMap((piece, index) => {
      const column =
        piece.kind === 'field' ? piece.field.column : piece.kind === 'output' ? piece.output.column : undefined;
      return column?.same && !suitsText(pieces, index) ? [column.same] : [];
    });
  });
  const inJoins = selects
    .flatMap(({ joins }) => allJoins(joins).flatMap(({ shared }) => shared))
    .map(({ left, right }) => distinct([...left, ...right].map(({ column }) => column.same)))
    .flatMap((sames) => (sames.length > 1 ? sames : []));
  const inUnions = queries.flatMap(({ terms, feeds, columns }) =>
    terms.flatMap((term, at) =>
      term.columns.map(({ same }, index) => (columns[feeds[at]?.[index] ?? -1]?.same ? undefined : same)),
    ),
  );
  return distinct([...inExpressions, ...inJoins, ...inUnions].flatMap((column) => column ?? []));
}
