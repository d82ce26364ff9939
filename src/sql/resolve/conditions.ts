// Tells a value that is computed with from one that is only tested, and so decides what is computed.
import { AGGREGATE } from './expression.ts';
import { distinct, inputsOf, type Piece, textAt } from './model.ts';
import { boundary, type Enclosing, enclosing } from './pieces.ts';

const CONDITION = /^(=|<>|!=|<=?|>=?|IS|IN|BETWEEN|NOT|I?LIKE)$/;
const endsOperand = (text: string): boolean => CONDITION.test(text) || /^(,|WHEN|THEN|ELSE)$/.test(text);

/** Whether the operand that starts at `at` is tested by an operator beside it, or by what is around it. */
function isTested(pieces: Piece[], at: number, around: Enclosing | undefined): boolean {
  const [before = '', after = ''] = [
    boundary(pieces, at, -1, endsOperand),
    boundary(pieces, at - 1, 1, endsOperand),
  ].map((end) => textAt(pieces, end));
  if (CONDITION.test(before) || CONDITION.test(after)) return true;
  if (!around) return false;
  const { callee, open, argument } = around;
  return (
    (textAt(pieces, open) === 'CASE' && before !== 'THEN' && before !== 'ELSE') ||
    textAt(pieces, open + 1) === 'DISTINCT' ||
    (argument === 0 && /^(IFF|DECODE|NVL2|COUNT_IF|BOOL\w+_AGG)$/.test(callee)) ||
    (argument === 1 && /^M(AX|IN)_BY$/.test(callee))
  );
}

/** What becomes of the value at `index`, up to the first aggregate around it. */
export function roleOf(pieces: Piece[], index: number): { tested: boolean; aggregated: boolean } {
  let tested = false;
  for (let at = index; ; ) {
    const around = enclosing(pieces, at);
    tested ||= isTested(pieces, at, around);
    if (!around || AGGREGATE.test(around.callee)) return { tested, aggregated: around !== undefined };
    at = around.open;
  }
}

/** The drifted table's columns that were tested to make the value at `index`, in this expression or on its way here. */
export function testedAt(pieces: Piece[], index: number): string[] {
  const piece = pieces[index];
  const inputs = piece && piece.kind !== 'text' ? inputsOf([piece]) : [];
  if (inputs.length === 0) return [];
  if (pieces.length > 1 && roleOf(pieces, index).tested) return inputs;
  if (piece?.kind === 'field') return piece.field.column.tested ?? [];
  return (piece?.kind === 'output' && piece.output.column.tested) || [];
}

/** Nothing where the list would be empty, as it is for most columns. */
export function allTested(lists: (string[] | undefined)[]): string[] | undefined {
  const tested = distinct(lists.flatMap((list) => list ?? []));
  return tested.length > 0 ? tested : undefined;
}
