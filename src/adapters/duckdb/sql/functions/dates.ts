import { refuse, unsupported } from '../reading/cursor.ts';
import { asInteger, asText, cast, constantOf, temporal } from '../types/casts.ts';
import {
  BIGINT,
  DATE,
  INTEGER,
  isMoment,
  MIXED,
  numberType,
  stringValue,
  TEXT,
  TIME,
  TIMESTAMP,
  TIMESTAMPTZ,
  typed,
  type Value,
} from '../types/values.ts';
import { instantOf, wallClock } from '../types/zones.ts';
import { byName, plain, type Scalar, type Scalars } from './signature.ts';

const PARTS = byName({
  'year y yy yyy yyyy yr years yrs': 'year',
  'quarter q qtr qtrs quarters': 'quarter',
  'month mm mon mons months': 'month',
  'week w wk weeks weekofyear woy wy weekiso week_iso weekofyeariso weekofyear_iso': 'week',
  'day d dd days dayofmonth': 'day',
  'hour h hh hr hours hrs': 'hour',
  'minute m mi min minutes mins': 'minute',
  'second s sec seconds secs': 'second',
  'millisecond ms msec milliseconds': 'millisecond',
  'microsecond us usec microseconds': 'microsecond',
  'nanosecond ns nsec nanosec nsecond nanoseconds nanosecs nseconds': 'nanosecond',
  'dayofweek weekday dow dw': 'dow',
  'dayofweekiso dayofweek_iso weekday_iso dow_iso dw_iso': 'isodow',
  'dayofyear yearday doy dy': 'doy',
  'yearofweek yearofweekiso': 'isoyear',
  'epoch_second epoch epoch_seconds': 'epoch_second',
  'epoch_millisecond epoch_milliseconds': 'epoch_millisecond',
  'epoch_microsecond epoch_microseconds': 'epoch_microsecond',
  'epoch_nanosecond epoch_nanoseconds': 'epoch_nanosecond',
});
const CALENDAR = ['year', 'quarter', 'month', 'week', 'day'];
const CLOCK = ['hour', 'minute', 'second', 'millisecond', 'microsecond'];

/** Where a function takes a date part, which may be written without quotes. */
export const PART_ARGUMENT = byName({
  'DATEADD TIMEADD TIMESTAMPADD DATEDIFF TIMEDIFF TIMESTAMPDIFF DATE_TRUNC DATE_PART EXTRACT': 0,
  LAST_DAY: 1,
});

function partOf(name: string | Value, allowed?: string[]): string {
  const text = (typeof name === 'string' ? name : constantOf(name, 'A date part')).toLowerCase();
  const part = Object.hasOwn(PARTS, text) ? PARTS[text] : undefined;
  return part && (allowed?.includes(part) ?? true) ? part : unsupported(`The date part ${text}, here,`);
}

/** The value's clock as a TIMESTAMP. A TIME has no calendar parts. */
function clockOf(value: Value, part: string): string {
  if (value.type.kind !== 'time') return wallClock(value);
  if (!CLOCK.includes(part) && part !== 'nanosecond') refuse(`A TIME has no ${part}.`);
  return `(DATE '1970-01-01' + ${value.sql})`;
}

const likeValue = (clock: string, { type }: Value): Value =>
  type.kind === 'timestamptz' ? { sql: instantOf(clock, type.zone), type } : typed(clock, type);

export function addTo(input: Value, unit: string | Value, amount: Value): Value {
  const value = temporal(input);
  const part = partOf(unit, [...CALENDAR, ...CLOCK]);
  const span = `to_${part}s(CAST(${asInteger(amount)} AS ${CLOCK.includes(part) ? 'BIGINT' : 'INTEGER'}))`;
  if (CLOCK.includes(part) && value.type.kind === 'timestamptz')
    return { sql: `(${value.sql} + ${span})`, type: value.type };
  const sum = `(${clockOf(value, part)} + ${span})`;
  return value.type.kind === 'date' && CLOCK.includes(part) ? typed(sum, TIMESTAMP) : likeValue(sum, value);
}

export function truncate(unit: Value, input: Value): Value {
  const [part, value] = [partOf(unit, [...CALENDAR, ...CLOCK]), temporal(input)];
  return likeValue(`date_trunc('${part}', ${clockOf(value, part)})`, value);
}

