import { BEFORE_VALUE, parseStar } from '../syntax/items.ts';
import { isQuery, parseQuery } from '../syntax/query.ts';
import { CLOSER, Cursor, commaList, type Group, type Node, normalForm, spanOf } from '../syntax/tokens.ts';
import type { Query } from '../syntax/tree.ts';
import { type BoundQuery, closingOf, type Expression, type Piece, type Scope, textAt } from './model.ts';
import { lookUp, starFields } from './scope.ts';

export interface Surroundings {
  scope: Scope;
  bindQuery(query: Query, parent: Scope): BoundQuery;
}

const CONSTANTS = /^(NULL|TRUE|FALSE|CURRENT_(DATE|TIME|TIMESTAMP|USER)|LOCALTIME(STAMP)?|ROWS|ORDER)$/;
const UNIT_FIRST = /^((DATE|TIME|TIMESTAMP)_?(ADD|DIFF)|DATE_TRUNC|DATE_PART|EXTRACT)$/;
export const AGGREGATE = new RegExp(
  `^(${`ANY_VALUE AVG CORR COUNT COUNT_IF COVAR_.* LISTAGG MAX MAX_BY MIN MIN_BY MEDIAN MODE PERCENTILE_.* STDDEV.* SUM
  VAR_POP VAR_SAMP VARIANCE.* .*_?AGG REGR_.* APPROX.* HLL HLL_ACCUMULATE HLL_COMBINE KURTOSIS SKEW MINHASH.*
  GROUPING.*`.replace(/\s+/g, '|')})$`,
);

function text(value: string): Piece {
  return { kind: 'text', text: value };
}

function bindArgument(nodes: Node[], index: number, callee: string, around: Surroundings): Piece[] {
  const [first, ...rest] = nodes;
  const isUnit = index === 0 ? UNIT_FIRST.test(callee) : callee === 'LAST_DAY';
  if (isUnit && first?.kind === 'word' && (rest.length === 0 || rest[0]?.key === 'FROM')) {
    return [text(first.key), ...bindNodes(rest, around)];
  }
  const isDistinct = first?.key === 'DISTINCT';
  const star = parseStar(isDistinct ? rest : nodes);
  if (!star || (callee === 'COUNT' && nodes.length === 1)) return bindNodes(nodes, around);
  const pair = callee === '{' ? ':' : callee.startsWith('OBJECT_CONSTRUCT') ? ',' : undefined;
  const { scope } = around;
  return [
    ...(isDistinct ? [text('DISTINCT')] : []),
    { kind: 'star', star, fields: starFields(star, scope), pair, scope },
  ];
}

function bindGroup(group: Group, before: Node | undefined, around: Surroundings): Piece[] {
  const callee = group.key === '(' ? (before?.key ?? '') : group.key;
  if (group.key === '(' && isQuery(group.nodes)) {
    const query = around.bindQuery(parseQuery(group.nodes), around.scope);
    return [text('('), { kind: 'query', query, exists: callee === 'EXISTS' }, text(')')];
  }
  const entries = commaList(group.nodes).flatMap((nodes, index) => [
    ...(index > 0 ? [text(',')] : []),
    ...bindArgument(nodes, index, callee, around),
  ]);
  return [text(group.key), ...entries, text(CLOSER[group.key] ?? '')];
}

/** Reads a name where a value is due: a column, unless what follows shows it to be a function or a keyword. */
function bindName(cursor: Cursor, scope: Scope): Piece {
  const from = cursor.at;
  const path = cursor.peek()?.kind === 'position' ? [] : cursor.path();
  if (path.length === 0 || (cursor.peek(1)?.kind === 'position' && cursor.take('.'))) {
    path.push(normalForm([cursor.next()]));
  }
  const nodes = cursor.nodes.slice(from, cursor.at);
  const next = cursor.peek();
  const isOuterJoinMark = next?.kind === 'group' && normalForm([next]) === '(+)';
  const isOther = ['(', '=>', '->', 'BY'].includes(next?.key ?? '') || next?.kind === 'string';
  return isOther && !isOuterJoinMark ? text(normalForm(nodes)) : lookUp({ path, scope, ...spanOf(nodes) });
}

function bindNodes(nodes: Node[], around: Surroundings): Piece[] {
  const cursor = new Cursor(nodes);
  const pieces: Piece[] = [];
  let isValueDue = true;
  for (let node = cursor.peek(); node; node = cursor.peek()) {
    const before = cursor.peek(-1);
    const isKeyword = BEFORE_VALUE.has(node.key) || CONSTANTS.test(node.key);
    if (isValueDue && !isKeyword && (node.name !== undefined || node.kind === 'position')) {
      pieces.push(bindName(cursor, around.scope));
      isValueDue = false;
      continue;
    }
    cursor.next();
    pieces.push(...(node.kind === 'group' ? bindGroup(node, before, around) : [text(normalForm([node]))]));
    // A type follows ::, and a path follows . or :, unless the colon ends an object's key.
    const leadsElsewhere = ['::', '.'].includes(node.key) || (node.key === ':' && before?.kind !== 'string');
    isValueDue = node.kind === 'symbol' ? !leadsElsewhere : BEFORE_VALUE.has(node.key);
  }
  return pieces;
}

/** Resolves every name in an expression. All other tokens are kept as they are. */
export function bindExpression(nodes: Node[], around: Surroundings): Expression {
  return { pieces: bindNodes(nodes, around), ...spanOf(nodes) };
}

/** Whether the expression folds rows together, as SUM does unless OVER follows. */
export function aggregates({ pieces }: Expression): boolean {
  return pieces.some((_, index) => {
    if (textAt(pieces, index + 1) !== '(' || !AGGREGATE.test(textAt(pieces, index) ?? '')) return false;
    let after = closingOf(pieces, index + 1) + 1;
    if (textAt(pieces, after) === 'WITHIN') after = closingOf(pieces, after + 2) + 1;
    if (textAt(pieces, after + 1) === 'NULLS') after += 2;
    return textAt(pieces, after) !== 'OVER';
  });
}
