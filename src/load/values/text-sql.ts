import type { Dialect } from '../../model/ports/warehouse.ts';
import type { DateShape } from '../../schema/values/date-format.ts';
import { FIRST_SHORT_YEAR } from '../../schema/values/date-habits.ts';
import { type Decimal, NULL_MARKERS, SPACES, ZONE_NAME, ZONE_NAMES } from '../../schema/values/forms.ts';

/** SQL that turns a value, as a sender wrote it, into the plain text that both engines cast. */

const MONTHS = 'JAN01FEB02MAR03APR04MAY05JUN06JUL07AUG08SEP09OCT10NOV11DEC12';
const OFFSETS = Object.entries(ZONE_NAMES)
  .flatMap(([offset, names]) => names.split('|').map((name) => `|${name}=${offset}`))
  .join('');

export function trimmed(dialect: Dialect, value: string): string {
  return `TRIM(${value}, ${dialect.literal(SPACES)})`;
}

export function isNullMarker(dialect: Dialect, value: string): string {
  return `${value} IN (${NULL_MARKERS.map((marker) => dialect.literal(marker)).join(', ')})`;
}

export function cases(branches: [when: string, then: string][], otherwise = 'NULL'): string {
  if (branches.length === 0) return otherwise;
  return `CASE ${branches.map(([when, then]) => `WHEN ${when} THEN ${then}`).join(' ')} ELSE ${otherwise} END`;
}

/** A number's digits and point, without sign, grouping or currency. */
export function bareNumber(dialect: Dialect, value: string, decimal: Decimal): string {
  const digits = dialect.replaceAll(value, `[^0-9${decimal}]`, '');
  return decimal === ',' ? `REPLACE(${digits}, ',', '.')` : digits;
}

export function signedNumber(dialect: Dialect, value: string, decimal: Decimal): string {
  return `${cases([[dialect.matches(value, '.*[-−(].*'), "'-'"]], "''")} || ${bareNumber(dialect, value, decimal)}`;
}

/** Two digits stand for one of the hundred years from `first`. */
export function fullYear(year: string, first = FIRST_SHORT_YEAR): string {
  const century = Math.floor(first / 100);
  return `LPAD(${year}, 4, ${cases([[`${year} < '${String(first).slice(2)}'`, `'${century + 1}'`]], `'${century}'`)})`;
}

/** Whether a year is written in full, and is none of those that systems write for "never" or "unknown". */
export function isTellingYear(year: string): string {
  return `LENGTH(${year}) = 4 AND ${year} BETWEEN '1600' AND '2200' AND ${year} NOT IN ('1601', '1753', '1899', '1900')`;
}

/** `01` for any spelling that starts with Jan. */
export function monthNumber(name: string): string {
  return `LEFT(SPLIT_PART('${MONTHS}', UPPER(LEFT(${name}, 3)), 2), 2)`;
}

/** `YYYY-MM-DD`, which may not be a real day. */
export function isoDate(dialect: Dialect, value: string, shape: DateShape, century?: number): string {
  const part = (group: number): string => dialect.extract(value, `^${shape.pattern}([^0-9]|$)`, group);
  const month = shape.namedMonth ? monthNumber(part(shape.month)) : `LPAD(${part(shape.month)}, 2, '0')`;
  return `${fullYear(part(shape.year), century)} || '-' || ${month} || '-' || LPAD(${part(shape.day)}, 2, '0')`;
}

/** A second's fraction, as digits. */
export function fraction(dialect: Dialect, value: string): string {
  return `COALESCE(${dialect.extract(value, ':[0-9]{2}:[0-9]{2}[.,]([0-9]+)', 1)}, '')`;
}

/** `HH:MM:SS[.ffffff]` on the 24-hour clock, and midnight for a value with no time of day. */
export function isoClock(dialect: Dialect, value: string): string {
  const part = (group: number): string => dialect.extract(value, '([0-9]{1,2}):([0-9]{2})(:([0-9]{2}))?', group);
  const hour = dialect.tryCast(part(1), { kind: 'integer', digits: 18 });
  const is = (letters: string): string => dialect.matches(value, `.*:[0-9.,]+[ \u202f]?[${letters}][.]?[Mm].*`);
  const hours = cases(
    [
      [is('Pp'), `MOD(${hour}, 12) + 12`],
      [is('Aa'), `MOD(${hour}, 12)`],
    ],
    hour,
  );
  const seconds = `COALESCE(${part(4)}, '00') || '.' || RPAD(${fraction(dialect, value)}, 6, '0')`;
  return cases(
    [
      [`${value} NOT LIKE '%:%'`, "'00:00:00'"],
      [dialect.matches(value, '([^:]*[T ])?[0-9]{2}:[0-9]{2}:[0-9]{2}'), `RIGHT(${value}, 8)`],
    ],
    `LPAD(CAST(${hours} AS ${dialect.type({ kind: 'text' })}), 2, '0') || ':' || ${part(2)} || ':' || ${seconds}`,
  );
}

/** `+HH:MM`. */
export function isoZone(dialect: Dialect, value: string): string {
  const part = (group: number): string => dialect.extract(value, ':[^-+]*([-+][0-9]{2}):?([0-9]{2})?$', group);
  const named = `LEFT(SPLIT_PART('${OFFSETS}', '|' || ${dialect.extract(value, `(${ZONE_NAME})$`, 1)} || '=', 2), 6)`;
  return `COALESCE(${part(1)} || ':' || COALESCE(${part(2)}, '00'), ${named}, '+00:00')`;
}