/** Counts the boundaries crossed. Weeks start on Monday. */
function difference(unit: Value, ...ends: Value[]): Value {
  const part = partOf(unit, [...CALENDAR, ...CLOCK]);
  const [from, to] = ends.map(temporal).map((end) => {
    const clock =
      end.type.kind === 'timestamptz' && CLOCK.includes(part) ? `CAST(${end.sql} AS TIMESTAMP)` : clockOf(end, part);
    return `date_trunc('${part}', ${clock})`;
  });
  return typed(
    part === 'week' ? `date_diff('day', ${from}, ${to}) // 7` : `date_diff('${part}', ${from}, ${to})`,
    BIGINT,
  );
}

function extract(unit: string | Value, input: Value): Value {
  const [part, value] = [partOf(unit), temporal(input)];
  const micros = `epoch_us(CAST(${value.sql} AS TIMESTAMP))`;
  const whole = (unit: string, size: number): Value =>
    typed(`epoch_us(date_trunc('${unit}', CAST(${value.sql} AS TIMESTAMP))) // ${size}`, BIGINT);
  if (part === 'epoch_second') return whole('second', 1e6);
  if (part === 'epoch_millisecond') return whole('millisecond', 1e3);
  if (part === 'epoch_microsecond') return typed(micros, BIGINT);
  if (part === 'epoch_nanosecond') return typed(`CAST(${micros} AS HUGEINT) * 1000`, INTEGER);
  if (part === 'nanosecond') return typed(`microsecond(${clockOf(value, part)}) % 1000000 * 1000`, numberType(9, 0));
  if (part === 'millisecond' || part === 'microsecond') unsupported(`Extracting the ${part}`);
  return typed(`date_part('${part}', ${clockOf(value, part)})`, numberType(/year|doy/.test(part) ? 4 : 2, 0));
}

function lastDay(value: Value, unit = stringValue('month')): Value {
  const part = partOf(unit, ['year', 'quarter', 'month', 'week']);
  return typed(`date_trunc('${part}', ${wallClock(temporal(value))}) + to_${part}s(1) - to_days(1)`, DATE);
}

/** Unlike DATEADD, it takes the last day of a month to the last day of another. */
function addMonths(input: Value, months: Value): Value {
  const value = temporal(input);
  const [from, to] = [wallClock(value), wallClock(addTo(value, 'month', months))];
  const rest = `CASE WHEN day(${from}) = day(last_day(${from})) THEN day(last_day(${to})) - day(${to}) ELSE 0 END`;
  return likeValue(`(${to} + to_days(CAST(${rest} AS INTEGER)))`, value);
}

function monthsBetween(a: string, b: string): string {
  const aligned = `day(${a}) = day(${b}) OR (day(${a}) = day(last_day(${a})) AND day(${b}) = day(last_day(${b})))`;
  const into = (moment: string): string => `epoch(${moment} - date_trunc('month', ${moment}))`;
  return `date_diff('month', ${b}, ${a}) + CASE WHEN ${aligned} THEN 0 ELSE (${into(a)} - ${into(b)}) / (31 * 86400) END`;
}

const weekday = (sign: 1 | -1): Scalar =>
  plain('mt', DATE, (moment, name) => {
    const day = `COALESCE(list_position(['mo', 'tu', 'we', 'th', 'fr', 'sa', 'su'], lower(left(ltrim(${name}), 2))), error('No such day: ' || ${name}))`;
    return `CAST(${moment} AS DATE) + CAST(${sign} * ((${sign} * (${day} - isodow(${moment})) + 13) % 7 + 1) AS INTEGER)`;
  });

const dateFrom = (year: string, month: string, day: string): string =>
  `(make_date(${year}, 1, 1) + to_months(CAST(${month} - 1 AS INTEGER)) + to_days(CAST(${day} - 1 AS INTEGER)))`;
const spanFrom = (hour: string, minute: string, second: string): string =>
  `to_microseconds(((${hour} * 60 + ${minute}) * 60 + ${second}) * CAST(1000000 AS BIGINT))`;

