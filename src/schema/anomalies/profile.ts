/** What one file's column looked like, from a sample of its rows. */
export interface ColumnSummary {
  /** How many of the sampled rows have a value. */
  filled: number;
  distinct: number;
  /** How many hold the commonest value. */
  top: number;
  kind?: 'number' | 'date' | 'text';
  /** The mean length of text, and the shares of it that are digits, capitals and small letters. */
  look?: number[];
  /** Everything that could give a value away. It is absent for a sensitive column, and once it has been erased. */
  values?: Values;
  /** It was reported. */
  odd?: true;
}

export interface Values {
  /** The commonest values, as a hash and a count. Only text that repeats is spelled out. */
  common?: [hash: number, count: number, label?: string][];
  /** The 10th, 25th, 50th, 75th and 90th percentiles. Dates are days since 1970. */
  spread?: number[];
  /** How many numbers are not zero, the share of those below zero, and the mean and deviation of their logarithms. */
  size?: [count: number, negative: number, mean: number, deviation: number];
  /** Every number is whole. */
  whole?: true;
}

/** Stored with each load, in `LOADS.PROFILE`. */
export interface FileProfile {
  rows: number;
  sampled: number;
  /** The date in the file's path, or else the day it arrived, in days since 1970. */
  sent: number;
  /** The day that it is about: as `sent`, unless its path has no date and its rows are all from one day. */
  day: number;
  columns: Record<string, ColumnSummary>;
  /** Its number of rows was reported. */
  odd?: true;
}

export const DAY = 86_400_000;
const COMMON = 16;
const LABEL = 40;
const PERCENTILES = [0.1, 0.25, 0.5, 0.75, 0.9];
/** How many values decide what kind a column is, and how its text looks. */
const GLANCE = 24;

const PLAIN = /^-?(0|[1-9]\d*)?(\.\d+)?(e[-+]?\d+)?$/i;
const MEASURE = /^\p{Sc}?([-+]?\d[\d,]*(?:\.\d+)?) ?[%\p{Sc}]?$/u;
const DATE = /^\d{4}-\d\d-\d\d/;

/** A text column may hold numbers too, such as `15.17%`. One with a leading zero is a code. */
function numberIn(text: string): number {
  if (PLAIN.test(text)) return Number(text);
  const digits = MEASURE.exec(text)?.[1];
  if (!digits || /^0\d/.test(digits)) return Number.NaN;
  return Number(digits.replace(/,(?=\d{3}\b)/g, '').replace(',', '.'));
}

function dayIn(text: string): number {
  return Date.UTC(Number(text.slice(0, 4)), Number(text.slice(5, 7)) - 1, Number(text.slice(8, 10))) / DAY;
}

function hashOf(text: string): number {
  let hash = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  return Math.imul(hash ^ (hash >>> 15), 0x2c1b3c6d) >>> 12;
}

const rounded = (value: number): number => Math.round(value * 1000) / 1000;

function percentiles(sorted: Float64Array): number[] {
  return PERCENTILES.map((share) => sorted[Math.round(share * (sorted.length - 1))] ?? 0);
}

function sizeOf(sorted: Float64Array): Values['size'] {
  const sizes = sorted.filter((value) => value !== 0).map(Math.abs);
  if (sizes.length === 0) return undefined;
  const negative = sorted.findLastIndex((value) => value < 0) + 1;
  // The mean of several percentiles ignores outliers, and does not leap between two clusters as a median does.
  const logs = percentiles(negative > 0 ? sizes.sort() : sizes).map(Math.log);
  const mean = logs.reduce((sum, value) => sum + value) / logs.length;
  const deviation = ((logs[4] ?? 0) - (logs[0] ?? 0)) / 2.56;
  return [sizes.length, rounded(negative / sizes.length), rounded(mean), rounded(deviation)];
}

