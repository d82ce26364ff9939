import type { Kind } from '../../model/columns.ts';
import type { Repair } from '../../model/repair.ts';
import { spell } from '../../sql/syntax/splice.ts';
import type { Cells } from '../renames/finding.ts';
import { joinRows, type Link } from '../renames/join.ts';

/** A sample of one file's column, as plain numbers, ISO dates or text. */
export interface Sampled {
  name: string;
  kind: Kind | 'other';
  cells: Cells;
}

/** The same in the rows that both files have. */
export interface Side extends Sampled {
  /** Its values in all of the sample. */
  all: Cells;
}

export interface Shared {
  before: Side[];
  after: Side[];
  /** The columns of this file that identify a row. */
  key: Side[];
}

/** A conversion that gives an old column back, and how it fares in the shared rows. */
export interface Fit extends Pick<Repair, 'kind' | 'sql'> {
  old: Side;
  reads: Side[];
  /** What is shown beside the old value, if not those. */
  shows?: Side[];
  /** The rows that it was judged by, and those in which it gives the old value. */
  rows: number[];
  agreeing: number[];
}

/** Fewer rows than this may agree by luck. */
export const FEW = 5;
/** Some rows are revised in any file. */
const NEARLY_ALL = 0.9;

export const isNumeric = ({ kind }: Sampled): boolean => kind === 'integer' || kind === 'decimal' || kind === 'float';
export const isDated = ({ kind }: Sampled): boolean => kind === 'date' || kind.startsWith('time');
export const nameOf = ({ name }: Sampled): string => spell(name, true);
export const asText = (side: Sampled): string => (side.kind === 'text' ? nameOf(side) : `${nameOf(side)}::VARCHAR`);
export const distinctIn = ({ cells }: Sampled, rows: number[]): number => new Set(rows.map((row) => cells[row])).size;

/** The text without zeros that change no number in it. */
function canonical(text: string): string {
  return text.replace(/(\.\d*[1-9])0+(?!\d)|\.0+(?!\d)/g, '$1');
}

export function isSame(a: string | null | undefined, b: string | null | undefined): boolean {
  return a === b || (a != null && b != null && canonical(a) === canonical(b));
}

/** The rows in which each of these has a value. */
export function filledIn(...sides: Side[]): number[] {
  return [...(sides[0]?.cells.keys() ?? [])].filter((row) => sides.every(({ cells }) => cells[row] != null));
}

export function nearlyAll(some: number[], all: number[]): boolean {
  return some.length >= FEW && some.length >= NEARLY_ALL * all.length;
}

/** Sets two files side by side, on `key` if it joins them, or else on whichever columns do. */
export function sharedRows(before: Sampled[], after: Sampled[], key: string[] = []): Shared | undefined {
  const links = after.flatMap(({ name, cells }): (Link & { name: string })[] => {
    const old = before.find((column) => column.name === name);
    return old ? [{ name, before: old.cells, after: cells }] : [];
  });
  const keyed = joinRows(links.filter(({ name }) => key.includes(name)));
  const join = keyed && keyed.rows.length >= FEW ? keyed : joinRows(links);
  if (!join || join.rows.length < FEW) return undefined;
  const aligned = (columns: Sampled[], side: 0 | 1): Side[] =>
    columns.map((column) => ({
      ...column,
      all: column.cells,
      cells: join.rows.map((rows) => column.cells[rows[side]] ?? null),
    }));
  const fresh = aligned(after, 1);
  return {
    before: aligned(before, 0),
    after: fresh,
    key: fresh.filter(({ name }) => join.key.some((link) => link.name === name)),
  };
}