function timestampFrom(...parts: Value[]): Value {
  const [date, time] = parts;
  if (parts.length === 2 && date && time) return typed(`${cast(date, DATE).sql} + ${cast(time, TIME).sql}`, TIMESTAMP);
  if (parts.length < 6) refuse('TIMESTAMP_FROM_PARTS takes a date and a time, or six numbers.');
  return plain('iiiiii', TIMESTAMP, (y, m, d, h, i, s) => `${dateFrom(y, m, d)} + ${spanFrom(h, i, s)}`)[2](...parts);
}

function convertZone(first: Value, second: Value, third?: Value): Value {
  if (third)
    return typed(`timezone(${asText(second)}, timezone(${asText(first)}, ${cast(third, TIMESTAMP).sql}))`, TIMESTAMP);
  const { sql } = cast(second, TIMESTAMPTZ);
  const zone = first.constant ?? MIXED;
  return { sql, type: /^(Etc\/)?(UTC|GMT)$/.test(zone) ? TIMESTAMPTZ : { ...TIMESTAMPTZ, zone } };
}

function slice(input: Value, length: Value, unit: Value, edge?: Value): Value {
  const [part, size] = [
    partOf(unit, [...CALENDAR, 'hour', 'minute', 'second']),
    Number(constantOf(length, 'A slice length')),
  ];
  if (!isMoment(input.type)) refuse('TIME_SLICE takes a date or a timestamp.');
  const [span, origin] = [`to_${part}s(${size})`, part === 'week' ? '1969-12-29' : '1970-01-01'];
  const end = edge && constantOf(edge, 'An edge').toUpperCase() === 'END' ? ` + ${span}` : '';
  return likeValue(`(time_bucket(${span}, ${wallClock(input)}, TIMESTAMP '${origin}')${end})`, input);
}

const EXTRACTORS =
  'YEAR QUARTER MONTH WEEK WEEKOFYEAR WEEKISO DAY DAYOFMONTH DAYOFWEEK DAYOFWEEKISO DAYOFYEAR YEAROFWEEK YEAROFWEEKISO HOUR MINUTE SECOND';

export const DATES: Scalars = {
  ...Object.fromEntries(
    EXTRACTORS.split(' ').map((name): [string, Scalar] => [name, [1, 1, (value) => extract(name, value)]]),
  ),
  'DATE_PART EXTRACT': [2, 2, extract],
  'DATEADD TIMEADD TIMESTAMPADD': [3, 3, (unit, amount, value) => addTo(value, unit, amount)],
  'DATEDIFF TIMEDIFF TIMESTAMPDIFF': [3, 3, difference],
  DATE_TRUNC: [2, 2, truncate],
  TIME_SLICE: [3, 4, slice],
  LAST_DAY: [1, 2, lastDay],
  NEXT_DAY: weekday(1),
  PREVIOUS_DAY: weekday(-1),
  ADD_MONTHS: [2, 2, addMonths],
  MONTHS_BETWEEN: plain('mm', numberType(27, 6), monthsBetween),
  DAYNAME: plain('m', TEXT, (moment) => `strftime(${moment}, '%a')`),
  MONTHNAME: plain('m', TEXT, (moment) => `strftime(${moment}, '%b')`),
  'DATE_FROM_PARTS DATEFROMPARTS': plain('iii', DATE, dateFrom),
  'TIME_FROM_PARTS TIMEFROMPARTS': plain('iii', TIME, (h, m, s) => `TIME '00:00:00' + ${spanFrom(h, m, s)}`),
  'TIMESTAMP_FROM_PARTS TIMESTAMPFROMPARTS TIMESTAMP_NTZ_FROM_PARTS': [2, 6, timestampFrom],
  CONVERT_TIMEZONE: [2, 3, convertZone],
  CURRENT_DATE: plain('', DATE, 'now'),
  'CURRENT_TIME LOCALTIME': plain('', TIME, () => 'CAST(now() AS TIMESTAMP)'),
  'CURRENT_TIMESTAMP LOCALTIMESTAMP GETDATE SYSTIMESTAMP': [
    0,
    1,
    (digits?: Value) =>
      cast(
        typed('now()', TIMESTAMPTZ),
        digits && Number(digits.constant) < 6
          ? { kind: 'timestamptz', fraction: Number(digits.constant) }
          : TIMESTAMPTZ,
      ),
  ],
  SYSDATE: plain('', TIMESTAMP, 'now'),
};