function lookOf(texts: string[]): number[] {
  const all = texts.join('');
  const share = (others: RegExp): number => all.replace(others, '').length / all.length;
  return [all.length / texts.length, share(/\D+/g), share(/[^A-Z]+/g), share(/[^a-z]+/g)].map(
    (value) => Math.round(value * 100) / 100,
  );
}

/** Ties go to the lowest hash, so that two files with the same values choose the same ones. */
function commonest(counts: Map<string, number>, least: number, spelled: boolean): Values['common'] {
  const best: [number, number, string][] = [];
  for (const [text, count] of counts) {
    if (count < least) continue;
    const hash = hashOf(text);
    let at = best.length;
    while (at > 0 && (count - (best[at - 1]?.[1] ?? 0) || (best[at - 1]?.[0] ?? 0) - hash) > 0) at--;
    if (at < COMMON && best.splice(at, 0, [hash, count, text]) && best.length > COMMON) best.pop();
  }
  if (best.length === 0) return undefined;
  return best.map(([hash, count, text]) =>
    spelled && count > 1 ? [hash, count, [...text].slice(0, LABEL).join('')] : [hash, count],
  );
}

function kindOf(glance: string[]): NonNullable<ColumnSummary['kind']> {
  const mostly = (test: (text: string) => boolean): boolean => glance.filter(test).length >= 0.9 * glance.length;
  if (mostly((text) => DATE.test(text))) return 'date';
  return mostly((text) => !Number.isNaN(numberIn(text))) ? 'number' : 'text';
}

/** `texts` are the sampled values that are not NULL, as plain numbers, ISO dates or text. */
export function summarize(texts: string[], sensitive = false): ColumnSummary {
  const counts = new Map<string, number>();
  let top = 0;
  for (const text of texts) {
    const count = (counts.get(text) ?? 0) + 1;
    counts.set(text, count);
    if (count > top) top = count;
  }
  const summary = { filled: texts.length, distinct: counts.size, top };
  if (texts.length === 0) return summary;
  const size = Math.min(GLANCE, texts.length);
  const glance = Array.from({ length: size }, (_, at) => texts[Math.floor((at * texts.length) / size)] ?? '');
  const kind = kindOf(glance);
  const look = kind === 'text' ? lookOf(glance) : undefined;
  if (sensitive) return { ...summary, kind, look };
  if (kind === 'text') return { ...summary, kind, look, values: { common: commonest(counts, 1, true) } };

  const sorted = new Float64Array(texts.map(kind === 'date' ? dayIn : numberIn).filter(Number.isFinite)).sort();
  const spread = percentiles(sorted).map((value) => Number(value.toPrecision(6)));
  if (kind === 'date') return { ...summary, kind, values: { spread } };
  const common = commonest(counts, Math.max(3, texts.length / 20), true);
  const whole = sorted.every(Number.isInteger) || undefined;
  return { ...summary, kind, values: { common, spread, size: sizeOf(sorted), whole } };
}

export function daysOf(file: string, arrivedAt: string, columns: ColumnSummary[]): Pick<FileProfile, 'sent' | 'day'> {
  const dates = file.matchAll(/(?<!\d)(20\d\d)([-_./]?)(0[1-9]|1[0-2])\2(0[1-9]|[12]\d|3[01])/g);
  const [, year, , month, day] = [...dates].at(-1) ?? [];
  const sent = dayIn(year ? `${year}-${month}-${day}` : arrivedAt);
  const days = year ? [] : columns.map(({ kind, values }) => (kind === 'date' && values?.spread) || []);
  return { sent, day: days.find(([first, , , , last]) => first !== undefined && first === last)?.[0] ?? sent };
}

/** The profile without anything that was taken from a value. */
export function withoutValues(profile: FileProfile): FileProfile {
  const columns = Object.entries(profile.columns).map(([name, { values, ...rest }]) => [name, rest]);
  return { ...profile, columns: Object.fromEntries(columns) };
}
