import { quoted } from '../../model/text.ts';
import { ENOUGH_FILES, LASTING, median } from './band.ts';
import { type Finding, figure, type Sighting, type Track } from './finding.ts';
import { DAY } from './profile.ts';

/** Columns that differ by less than this could trade places unnoticed, and harmlessly. */
const LEAST = 0.01;
/** Fewer values than this say nothing of what a column is like. */
const FEW = 5;

function overlap(a: Sighting, b: Sighting): number {
  const x = a.values?.common ?? [];
  const y = b.values?.common ?? [];
  let [inX, inY, shared] = [0, 0, 0];
  for (const one of x) inX += one[1];
  for (const one of y) inY += one[1];
  for (const one of x) for (const other of y) if (one[0] === other[0]) shared += Math.min(one[1] / inX, other[1] / inY);
  return shared;
}

const apart = (a: number, b: number): number => (a === b ? 0 : Math.abs(a - b) / (Math.abs(a) + Math.abs(b)));

/** From 0, for columns that look the same, to about 1. */
export function distance(a: Sighting, b: Sighting): number {
  if (a.kind !== b.kind) return 1;
  const empty = Math.abs(a.filled / a.file.sampled - b.filled / b.file.sampled);
  if (a.look && b.look) {
    let letters = 0;
    for (let at = 1; at < a.look.length; at++) letters += Math.abs((a.look[at] ?? 0) - (b.look[at] ?? 0));
    letters /= a.look.length - 1;
    const variety = Math.abs(a.distinct / a.filled - b.distinct / b.filled) / 2;
    const looks = apart(a.look[0] ?? 0, b.look[0] ?? 0) + 1.5 * letters + empty + variety;
    return (Math.min(1, looks) + (a.values && b.values ? 1 - overlap(a, b) : 0)) / 2;
  }
  const x = a.values?.spread;
  const y = b.values?.spread;
  if (!x || !y) return empty;
  // Without the widths, two percentiles near zero would be far apart however close.
  const width = ((x[3] ?? 0) - (x[1] ?? 0) + (y[3] ?? 0) - (y[1] ?? 0)) / 2;
  let gaps = 0;
  for (let at = 0; at < x.length; at++) {
    const gap = Math.abs((x[at] ?? 0) - (y[at] ?? 0));
    gaps += gap && gap / (a.kind === 'date' ? gap + 365 : Math.abs(x[at] ?? 0) + Math.abs(y[at] ?? 0) + width);
  }
  return Math.min(1, gaps / x.length + empty / 2);
}

/** How far a column is from itself in the file before. */
export function strideOf(one: Sighting, before: Sighting): number {
  one.stride ??= distance(one, before);
  return one.stride;
}

/** Whether two columns of numbers are further apart than two samples of one would be, and by more than a unit. */
function areDistinct(a: Sighting, b: Sighting): boolean {
  const [x, y] = [a.values?.spread, b.values?.spread];
  if (!x || !y || a.kind !== 'number' || b.kind !== 'number') return true;
  const gap = x.reduce((sum, value, at) => sum + Math.abs(value - (y[at] ?? 0)), 0) / x.length;
  const width = Math.min(...[x, y].map((spread) => (spread[3] ?? 0) - (spread[1] ?? 0)));
  return (
    gap > Math.max(a.values?.whole && b.values?.whole ? 1 : 0, (2 * width) / Math.sqrt(Math.min(a.filled, b.filled)))
  );
}

interface Move extends Track {
  last: Sighting;
  /** How far the column is from the last file. */
  own: number;
}

/** How far a column usually is from one file to the next, and the furthest it has been. */
function strides({ past }: Track): { usual: number; most: number } {
  const steps: number[] = [];
  for (let at = 1; at < past.length; at++) {
    const one = past[at] as Sighting;
    const before = past[at - 1] as Sighting;
    // Going back soon after a reported change is no news, so that change counts for a while.
    if ((one.odd || before.odd) && at <= past.length - LASTING) continue;
    steps.push(strideOf(one, before));
  }
  return { usual: median(steps), most: Math.max(0, ...steps) };
}

function typical({ kind, values }: Sighting): string | undefined {
  const [middle, label] = [values?.spread?.[2], values?.common?.[0]?.[2]];
  if (middle === undefined) return label && quoted(label);
  return `median ${kind === 'date' ? new Date(middle * DAY).toISOString().split('T')[0] : figure(middle)}`;
}

function describe({ name, now, last }: Move): string[] {
  const [is, was] = [typical(now), typical(last)];
  return is && was && is !== was ? [`${name} has ${is}, and had ${was}`] : [];
}

export function swapped(tracks: Track[]): Finding[] {
  const moves = tracks.flatMap(({ name, now, past }): Move[] => {
    const last = past.at(-1);
    if (!last || past.length < ENOUGH_FILES) return [];
    if ([now, last].some(({ filled }) => filled > 0 && filled < FEW)) return [];
    const own = strideOf(now, last);
    return own > LEAST ? [{ name, now, past, last, own }] : [];
  });
  const known = new Map<Move, ReturnType<typeof strides>>();
  const stridesOf = (move: Move): ReturnType<typeof strides> => {
    const found = known.get(move) ?? strides(move);
    known.set(move, found);
    return found;
  };
  const strayed = (move: Move): boolean => {
    const { usual, most } = stridesOf(move);
    return move.own > most + Math.max(LEAST, (most - usual) / 4);
  };
  const took = (one: Move, other: Move, crossed: number): boolean => {
    const [mine, theirs] = [stridesOf(one), stridesOf(other)];
    return crossed - theirs.usual < (one.own - mine.usual) / 2 && crossed <= 2 * theirs.most + LEAST;
  };

  // Among many columns that are always much alike, two will now and then cross by chance.
  const differed = (a: Move, b: Move): boolean => {
    const [x, y] = [a, b].map(({ last }) => (last.top > 0.7 * last.filled ? last.values?.common?.[0]?.[0] : undefined));
    if ((x !== undefined && x === y) || !areDistinct(a.now, b.now)) return false;
    const between = a.past.slice(-LASTING).map((one, at, { length }) => distance(one, b.past.at(at - length) ?? one));
    return (
      median(between) > Math.max(1.25 * stridesOf(a).usual, 1.25 * stridesOf(b).usual, 0.6 * Math.min(a.own, b.own))
    );
  };

  const pairs: { a: Move; b: Move; apart: number }[] = [];
  for (const [at, a] of moves.entries()) {
    for (const b of moves.slice(at + 1)) {
      if (a.now.kind !== b.last.kind) continue;
      const there = distance(a.now, b.last);
      if (there >= a.own) continue;
      const back = distance(b.now, a.last);
      if (back < b.own && took(a, b, there) && took(b, a, back) && (strayed(a) || strayed(b)) && differed(a, b))
        pairs.push({ a, b, apart: there + back });
    }
  }
  const taken = new Set<Move>();
  return pairs
    .sort((one, other) => one.apart - other.apart)
    .flatMap(({ a, b }): Finding[] => {
      if (taken.has(a) || taken.has(b)) return [];
      taken.add(a).add(b);
      const facts = [...describe(a), ...describe(b)].join('; ');
      const message = `${a.name} and ${b.name} seem to be swapped: each has values like the other used to have${facts && ` (${facts})`}.`;
      return [{ kind: 'swapped', columns: [a.name, b.name], message }];
    });
}
