import type { Dialect } from '../../model/ports/warehouse.ts';
import { mostOf } from '../../schema/values/fit.ts';
import * as forms from '../../schema/values/forms.ts';
import { isNullMarker, trimmed } from './text-sql.ts';

/**
 * Classifying a value takes a dozen patterns. In a large file a sample is classified, every other value is checked with
 * one pattern for having nothing new to show, and only those that fail it are classified too.
 */

const digits = (least: number, most: number): string => `[0-9]{${least},${Math.max(least, most)}}`;

function grouped(separator: string, whole: number): string {
  const groups = Math.floor((whole - 1) / 3);
  const longest = `[1-9]${digits(0, whole - 3 * groups - 1)}(${separator}[0-9]{3}){${groups}}`;
  return groups > 1 ? `(${longest}|[1-9][0-9]{0,2}(${separator}[0-9]{3}){1,${groups - 1}})` : longest;
}

/** Days that are real in every year. */
function dayAndMonth(write: (day: string, month: string) => string, zero: string): string {
  const parts = [
    write(`(${zero}[1-9]|1[0-9]|2[0-8])`, `(${zero}[1-9]|1[0-2])`),
    write('(29|30)', `(${zero}[13-9]|1[0-2])`),
    write('31', `(${zero}[13578]|1[02])`),
  ];
  return `(${parts.join('|')})`;
}

function numberPattern({ form, whole, scale }: forms.Tally): string | undefined {
  const units = whole > 0 ? `(0|[1-9]${digits(0, whole - 1)})` : '0';
  const fraction = scale > 0 ? `${digits(1, scale)}0*` : '0+';
  const three = `[1-9]${digits(0, whole - 1)}SEPARATOR[0-9]{${scale}}0{${3 - scale}}`;
  const patterns: Partial<Record<forms.Form, string>> = {
    int: units,
    percent: `-?(0|[1-9]${digits(0, whole + 1)})([.]${scale > 2 ? `${digits(1, scale - 2)}0*` : '0+'})? ?%`,
    point: `${units}[.]${fraction}`,
    comma: `${units},${fraction}`,
    pointOrGroup: three.replace('SEPARATOR', '[.]'),
    commaOrGroup: three.replace('SEPARATOR', ','),
    pointGrouped: `${grouped(',', whole)}([.]${fraction})?`,
    commaGrouped: `${grouped('[.]', whole)}(,${fraction})?`,
    spaced: grouped("[ '\u00a0\u202f]", whole),
  };
  return patterns[form];
}

function datePattern({ form, mark, whole, scale }: forms.Tally): string | undefined {
  const seconds = scale > 0 ? `([.]${digits(1, scale)}0{0,${Math.max(0, 6 - scale)}})?` : '([.]0{1,6})?';
  const clock = `${forms.ISO_CLOCK}${seconds}`;
  if (form === 'time') return clock;
  if (form === 'iso') {
    const time = {
      '': '',
      midnight: '[T ]00:00:00([.]0{1,6})?',
      naive: `[T ]${clock}`,
      zoned: `[T ]${clock}${forms.ISO_ZONE}`,
    }[mark];
    return `(${forms.YEAR})-${dayAndMonth((day, month) => `${month}-${day}`, '0')}${time}`;
  }
  const year = whole > 0 ? `([-/.](${forms.YEAR})|/[0-9]{2})` : `[-/.](${forms.YEAR})`;
  const small = '(0?[1-9]|1[0-2])';
  const safeDay = '(0?[1-9]|1[0-9]|2[0-8])';
  const month = `(${forms.MONTH_STARTS})`;
  const anyYear = `(${forms.YEAR}${whole > 0 ? '|[0-9]{2}' : ''})`;
  const date = {
    dayNamed: `${safeDay}[- ]${month}[- ]${anyYear}`,
    namedDay: `${month} ${safeDay},? ${anyYear}`,
    dayFirst: dayAndMonth((day, month) => `${day}[-/.]${month}`, '0?') + year,
    monthFirst: dayAndMonth((day, month) => `${month}[-/.]${day}`, '0?') + year,
    eitherWay: `${small}[-/.]${small}${year}`,
    yearFirst: `(${forms.YEAR})[/.]${dayAndMonth((day, month) => `${month}[/.]${day}`, '0?')}`,
  }[form as string];
  const usual = `(([01]?[0-9]|2[0-3]):[0-5][0-9](:[0-5][0-9]${seconds})?|(0?[1-9]|1[0-2]):[0-5][0-9](:[0-5][0-9])? [AP]M)`;
  const time = { '': '', midnight: ' 0?0:00(:00)?', naive: ` ${usual}` }[mark];
  return date === undefined || time === undefined ? undefined : date + time;
}

/** A pattern for values that would leave this tally's form, mark and measures as they are. */
export function familiarPattern(tally: forms.Tally): string | undefined {
  if (tally.form === 'boolean') return forms.BOOLEAN;
  if (tally.form === 'wrapped') return '="[^"]*"';
  if (tally.form === 'code') return `0${digits(1, tally.length - 1)}`;
  if (tally.form === 'percent') return tally.scale < 2 ? undefined : numberPattern(tally);
  if (!forms.isNumber(tally.form)) return datePattern(tally);
  const body = numberPattern(tally);
  if (body === undefined) return undefined;
  if (tally.mark === '-') return `[(]${body}[)]|${body}-`;
  if (tally.mark === '') return `-?${body}`;
  const sign = [...tally.mark].map((character) => `[${character}]`).join('');
  return `-?(${sign} ?${body}|${body} ?${sign})|[(]${sign}${body}[)]`;
}

/** Whether a value of `column`, which is not NULL, shows nothing that the sample has not. */
export function familiarSql(dialect: Dialect, column: string, { tallies, partial }: forms.ColumnProfile): string {
  const padded = mostOf(tallies, (tally) => tally.padded);
  const value = padded > 0 ? trimmed(dialect, column) : column;
  const longest = mostOf(tallies, (tally) => tally.length);
  const short = [
    `LENGTH(${value}) <= ${longest}`,
    ...(padded > 0 ? [`LENGTH(${column}) <= ${Math.max(padded, longest)}`] : []),
  ];
  if (partial) {
    const edges = padded > 0 ? [] : [...forms.SPACES].flatMap((space) => [`${space}%`, `%${space}`]);
    return [...short, ...edges.map((edge) => `${column} NOT LIKE ${dialect.literal(edge)}`)].join(' AND ');
  }
  const patterns = tallies.flatMap((tally) => familiarPattern(tally) ?? []);
  const known = [patterns.length > 0 ? dialect.matches(value, `(${patterns.join('|')})?`) : `${value} = ''`];
  if (tallies.some(({ form }) => form === 'null')) known.push(isNullMarker(dialect, value));
  return [`(${known.join(' OR ')})`, ...short].join(' AND ');
}
