import { closingOf, type Field, type Piece, textAt } from './model.ts';

// An expression is a flat run of pieces. These find its structure where a question needs it.

const OPENS = ['(', '[', '{', 'CASE'];
const CLOSES = [')', ']', '}', 'END'];

function depthStep(pieces: Piece[], index: number): number {
  const text = textAt(pieces, index) ?? '';
  return OPENS.includes(text) ? 1 : CLOSES.includes(text) ? -1 : 0;
}

/** The nearest piece in one direction, outside brackets and CASE, that `stops` or that closes the enclosing pair. */
export function boundary(pieces: Piece[], from: number, step: 1 | -1, stops: (text: string) => boolean): number {
  let depth = 0;
  let at = from + step;
  for (; at >= 0 && at < pieces.length; at += step) {
    if (depth === 0 && stops(textAt(pieces, at) ?? '')) break;
    depth += depthStep(pieces, at) * step;
    if (depth < 0) break;
  }
  return at;
}

export function withoutOuterBrackets(pieces: Piece[]): Piece[] {
  const isWrapped = textAt(pieces, 0) === '(' && closingOf(pieces, 0) === pieces.length - 1;
  return isWrapped ? withoutOuterBrackets(pieces.slice(1, -1)) : pieces;
}

/** The runs between each `separator` that stands outside brackets. */
export function split(pieces: Piece[], separator: string): Piece[][] {
  const runs: Piece[][] = [];
  for (let from = -1; from < pieces.length; ) {
    const end = boundary(pieces, from, 1, (text) => text === separator);
    runs.push(pieces.slice(from + 1, end));
    from = end;
  }
  return runs;
}

/** The conditions that must all hold. */
export function conjuncts(condition: Piece[]): Piece[][] {
  const pieces = withoutOuterBrackets(condition);
  const parts = split(pieces, 'OR').length > 1 ? [pieces] : split(pieces, 'AND');
  return parts.length > 1 ? parts.flatMap(conjuncts) : parts;
}

/** The columns that are read, with each alias followed to its expression. */
export function fieldsIn(pieces: Piece[]): Field[] {
  return pieces.flatMap((piece) => {
    if (piece.kind === 'output') return fieldsIn(piece.output.expression.pieces);
    return piece.kind === 'field' ? [piece.field] : piece.kind === 'star' ? piece.fields : [];
  });
}

/** The column, if the expression is nothing else. */
export function plainField(pieces: Piece[]): Field | undefined {
  const [piece, more] = pieces;
  if (more) return undefined;
  if (piece?.kind === 'output') return plainField(piece.output.expression.pieces);
  return piece?.kind === 'field' ? piece.field : undefined;
}

/** The brackets, or the CASE, around a piece. */
export interface Enclosing {
  /** The word before the brackets, `CASE`, or nothing. */
  callee: string;
  open: number;
  close: number;
  /** Which of the arguments holds the piece, from 0, and how many there are. */
  argument: number;
  count: number;
}

export function enclosing(pieces: Piece[], start: number): Enclosing | undefined {
  const open = boundary(pieces, start, -1, () => false);
  if (open < 0) return undefined;
  const close = boundary(pieces, open, 1, () => false);
  const word = textAt(pieces, open) === 'CASE' ? 'CASE' : (textAt(pieces, open - 1) ?? '');
  const commas = (end: number): number => split(pieces.slice(open + 1, end), ',').length - 1;
  return { callee: /^[A-Z_]/.test(word) ? word : '', open, close, argument: commas(start), count: commas(close) + 1 };
}

/** The keys of each window's PARTITION BY. */
export function partitionsIn(pieces: Piece[]): Piece[][] {
  return pieces.flatMap((_, index) => {
    if (textAt(pieces, index) !== 'PARTITION') return [];
    const end = boundary(pieces, index, 1, (text) => text === 'ORDER');
    return [pieces.slice(index + 2, end)];
  });
}
