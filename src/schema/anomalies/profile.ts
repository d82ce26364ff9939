import { statedTime, type Timed } from '../../model/file-time.ts';
import { nameDates } from '../../model/name-dates.ts';
import { isNested } from '../nested.ts';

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
  /** The first and last day of the day, month or year that its path names. */
  named?: [number, number];
  columns: Record<string, ColumnSummary>;
  /** Its number of rows was reported. */
  odd?: true;
}

export const DAY = 86_400_000;
export const COMMON = 16;
const LABEL = 40;
const PERCENTILES = [0.1, 0.25, 0.5, 0.75, 0.9];
/** How many values decide what kind a column is, and how its text looks. */
const GLANCE = 24;

const PLAIN = /^-?(0|[1-9]\d*)?(\.\d+)?(e[-+]?\d+)?$/i;
const MEASURE = /^\p{Sc}?([-+]?\d[\d,]*(?:\.\d+)?) ?[%\p{Sc}]?$/u;
const DATE = /^\d{4}-\d\d-\d\d/;

/** A text column may hold numbers too, such as `15.17%`. One with a leading zero is a code. */
function numberIn(text: string): number {
  // A double cannot tell long ids apart, so they count as text.
  if (PLAIN.test(text)) return text.length > 15 && /^\d+$/.test(text) ? Number.NaN : decimalIn(text);
  const digits = MEASURE.exec(text)?.[1];
  if (!digits || /^0\d/.test(digits)) return Number.NaN;
  return Number(digits.replace(/,(?=\d{3}\b)/g, '').replace(',', '.'));
}

/** As `Number`, which is several times slower on the plain decimals that nearly all values are. */
function decimalIn(text: string): number {
  if (text.length > 15) return Number(text);
  let digits = 0;
  let scale = 0;
  for (let at = 0; at < text.length; at++) {
    const digit = text.charCodeAt(at) - 48;
    if (digit >= 0 && digit <= 9) {
      digits = digits * 10 + digit;
      scale *= 10;
    } else if (text[at] === '.' && scale === 0 && at > 0) scale = 1;
    else return Number(text);
  }
  return digits / (scale || 1);
}

function digitsAt(text: string, from: number, to: number): number {
  let number = 0;
  for (let at = from; at < to; at++) number = number * 10 + text.charCodeAt(at) - 48;
  return number;
}

/** A file's dates are mostly from a few months, and `Date.UTC` is slow. */
const firsts = new Map<number, number>();

function firstOf(year: number, month: number): number {
  const known = firsts.get(year * 100 + month);
  if (known !== undefined) return known;
  const day = Date.UTC(year, month - 1) / DAY;
  firsts.set(year * 100 + month, day);
  return day;
}

/** An ISO date in days, with any time of day as the fraction. */
function momentIn(text: string): number {
  if (text[4] !== '-') return Number.NaN;
  const day = firstOf(digitsAt(text, 0, 4), digitsAt(text, 5, 7)) + digitsAt(text, 8, 10) - 1;
  if (text.length <= 10) return day;
  const seconds = digitsAt(text, 11, 13) * 3600 + digitsAt(text, 14, 16) * 60 + digitsAt(text, 17, 19);
  return seconds > 0 && seconds < 86_400 ? day + seconds / 86_400 : day;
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
  let negative = 0;
  while ((sorted[negative] ?? 0) < 0) negative++;
  let positive = negative;
  while (sorted[positive] === 0) positive++;
  const sizes =
    negative > 0
      ? Float64Array.of(...sorted.subarray(0, negative).map(Math.abs), ...sorted.subarray(positive)).sort()
      : sorted.subarray(positive);
  if (sizes.length === 0) return undefined;
  // The mean of several percentiles ignores outliers, and does not leap between two clusters as a median does.
  const logs = percentiles(sizes).map(Math.log);
  const mean = logs.reduce((sum, value) => sum + value) / logs.length;
  const deviation = ((logs[4] ?? 0) - (logs[0] ?? 0)) / 2.56;
  return [sizes.length, rounded(negative / sizes.length), rounded(mean), rounded(deviation)];
}

function lookOf(texts: string[]): number[] {
  let [length, digits, capitals, small] = [0, 0, 0, 0];
  for (const text of texts) {
    length += text.length;
    for (let at = 0; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code >= 97 && code <= 122) small++;
      else if (code >= 65 && code <= 90) capitals++;
      else if (code >= 48 && code <= 57) digits++;
    }
  }
  return [length / texts.length, digits / length, capitals / length, small / length].map(
    (value) => Math.round(value * 100) / 100,
  );
}

/** Ties go to the lowest hash, so that two files with the same values choose the same ones. */
function commonest(counts: Map<string, number>): Values['common'] {
  const best: [number, number, string][] = [];
  for (const [text, count] of counts) {
    const least = best[COMMON - 1];
    if (least && count < least[1]) continue;
    const hash = hashOf(text);
    let at = best.length;
    while (at > 0 && (count - (best[at - 1]?.[1] ?? 0) || (best[at - 1]?.[0] ?? 0) - hash) > 0) at--;
    if (at < COMMON) best.splice(at, 0, [hash, count, text]);
    if (best.length > COMMON) best.pop();
  }
  if (best.length === 0) return undefined;
  return best.map(([hash, count, text]) =>
    count > 1 ? [hash, count, text.length > LABEL ? [...text].slice(0, LABEL).join('') : text] : [hash, count],
  );
}

