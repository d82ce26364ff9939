import type { Cells } from './finding.ts';

/** A column of the last file and one of this file that may hold the same thing. */
export interface Link {
  before: Cells;
  after: Cells;
}

export interface Join<L extends Link> {
  key: L[];
  /** For each row that both files have, its place in the last one and in this one. */
  rows: [before: number, after: number][];
  /** Their share of the smaller sample. */
  coverage: number;
  /** No key tells the rows apart, so some may be paired wrongly. */
  isLoose?: boolean;
}

/** A number for each row of both sides, which is the same where the values are. */
interface Grouping {
  before: Int32Array;
  after: Int32Array;
  groups: number;
  /** How many groups have rows on both sides. */
  shared: number;
}

interface Candidate<L> {
  link: L;
  grouping: Grouping;
}

const LINKS = 24;
const STARTS = 8;
const KEY_PARTS = 6;

function grouped<T>(sizes: [number, number], valueAt: (side: 0 | 1, row: number) => T): Grouping {
  const ids = new Map<T, number>();
  const [before, after] = [new Int32Array(sizes[0]), new Int32Array(sizes[1])];
  const idOf = (value: T): number => ids.get(value) ?? ids.set(value, ids.size).size - 1;
  for (let row = 0; row < before.length; row++) before[row] = idOf(valueAt(0, row));
  const old = ids.size;
  for (let row = 0; row < after.length; row++) after[row] = idOf(valueAt(1, row));
  return { before, after, groups: ids.size, shared: new Set(after.filter((id) => id < old)).size };
}

function byValue({ before, after }: Link): Grouping {
  return grouped([before.length, after.length], (side, row) => (side ? after : before)[row]);
}

function refined(a: Grouping, b: Grouping): Grouping {
  return grouped([a.before.length, a.after.length], (side, row) =>
    side
      ? (a.after[row] ?? 0) * b.groups + (b.after[row] ?? 0)
      : (a.before[row] ?? 0) * b.groups + (b.before[row] ?? 0),
  );
}

/** The rows that are alone in their group on both sides. */
function matches({ before, after, groups }: Grouping): [number, number][] {
  const [old, fresh] = [before, after].map((ids) => {
    const only = new Int32Array(groups).fill(-1);
    for (const [row, id] of ids.entries()) only[id] = only[id] === -1 ? row : -2;
    return only;
  }) as [Int32Array, Int32Array];
  return [...old].flatMap((row, id): [number, number][] => {
    const other = fresh[id] ?? -1;
    return row >= 0 && other >= 0 ? [[row, other]] : [];
  });
}

const distinctIn = new WeakMap<Cells, Set<string | null>>();

function distinct(cells: Cells): Set<string | null> {
  const values = distinctIn.get(cells) ?? new Set(cells);
  distinctIn.set(cells, values);
  return values;
}

/** The links that have values in common, the likeliest keys first: many shared values, and no fractions among them. */
export function likelyKeys<L extends Link>(links: L[]): L[] {
  const scored = links.map((link) => {
    const fresh = distinct(link.after);
    const shared = [...distinct(link.before)].filter((value) => value !== null && fresh.has(value)) as string[];
    const some = shared.slice(0, 20);
    const numbers = some.every((value) => Number.isFinite(Number(value)));
    const weight = !numbers ? 1 : some.some((value) => value.includes('.')) ? 0.1 : 0.9;
    return { link, score: fresh.size > 1 ? shared.length * weight : 0 };
  });
  return scored
    .filter(({ score }) => score > 0)
    .sort((a, b) => b.score - a.score)
    .map(({ link }) => link);
}

/** A part of the key splits the rows into more groups that both files have, while a column that changed leaves fewer. */
function keyFrom<L extends Link>(start: Candidate<L>, links: Candidate<L>[]): Join<L> {
  const most = Math.min(start.link.before.length, start.link.after.length);
  const key = [start.link];
  let { grouping } = start;
  while (key.length < KEY_PARTS && grouping.shared < most) {
    const [next] = links
      .filter(({ link }) => key.every(({ before, after }) => before !== link.before && after !== link.after))
      .map(({ link, grouping: own }) => ({ link, grouping: refined(grouping, own) }))
      .sort((a, b) => b.grouping.shared - a.grouping.shared);
    if (!next || next.grouping.shared <= 1.05 * grouping.shared) break;
    key.push(next.link);
    grouping = next.grouping;
  }
  const rows = matches(grouping);
  return { key, rows, coverage: rows.length / most };
}

/** Finds the columns that identify the most rows in both files. */
export function joinRows<L extends Link>(all: L[]): Join<L> | undefined {
  const likely = likelyKeys(all);
  // A measure may share many values by chance, while the parts of a key share nearly all of theirs.
  const lasting = likely.filter(({ before, after }) => {
    const [old, fresh] = [distinct(before), distinct(after)];
    const shared = [...old].filter((value) => fresh.has(value)).length;
    return (
      !old.has(null) && shared >= 0.9 * Math.min(old.size, fresh.size) && shared >= 0.5 * Math.max(old.size, fresh.size)
    );
  });
  let best: Join<L> | undefined;
  for (const pool of [lasting, likely]) {
    const links = pool.slice(0, LINKS).map((link) => ({ link, grouping: byValue(link) }));
    for (const start of links.slice(0, STARTS)) {
      const join = keyFrom(start, links);
      if (join.rows.length > 1.05 * (best?.rows.length ?? 0)) best = join;
      if (best && best.coverage > 0.9) return best;
    }
  }
  return best;
}

/** Without a key, rows that are alike in all of `links` are paired in their order, if nearly all find a partner. */
export function joinInOrder<L extends Link>(links: L[]): Join<L> | undefined {
  const key = likelyKeys(links).slice(0, KEY_PARTS);
  const [first, ...rest] = key.map(byValue);
  if (!first) return undefined;
  const { before, after, groups } = rest.reduce(refined, first);
  const waiting = Array.from({ length: groups }, (): number[] => []);
  for (let row = before.length - 1; row >= 0; row--) waiting[before[row] ?? 0]?.push(row);
  const rows = [...after].flatMap((group, row): [number, number][] => {
    const partner = waiting[group]?.pop();
    return partner === undefined ? [] : [[partner, row]];
  });
  const coverage = rows.length / Math.min(before.length, after.length);
  return coverage >= 0.98 ? { key, rows, coverage, isLoose: true } : undefined;
}
