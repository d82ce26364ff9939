import type { ColumnSample } from './finding.ts';

export type Family = 'number' | 'moment' | 'clock' | 'flag' | 'text';

export interface Profile {
  /** By the values, since a text column may hold numbers or dates. Undefined if there are none. */
  family: Family | undefined;
  size: number;
  counts: Map<string, number>;
  /** Numbers, or moments in days, ascending. */
  sorted: Float64Array;
  whole: boolean;
  /** The share of values with each outline, such as `A-9` for `INV-1042`. */
  shapes: Map<string, number>;
  length: number;
  /** The family that it could also be: `007`, `K7` and `$12` are text but nearly numbers, and `03/04/31` nearly a date. */
  cousin: Family | undefined;
}

const NUMBER = /^[-+]?(0|[1-9]\d*)?(\.\d+)?(e[-+]?\d+)?$/i;
const MOMENT = /^\d{4}-\d\d-\d\d([ t]\d|$)/i;
const FLAG = /^(true|false|yes|no|y|n|t|f)$/i;
const DAY = 86_400_000;

function spread<T>(items: T[], most: number): T[] {
  const step = Math.ceil(items.length / most);
  return items.filter((_, i) => i % step === 0);
}

function familyOf({ kind, values }: ColumnSample, some: string[]): Family | undefined {
  if (kind === 'integer' && values.length >= 10 && values.every((value) => value === '0' || value === '1'))
    return 'flag';
  if (kind === 'integer' || kind === 'decimal' || kind === 'float') return 'number';
  if (kind === 'date' || kind === 'timestamp' || kind === 'timestamptz') return 'moment';
  if (kind === 'time') return 'clock';
  if (kind === 'boolean') return 'flag';
  if (some.length === 0) return undefined;
  const mostly = (pattern: RegExp): boolean => some.filter((value) => pattern.test(value)).length >= 0.95 * some.length;
  if (mostly(NUMBER)) return 'number';
  if (mostly(MOMENT)) return 'moment';
  return mostly(FLAG) && !some.every((value) => /^f$/i.test(value)) ? 'flag' : 'text';
}

function cousinOf(family: Family | undefined, some: string[]): Family | undefined {
  const half = (pattern: RegExp): boolean => some.filter((value) => pattern.test(value)).length >= some.length / 2;
  if (family === 'flag') return half(/^[01]$/) ? 'number' : undefined;
  if (family === 'number') return half(/^(19|20)\d\d[01]\d[0-3]\d$/) ? 'moment' : half(/^[01]$/) ? 'flag' : undefined;
  if (family !== 'text') return undefined;
  if (half(/^\d{1,4}([-/.])(\d\d?|[a-z]{3})\1\d{2,4}\b/i)) return 'moment';
  if (half(/^[a-z-]*\d[a-z\d-]*$/i)) return 'number';
  return half(/^\p{Sc}?-?[\d.,]+ ?[%\p{Sc}]?$/u) ? 'number' : undefined;
}

function shapeOf(value: string): string {
  if (/^[^\s@]+@[^\s@]+$/.test(value)) return 'a@a';
  if (/^https?:\/\//.test(value)) return 'http://a';
  if (/^(?=.*\d)(?=.*[a-f])[\da-f-]{12,}$/i.test(value)) return `hex-${value.length}`;
  return value
    .replace(/[\p{L}\p{M}]+/gu, (letters) => (letters === letters.toUpperCase() ? 'A' : 'a'))
    .replace(/\d+/g, '9')
    .replace(/a( a)+/g, 'a a');
}

export function profileOf(sample: ColumnSample): Profile {
  const some = spread(sample.values, 60).map((value) => value.slice(0, 100));
  const family = familyOf(sample, some);
  const counts = new Map<string, number>();
  const measures: number[] = [];
  for (const value of sample.values) {
    let key = value;
    if (family === 'number' || family === 'moment') {
      const measure = family === 'number' ? Number(value) : Date.parse(value.slice(0, 10)) / DAY;
      if (Number.isFinite(measure)) measures.push(measure);
      if (family === 'number' && value.endsWith('0') && value.includes('.')) key = String(measure);
    } else key = family === 'flag' ? String(/^[ty1]/i.test(value)) : value.toLowerCase();
    counts.set(key, (counts.get(key) ?? 0) + 1);
  }
  const shapes = new Map<string, number>();
  if (family === 'text') {
    for (const shape of some.map(shapeOf)) shapes.set(shape, (shapes.get(shape) ?? 0) + 1 / some.length);
  }
  return {
    family,
    size: sample.values.length,
    counts,
    sorted: Float64Array.from(measures).sort(),
    whole: measures.every(Number.isInteger),
    shapes,
    cousin: cousinOf(family, some),
    length: some.reduce((sum, value) => sum + value.length, 0) / some.length,
  };
}

export function quantile({ sorted }: Profile, share: number): number {
  return sorted[Math.round(share * (sorted.length - 1))] ?? 0;
}

/** The Kolmogorov–Smirnov distance: 0 for one distribution, 1 for ranges that do not meet. */
export function distance({ sorted: a }: Profile, { sorted: b }: Profile): number {
  let [i, j, most] = [0, 0, 0];
  while (i < a.length && j < b.length) {
    const value = Math.min(a[i] ?? 0, b[j] ?? 0);
    while (a[i] === value) i++;
    while (b[j] === value) j++;
    most = Math.max(most, Math.abs(i / a.length - j / b.length));
  }
  return most;
}

export interface Overlap {
  /** The distinct values that both columns have. */
  shared: string[];
  /** The share of rows that hold one of them, in the column where it is lower, and where it is higher. */
  least: number;
  most: number;
  /** 1 if every value is as frequent in one column as in the other, 0 if they have none in common. */
  agreement: number;
}

export function overlapOf(a: Profile, b: Profile): Overlap {
  const shared: string[] = [];
  let [inA, inB, agreement] = [0, 0, 0];
  for (const [value, count] of a.counts) {
    const other = b.counts.get(value);
    if (other === undefined) continue;
    shared.push(value);
    inA += count / a.size;
    inB += other / b.size;
    agreement += Math.min(count / a.size, other / b.size);
  }
  return { shared, least: Math.min(inA, inB), most: Math.max(inA, inB), agreement };
}
