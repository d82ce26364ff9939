import { roleOf, testedAt } from './conditions.ts';
import { aggregates } from './expression.ts';
import {
  allJoins,
  type BoundQuery,
  type BoundSelect,
  distinct,
  expressionsOf,
  inputsOf,
  type Piece,
  type Resolution,
  textAt,
} from './model.ts';
import { enclosing, partitionsIn } from './pieces.ts';

export interface Use {
  verb:
    | 'filters'
    | 'joins'
    | 'groups'
    | 'drops duplicates'
    | 'picks its first rows'
    | 'has an aggregate with a condition';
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

function as(verb: Use['verb'], columns: string[]): Use[] {
  return columns.map((column) => ({ verb, column }));
}

export function groupsByAll({ clauses }: BoundSelect): boolean {
  return clauses.some(
    ({ keyword, entries }) => keyword === 'GROUP BY' && textAt(entries[0]?.pieces ?? [], 0) === 'ALL',
  );
}

function usesIn(select: BoundSelect): Use[] {
  const shared = allJoins(select.joins).flatMap((join) =>
    join.shared.flatMap(({ left, right }) => [...left, ...right]),
  );
  return [
    ...shared.flatMap(({ column }) => as('joins', column.inputs)),
    ...expressionsOf(select).flatMap(({ keyword, expression }) => {
      const isKey = keyword === 'SELECT' && groupsByAll(select) && !aggregates(expression);
      const isPivot = keyword === 'FROM' && /^(PIVOT|MATCH_RECOGNIZE)/.test(textAt(expression.pieces, 1) ?? '');
      const verb = isKey || isPivot ? 'groups' : VERBS[keyword];
      return as(verb ?? 'groups', inputsOf(verb ? expression.pieces : partitionsIn(expression.pieces).flat()));
    }),
  ];
}

/** Where the drifted table's columns decide which rows come out. */
export function decidingUses({ selects }: Resolution): Use[] {
  return selects.flatMap(usesIn);
}

export function isDeduplicating({ query }: BoundQuery): boolean {
  return query.operators.some((operator) => !operator.startsWith('UNION ALL'));
}

/** What `columnsAt` finds at each value of each expression. */
function inValues({ selects }: Resolution, columnsAt: (pieces: Piece[], index: number) => string[] | false): string[] {
  return distinct(
    selects
      .flatMap(expressionsOf)
      .flatMap(({ expression: { pieces } }) =>
        pieces.flatMap((piece, index) => (piece.kind !== 'text' && columnsAt(pieces, index)) || []),
      ),
  );
}

/** The drifted table's columns that are summed, counted or the like. */
export function aggregatedColumns(resolution: Resolution): string[] {
  return inValues(resolution, (pieces, index) => {
    const { tested, aggregated } = roleOf(pieces, index);
    return aggregated && !tested && inputsOf(pieces.slice(index, index + 1));
  });
}

/** The drifted table's columns that order or partition a window. */
export function windowColumns(resolution: Resolution): string[] {
  return inValues(
    resolution,
    (pieces, index) => enclosing(pieces, index)?.callee === 'OVER' && inputsOf(pieces.slice(index, index + 1)),
  );
}

/** Where the drifted table's columns decide which rows are kept or counted, without a filter, join or grouping. */
export function selectingUses(resolution: Resolution): Use[] {
  const { selects, queries } = resolution;
  const unique = [...selects.filter(({ scope }) => scope.select.distinct), ...queries.filter(isDeduplicating)];
  const sorted = [...selects, ...queries].flatMap((term) => {
    const isCut =
      (term.kind === 'select' && term.scope.select.top.length > 0) ||
      term.clauses.some(({ keyword }) => /^(LIMIT|FETCH|OFFSET)$/.test(keyword));
    const order = term.clauses.flatMap(({ keyword, entries }) => (isCut && keyword === 'ORDER BY' ? entries : []));
    return order.flatMap(({ pieces }) =>
      textAt(pieces, 0) === 'ALL' ? term.columns.flatMap(({ inputs }) => inputs) : inputsOf(pieces),
    );
  });
  const counting = inValues(resolution, (pieces, index) => roleOf(pieces, index).aggregated && testedAt(pieces, index));
  return [
    ...unique.flatMap(({ columns }) => columns.flatMap(({ inputs }) => as('drops duplicates', inputs))),
    ...as('picks its first rows', sorted),
    ...as('has an aggregate with a condition', counting),
  ];
}

/** Whether the value at `index` is used in a way that suits text as well as any other type. */
function suitsText(pieces: Piece[], index: number): boolean {
  const near = (offset: number): string => textAt(pieces, index + offset) ?? '';
  if (near(1) === 'IS' && [near(2), near(3)].includes('NULL')) return true;
  if (near(-1) === '(' && near(-2).startsWith('TRY_')) return true;
  if (['::', 'AS'].includes(near(1))) return /^(VARCHAR|STRING|TEXT)$/.test(near(2));
  if (near(-1) === '||' || near(1) === '||' || (near(-1) === 'BY' && near(-2) === 'PARTITION')) return true;
  const callee = near(-1) === 'DISTINCT' ? near(-3) : near(-2);
  return near(1) === ')' && /^(COUNT|ANY_VALUE|TO_VARCHAR|TO_CHAR)$/.test(callee);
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