function kindOf(glance: string[]): NonNullable<ColumnSummary['kind']> {
  const mostly = (test: (text: string) => boolean): boolean => {
    let misses = 0;
    return glance.every((text) => test(text) || ++misses <= 0.1 * glance.length);
  };
  if (mostly((text) => DATE.test(text))) return 'date';
  return mostly((text) => !Number.isNaN(numberIn(text))) ? 'number' : 'text';
}

function ofText(texts: string[], glance: string[]): ColumnSummary {
  const counts = new Map<string, number>();
  for (const text of texts) counts.set(text, (counts.get(text) ?? 0) + 1);
  const common = commonest(counts);
  const top = common?.[0]?.[1] ?? 0;
  return { filled: texts.length, distinct: counts.size, top, kind: 'text', look: lookOf(glance), values: { common } };
}

/** Shared by all columns, since allocating one costs more than sorting a small file's values. */
let scratch = new Float64Array(0);

/** Counts by runs in the sorted values, which takes half the time that a map of them does. */
function ofMeasures(texts: string[], kind: 'number' | 'date'): ColumnSummary {
  if (scratch.length < texts.length) scratch = new Float64Array(texts.length);
  let [size, whole] = [0, true];
  for (const text of texts) {
    const plain = kind === 'date' ? momentIn(text) : decimalIn(text);
    const value = Number.isNaN(plain) && kind === 'number' ? numberIn(text) : plain;
    if (!Number.isFinite(value)) continue;
    scratch[size++] = value;
    whole &&= Number.isInteger(value);
  }
  const sorted = scratch.subarray(0, size).sort();
  const frequent = new Map<string, number>();
  let [distinct, top, run] = [0, 0, 0];
  for (let at = 0; at < size; at++) {
    run++;
    if (sorted[at] === sorted[at + 1]) continue;
    if (kind === 'number' && run >= Math.max(3, size / 20)) frequent.set(String(sorted[at]), run);
    distinct++;
    top = Math.max(top, run);
    run = 0;
  }
  const spread = percentiles(sorted).map((value) =>
    kind === 'date'
      ? Math.floor(value)
      : Number.isInteger(value) && Math.abs(value) < 1e6
        ? value
        : Number(value.toPrecision(6)),
  );
  const values =
    kind === 'date'
      ? { spread }
      : { common: commonest(frequent), spread, size: sizeOf(sorted), whole: whole || undefined };
  return { filled: texts.length, distinct, top, kind, values };
}

/** `texts` are the sampled values that are not NULL, as plain numbers, ISO dates or text. A list may hold anything. */
export function summarize(texts: string[], sensitive = false): ColumnSummary {
  if (texts.length === 0) return { filled: 0, distinct: 0, top: 0 };
  const glance: string[] = [];
  for (let at = 0; at < texts.length; at += Math.max(1, texts.length / GLANCE))
    glance.push(texts[Math.floor(at)] ?? '');
  const kind = kindOf(glance);
  const summary = kind === 'text' ? ofText(texts, glance) : ofMeasures(texts, kind);
  return sensitive || (kind === 'text' && summary.values?.common?.some(([, , label = '']) => isNested(label)))
    ? { ...summary, values: undefined }
    : summary;
}

function periodIn(file: string): FileProfile['named'] {
  const periods = file.matchAll(/(?<!\d)((?:19|20)\d\d)(?:[-_./]?(0[1-9]|1[0-2])(?:[-_./]?([0-3]\d))?)?(?!\d)/g);
  const [, year, month, day] = [...periods].at(-1) ?? [];
  if (!year) return undefined;
  const at = (months: number, days: number): number => Date.UTC(Number(year), months, days) / DAY;
  if (!month) return [at(0, 1), at(12, 0)];
  return day ? [at(+month - 1, +day), at(+month - 1, +day)] : [at(+month - 1, 1), at(+month, 0)];
}

export function daysOf(file: Timed, columns: ColumnSummary[]): Pick<FileProfile, 'sent' | 'day' | 'named'> {
  // A path that names only a month says less than the rows do.
  const stated = file.asOf ?? (/^\d{8}/.test(nameDates(file.file)?.latest ?? '') ? statedTime(file) : undefined);
  const sent = Math.floor(momentIn(stated?.slice(0, 10) ?? file.arrivedAt));
  const days = stated ? [] : columns.map(({ kind, values }) => (kind === 'date' && values?.spread) || []);
  return {
    sent,
    day: days.find(([first, , , , last]) => first !== undefined && first === last)?.[0] ?? sent,
    named: periodIn(file.file),
  };
}

/** The profile without anything that was taken from a value. */
export function withoutValues(profile: FileProfile): FileProfile {
  const columns = Object.entries(profile.columns).map(([name, { values, ...rest }]) => [name, rest]);
  return { ...profile, columns: Object.fromEntries(columns) };
}
