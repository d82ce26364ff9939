import type { Cells } from './finding.ts';

/** A column's values in the rows that both files have. */
export interface Aligned {
  cells: Cells;
  /** In lower case, and numbers in one spelling. */
  texts: Cells;
  commonest: string | null;
  /** Absent unless the values are numbers. NaN stands for NULL. */
  numbers?: Float64Array;
  ranks?: Float64Array;
}

/** How two columns compare, row by row. */
export interface Likeness {
  /** The rows where both have a value, without those where that is the commonest one: any two columns share zeros. */
  telling: number;
  equal: number;
  /** The rows where only one has a value, and where both do. */
  halves: number;
  both: number;
  /** The mean difference, from 0 to 1: for numbers, as a share of their sum. */
  off: number;
  /** For numbers: `off` against what it would be between unrelated rows, and the correlation of their ranks. */
  gap?: number;
  correlation?: number;
  /** Each value of one goes with one value of the other, as a country does with its code. */
  recoded?: boolean;
  /** One is the other in another unit, or in other codes that each repeat. */
  converted?: boolean;
}

function ranksOf(numbers: Float64Array): Float64Array {
  const sorted = numbers.filter((value) => !Number.isNaN(value)).sort();
  const first = new Map<number, number>();
  const ranks = new Map<number, number>();
  for (const [at, value] of sorted.entries()) {
    if (!first.has(value)) first.set(value, at);
    ranks.set(value, ((first.get(value) ?? at) + at) / 2);
  }
  return numbers.map((value) => ranks.get(value) ?? Number.NaN);
}

export function aligned(cells: Cells): Aligned {
  const numbers = Float64Array.from(cells, (cell) => (cell === null ? Number.NaN : Number(cell)));
  const filled = cells.filter((cell) => cell !== null).length;
  const numeric = filled > 0 && numbers.filter(Number.isFinite).length >= 0.95 * filled;
  const texts = cells.map((cell, row) => {
    const number = numbers[row] ?? Number.NaN;
    // A double cannot tell long ids apart.
    return cell !== null && Math.abs(number) < 1e15 ? String(number) : (cell?.toLowerCase() ?? null);
  });
  const counts = new Map<string | null, number>();
  for (const text of texts) counts.set(text, (counts.get(text) ?? 0) + 1);
  const [commonest = null, count = 0] = [...counts].reduce((a, b) => (b[1] > a[1] ? b : a), [null, 0]);
  const column = { cells, texts, commonest: count > 1 ? commonest : null };
  return numeric ? { ...column, numbers, ranks: ranksOf(numbers) } : column;
}

function correlationOf(a: Float64Array, b: Float64Array, rows: number[]): number {
  let [x, y, xx, yy, xy] = [0, 0, 0, 0, 0];
  for (const row of rows) {
    const [p = 0, q = 0] = [a[row], b[row]];
    x += p;
    y += q;
    xx += p * p;
    yy += q * q;
    xy += p * q;
  }
  const n = rows.length;
  return (n * xy - x * y) / Math.sqrt((n * xx - x * x) * (n * yy - y * y)) || 0;
}

function meanOff(a: Float64Array, b: Float64Array, rows: number[], turn: (at: number) => number): number {
  let sum = 0;
  for (const [at, row] of rows.entries()) {
    const [p = 0, q = 0] = [a[row], b[rows[turn(at) % rows.length] ?? 0]];
    if (p !== q) sum += Math.abs(p - q) / (Math.abs(p) + Math.abs(q));
  }
  return sum / rows.length;
}

function isRecoded(a: Cells, b: Cells, rows: number[]): boolean {
  const count = (textAt: (row: number) => string | null | undefined): number => new Set(rows.map(textAt)).size;
  const pairs = count((row) => `${a[row]}\0${b[row]}`);
  return (
    pairs <=
    1.1 *
      Math.min(
        count((row) => a[row]),
        count((row) => b[row]),
      )
  );
}

export function likenessOf(a: Aligned, b: Aligned): Likeness {
  const rows: number[] = [];
  let [equal, halves, both] = [0, 0, 0];
  for (const [row, old] of a.texts.entries()) {
    const fresh = b.texts[row];
    if (old === null || fresh === null) {
      if (old !== fresh) halves++;
      continue;
    }
    both++;
    if (old === fresh && old === a.commonest) continue;
    rows.push(row);
    if (old === fresh) equal++;
  }
  const counts = { telling: rows.length, equal, halves, both, off: rows.length > 0 ? 1 - equal / rows.length : 0 };
  if (equal === rows.length) return counts;
  const { numbers: x, ranks: rankX } = a;
  const { numbers: y, ranks: rankY } = b;
  if (!x || !y || !rankX || !rankY) {
    const recoded = isRecoded(a.texts, b.texts, rows);
    const codes = new Set(rows.map((row) => a.texts[row])).size;
    return { ...counts, recoded, converted: recoded && codes > 1 && rows.length >= 5 * codes };
  }
  const measured = rows.filter((row) => Number.isFinite((x[row] ?? 0) + (y[row] ?? 0)));
  if (measured.length === 0) return counts;
  const off = meanOff(x, y, measured, (at) => at);
  const unrelated = meanOff(x, y, measured, (at) => at * 7919 + (measured.length >> 1));
  // Two columns that each count upwards are in line too, so the steps must be uneven.
  const sorted = [...new Set(measured.map((row) => x[row] ?? 0))].sort((p, q) => p - q);
  const steps = new Set(sorted.slice(1).map((value, at) => (value - (sorted[at] ?? 0)).toPrecision(6)));
  const converted = steps.size > 2 && Math.abs(correlationOf(x, y, measured)) > 0.9999;
  return { ...counts, converted, off, gap: off / unrelated, correlation: correlationOf(rankX, rankY, measured) };
}
