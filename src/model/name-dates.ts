// The date in a file's name, as digits from the year down, so that two compare as text.

import { byPath } from './memoized.ts';

const MONTHS = ['jan', 'feb', 'mar', 'apr', 'may', 'jun', 'jul', 'aug', 'sep', 'oct', 'nov', 'dec'];
const NAMED = `(?<![a-z])(?:${MONTHS.join('|')})(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?(?![a-z])`;
const YEAR = '(?:19|20)\\d\\d';
const MONTH = '(?:0[1-9]|1[0-2])';
const DAY = '(?:0[1-9]|[12]\\d|3[01])';
const HOUR = '(?:[01]\\d|2[0-3])';
/** Four digits after a date may be a serial number, unless a T, a separator or a round minute makes them a time. */
const TIME = `(?:[t_ .-]?${HOUR}[-_:.]?[0-5]\\d[-_:.]?[0-5]\\d|t?${HOUR}[0-5]\\d|[_ .-]${HOUR}[0-5][05]|[t_ -]${HOUR}[-:.h][0-5]\\d)`;
const STAMP = new RegExp(
  `(?<!\\d)(?:${[
    `(?<y1>${YEAR})(?<s1>[-_./]?)(?<m1>${MONTH}|${NAMED})\\k<s1>(?<d1>${DAY})(?<t1>${TIME})?`,
    `(?<a2>\\d\\d?)(?<s2>[-_.])(?<b2>\\d\\d?)\\k<s2>(?<y2>${YEAR})(?<t2>${TIME})?`,
    `(?<a3>${DAY})(?<b3>${DAY})(?<y3>${YEAR})(?![a-f])`,
    `(?<d4>\\d\\d?)[-_ ]?(?<m4>${NAMED})[-_ ]?(?<y4>${YEAR})`,
    `(?<m5>${NAMED})[-_ ]?(?:(?<d5>\\d\\d?)[-_, ]+)?(?<y5>${YEAR})`,
    `(?<y6>${YEAR})[-_./](?<m6>${MONTH}|${NAMED})(?![a-z]|[-_.]\\d)`,
  ].join('|')})(?!\\d)`,
  'g',
);

/** The date if its day comes before its month, and if after. Most names give the same for both. */
type Readings = [dayFirst: string | undefined, monthFirst: string | undefined];

function readingsOf({ groups = {} }: RegExpMatchArray): Readings {
  const part = (letter: string): string =>
    Object.entries(groups).find(([name, text]) => name[0] === letter && text)?.[1] ?? '';
  const date = (month: string, day: string): string | undefined => {
    const number = /\d/.test(month) ? Number(month) : MONTHS.indexOf(month.slice(0, 3)) + 1;
    if (number < 1 || number > 12 || Number(day) > 31) return undefined;
    return (
      part('y') +
      String(number).padStart(2, '0') +
      (day === '' ? '' : day.padStart(2, '0')) +
      part('t').replace(/\D/g, '')
    );
  };
  if (!part('a')) return [date(part('m'), part('d')), date(part('m'), part('d'))];
  return [date(part('b'), part('a')), part('s') === '.' ? undefined : date(part('a'), part('b'))];
}

/** A month such as 203105 could also be a serial number or a time, so it counts only as the one number in a name. */
const COMPACT_MONTH = new RegExp(`^\\D*(20[1-3]\\d)(${MONTH})(?![a-z])\\D*$`);
const QUARTER = new RegExp(`(?<![\\da-z])q([1-4])[-_ ]?(${YEAR})(?!\\d)|(?<!\\d)(${YEAR})[-_ ]?q([1-4])(?!\\d)`);
const WEEK = new RegExp(`(?<!\\d)(${YEAR})[-_]?w(0[1-9]|[1-4]\\d|5[0-3])(?!\\d)`);

/** The start of the quarter, ISO week or month that a file is named for. */
function periodIn(name: string): string | undefined {
  const [, leading, after, year = after, quarter = leading] = QUARTER.exec(name) ?? [];
  if (year) return year + String(3 * Number(quarter) - 2).padStart(2, '0');
  const [, of, week] = WEEK.exec(name) ?? [];
  if (!of)
    return COMPACT_MONTH.exec(name.replace(/\.(bz2|7z)$/, ''))
      ?.slice(1)
      .join('');
  // The first week is the one with 4 January.
  const monday = 4 - ((new Date(Date.UTC(Number(of), 0, 4)).getUTCDay() + 6) % 7) + 7 * (Number(week) - 1);
  return new Date(Date.UTC(Number(of), 0, monday)).toISOString().slice(0, 10).replaceAll('-', '');
}

/** The dates in the file's own name, or else in its folders. A range, or an archive's stamp after the date, makes them several. */
function readDates(file: string): Readings {
  const path = file.toLowerCase().replace(/^s3:\/\/[^/]*/, '');
  const folders = path.replace(/\/(?:hour|hr)=(\d\d)(?=\/)/, 't$1:00').replace(/\b(year|month|day)=/g, '');
  const name = path.slice(path.lastIndexOf('/') + 1);
  for (const text of [name, folders]) {
    const all = [...text.matchAll(STAMP)].map(readingsOf).filter((readings) => readings.some(Boolean));
    const joined = (order: number): string | undefined =>
      all.every((readings) => readings[order]) ? all.map((readings) => readings[order]).join(' ') : undefined;
    if (all.length > 0) return [joined(0), joined(1)];
  }
  const period = periodIn(name);
  return [period, period];
}

const datesIn = byPath(readDates);

/** The earliest and the latest date that a file's name can mean. */
export function nameDates(file: string): { earliest: string; latest: string } | undefined {
  const [earliest, latest = earliest] = datesIn(file)
    .filter((date) => date !== undefined)
    .sort();
  return earliest && latest ? { earliest, latest } : undefined;
}

/**
 * Whether one name's date is before the other's, in whichever order of day and month fits both. A month is not before
 * a day in it, nor a day before one of its hours.
 */
export function isDatedBefore(one: string, other: string): boolean {
  const others = datesIn(other);
  const verdicts = datesIn(one).flatMap((date, order) => {
    const later = others[order];
    return date && later ? [date < later && !later.startsWith(date)] : [];
  });
  return verdicts.length > 0 && verdicts.every(Boolean);
}
