import type { Repair } from '../../model/repair.ts';
import { shorten } from '../../model/text.ts';
import { median } from '../anomalies/band.ts';
import { type Fit, filledIn, isNumeric, isSame, type Sampled, type Shared, type Side } from './shared.ts';

const EXAMPLES = 3;

/** A fit as people are shown it. A sensitive column's values are left out, in the key too. */
export function repairOf(
  { key }: Shared,
  { kind, sql, old, reads, shows = reads, rows, agreeing }: Fit,
  isPrivate: (name: string) => boolean,
): Repair {
  const repair = { column: old.name, kind, sql, shared: rows.length, agree: agreeing.length };
  if ([old, ...reads].some(({ name }) => isPrivate(name))) return repair;
  const cells = (sides: Side[], row: number): string =>
    sides.map(({ name, cells }) => (isPrivate(name) ? '…' : shorten(cells[row] ?? '', 60))).join(', ');
  const varied = new Map((agreeing.length > 0 ? agreeing : rows).toReversed().map((row) => [old.cells[row], row]));
  const shown = [...varied.values()].sort((a, b) => a - b).slice(0, EXAMPLES);
  return {
    ...repair,
    rows: shown.map((row) => ({ key: cells(key, row), before: cells([old], row), after: cells(shows, row) })),
  };
}

/** The rows that have an old value, and those in which `result` is that value to its last printed digit. */
export function agreement(old: Side, result: Side): Pick<Fit, 'rows' | 'agreeing'> {
  const rows = filledIn(old);
  const decimals = Math.max(0, ...rows.map((row) => old.cells[row]?.split('.')[1]?.length ?? 0));
  const room = decimals > 0 ? 1.01 * 10 ** -decimals : 0.5;
  const agrees = (was: string, is: string | null | undefined): boolean =>
    isSame(was, is) || (isNumeric(old) && is != null && Math.abs(Number(was) - Number(is)) <= room);
  return { rows, agreeing: rows.filter((row) => agrees(old.cells[row] ?? '', result.cells[row])) };
}

/** For files that share no rows: whether a column is like the old one as it was sent, and unlike it once repaired. */
export function fitsOnlyAsSent(old: Sampled, sent: Sampled, repaired: Sampled): boolean {
  const values = ({ cells }: Sampled): string[] => cells.filter((cell) => cell !== null);
  if (values(sent).length === 0 || values(old).length === 0) return false;
  if (isNumeric(old) && isNumeric(sent) && values(repaired).length > 0) {
    const [was = 0, is = 0, would = 0] = [old, sent, repaired].map((column) => median(values(column).map(Number)));
    const apart = (value: number): number =>
      value * was > 0 ? Math.abs(Math.log(value / was)) : Number.POSITIVE_INFINITY;
    return was !== 0 && apart(would) > Math.log(5) && apart(is) < Math.min(Math.log(3), apart(would) / 3);
  }
  const known = new Set(values(old));
  const knownIn = (column: Sampled): number =>
    values(column).filter((value) => known.has(value)).length / values(sent).length;
  return knownIn(sent) >= 0.9 && knownIn(repaired) < 0.5;
}

/** The commonest ways in which a column's values are written, such as `Aa 99.9`, which give no value away. */
export function shapesOf({ cells }: Sampled): string[] {
  const counts = new Map<string, number>();
  for (const cell of cells.filter((one) => one !== null)) {
    const shape = cell
      .slice(0, 60)
      .replace(/\p{Lu}/gu, 'A')
      .replace(/[^\P{L}A]+/gu, 'a')
      .replace(/\p{N}/gu, '9')
      .replace(/[^ -~]/gu, '?');
    counts.set(shape, (counts.get(shape) ?? 0) + 1);
  }
  return [...counts]
    .sort((a, b) => b[1] - a[1])
    .slice(0, EXAMPLES)
    .map(([shape]) => shape);
}
