import { AGGREGATE, aggregates } from './expression.ts';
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
import { boundary, enclosing, partitionsIn } from './pieces.ts';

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

const CONDITION = /^(=|<>|!=|<=?|>=?|IS|IN|BETWEEN|NOT|I?LIKE)$/;

/** How the value at `index` takes part in an aggregate: by deciding which rows count, or as what is added up. */
function roleInAggregate(pieces: Piece[], index: number): 'condition' | 'value' | undefined {
  let decides = false;
  for (let at = index, around = enclosing(pieces, at); around; at = around.open, around = enclosing(pieces, at)) {
    const { callee, argument } = around;
    const stops = (text: string): boolean => CONDITION.test(text) || /^(,|WHEN|THEN|ELSE)$/.test(text);
    const near = [boundary(pieces, at, -1, stops), boundary(pieces, at - 1, 1, stops)].map((end) =>
      textAt(pieces, end),
    );
    decides ||=
      near.some((text) => CONDITION.test(text ?? '')) ||
      (near[0] !== 'THEN' && near[0] !== 'ELSE' && textAt(pieces, around.open) === 'CASE') ||
      (argument === 0 && /^(IFF|DECODE|NVL2|COUNT_IF|BOOL\w+_AGG)$/.test(callee)) ||
      (argument === 1 && /^M(AX|IN)_BY$/.test(callee));
    if (AGGREGATE.test(callee)) return decides ? 'condition' : 'value';
  }
  return undefined;
}

function inAggregates({ selects }: Resolution, role: 'condition' | 'value'): string[] {
  return selects
    .flatMap(expressionsOf)
    .flatMap(({ expression: { pieces } }) =>
      inputsOf(pieces.filter((piece, index) => piece.kind !== 'text' && roleInAggregate(pieces, index) === role)),
    );
}

/** The drifted table's columns that are summed, counted or the like. */
export function aggregatedColumns(resolution: Resolution): string[] {
  return distinct(inAggregates(resolution, 'value'));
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
  return [
    ...unique.flatMap(({ columns }) => columns.flatMap(({ inputs }) => as('drops duplicates', inputs))),
    ...as('picks its first rows', sorted),
    ...as('has an aggregate with a condition', inAggregates(resolution, 'condition')),
  ];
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
