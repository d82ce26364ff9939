import type { ColumnType } from '../../model/columns.ts';
import type { Dialect } from '../../model/ports/warehouse.ts';
import { type DateShape, parseDateFormat } from '../../schema/values/date-format.ts';
import { FRACTION, holds, isDated, misfitsOf, QUICK_DIGITS, sizeOf, type Typing } from '../../schema/values/fit.ts';
import * as forms from '../../schema/values/forms.ts';
import { cases, fraction, isNullMarker, isoClock, isoDate, isoZone, signedNumber, trimmed } from './text-sql.ts';

export interface Converted {
  /** The typed value, or NULL. */
  value: string;
  /** Whether a value is there that the type does not hold. Absent if the profile shows that there is none. */
  misfit?: string;
}

/** The profile took the year 00 for 2000, which has a 29 February. No other century nearby starts with one. */
function mayLackLeapDay({ reading: { century = 2000 }, profile }: Typing): boolean {
  return (
    (century <= 1900 || century > 2000) && profile.tallies.some(({ form, whole }) => forms.isDate(form) && whole > 0)
  );
}

/** SQL for a column's values. With misfits, each value is checked by itself, so that none is rounded or cut. */
export function convert(dialect: Dialect, column: string, typing: Typing): Converted {
  const { type, reading, profile } = typing;
  const checked =
    misfitsOf(typing).length > 0 || (isDated(type.kind) && (reading.format !== undefined || mayLackLeapDay(typing)));
  const trim = profile.tallies.some(({ padded }) => padded > 0) && !(typing.keepSpaces && type.kind === 'text');
  const text = trim ? trimmed(dialect, column) : column;
  const present = `NULLIF(${text}, '')`;
  if (type.kind === 'text') {
    const inner = `NULLIF(SUBSTR(${text}, 3, LENGTH(${text}) - 3), '')`;
    const value = cases(forms.isWrapped(profile) ? [[`${text} LIKE '="%"'`, inner]] : [], present);
    return { value, misfit: checked ? `LENGTH(${text}) > ${type.length}` : undefined };
  }
  const marked = checked || profile.tallies.some(({ form }) => form === 'null');
  const given = marked ? cases([[`NOT ${isNullMarker(dialect, text)}`, present]]) : present;
  const value = typed(dialect, checked ? text : given, typing, checked);
  return { value, misfit: checked ? `(${given} IS NOT NULL AND ${value} IS NULL)` : undefined };
}

/** Whether both engines read every value as it is written. */
function isCastable({ type, profile }: Typing): boolean {
  const marks = { boolean: [''], date: [''], timestamp: ['naive', 'midnight'] }[type.kind as string];
  const plain = type.kind === 'boolean' ? 'boolean' : 'iso';
  return (
    marks !== undefined &&
    profile.tallies.every(({ form, mark }) => form === 'null' || (form === plain && marks.includes(mark)))
  );
}

function typed(dialect: Dialect, text: string, typing: Typing, checked: boolean): string {
  const { type } = typing;
  if (!checked && isCastable(typing)) return `CAST(${text} AS ${dialect.type(type)})`;
  if (type.kind === 'boolean') return boolean(text, typing);
  if (type.kind === 'time') {
    const clock = `${dialect.matches(text, forms.CLOCK)} AND ${wholeFraction(dialect, text, type)}`;
    return dialect.tryCast(cases([[clock, isoClock(dialect, text)]]), type);
  }
  if (isDated(type.kind)) return dialect.tryCast(dateText(dialect, text, typing, checked), type);
  return checked ? checkedNumber(dialect, text, typing) : number(dialect, text, typing);
}

function boolean(text: string, { reading }: Typing): string {
  const flags = reading.chosen ? forms.FLAGS : forms.FLAGS.slice(0, 1);
  return `CASE LOWER(${text}) ${flags.map(([yes, no]) => `WHEN '${yes}' THEN TRUE WHEN '${no}' THEN FALSE`).join(' ')} END`;
}

const isExponent = ({ form }: forms.Tally): boolean => form in forms.EXPONENTS;
const isPercent = ({ form }: forms.Tally): boolean => form === 'percent';
const hundredths = (text: string): string => `RTRIM(${text}, ' %') || 'e-2'`;

function number(dialect: Dialect, text: string, { type, reading, profile }: Typing): string {
  const decimal = reading.decimal ?? '.';
  const numbers = profile.tallies.filter(({ form }) => form !== 'null');
  const swapped = `REPLACE(${text}, ',', '.')`;
  const simple = (names: forms.Form[]): boolean =>
    numbers.every(({ form, mark }) => mark === '' && names.includes(form));
  const spellings = [
    [isExponent, `UPPER(${text}) LIKE '%E%'`, swapped],
    [isPercent, `RIGHT(${text}, 1) = '%'`, hundredths(text)],
  ] as const;
  let plain: string;
  if (simple(['int', 'expBare', ...(decimal === '.' ? (['point', 'pointOrGroup', 'exp'] as const) : [])])) plain = text;
  else if (simple(['int', ...(decimal === ',' ? (['comma', 'commaOrGroup', 'expComma'] as const) : [])]))
    plain = swapped;
  else
    plain = cases(
      spellings.filter(([isUsed]) => numbers.some(isUsed)).map(([, when, then]) => [when, then]),
      signedNumber(dialect, text, decimal),
    );

  // DuckDB reads text into more than 18 digits ten times more slowly, so such columns go through a narrower type.
  const { whole, scale } = sizeOf(numbers, reading);
  const narrow = 'digits' in type && type.digits > QUICK_DIGITS && whole + scale <= QUICK_DIGITS;
  const via = narrow
    ? `CAST(${plain} AS ${dialect.type(scale > 0 ? { kind: 'decimal', digits: QUICK_DIGITS, scale } : { kind: 'integer', digits: QUICK_DIGITS })})`
    : plain;
  return `CAST(${via} AS ${dialect.type(type)})`;
}

function checkedNumber(dialect: Dialect, text: string, { type, reading, profile }: Typing): string {
  const decimal = reading.decimal ?? '.';
  const readable = forms.NUMBERS_UNDER[decimal];
  const among = (patterns: Record<string, string>): string =>
    readable.flatMap((form) => patterns[form] ?? []).join('|');
  const scale = type.kind === 'decimal' ? type.scale : 0;
  const fits = 'digits' in type ? `-?0*[0-9]{0,${type.digits - scale}}([.][0-9]{0,${scale}}0*)?` : '.*';
  const currency = reading.currency && [...reading.currency].map((character) => `[${character}]`).join('');
  const plain = signedNumber(dialect, text, decimal);
  const branches: [string, string][] = [
    [dialect.matches(text, `(${forms.CODE})?`), 'NULL'],
    [`${dialect.matches(text, '-?[0-9]+')} AND ${dialect.matches(text, fits)}`, text],
    [
      `${dialect.matches(text, forms.dressed(among(forms.NUMBER_BODIES), currency))} AND ${dialect.matches(plain, fits)}`,
      plain,
    ],
  ];
  if (reading.chosen && type.kind !== 'integer') {
    // Nobody declares a code a decimal, so its leading zeros are padding.
    const padded = dialect.matches(text, `[-+]?[0-9]+([${decimal}][0-9]+)?`);
    branches.unshift([`${padded} AND ${dialect.matches(plain, fits)}`, plain]);
  }
  if (!profile.partial && profile.tallies.filter(isExponent).every((tally) => holds(type, tally, reading))) {
    branches.push([dialect.matches(text, among(forms.EXPONENTS)), `REPLACE(${text}, ',', '.')`]);
  }
  const percents = profile.tallies.filter(isPercent);
  if (percents.length > 0 && !profile.partial && percents.every((tally) => holds(type, tally, reading)))
    branches.push([dialect.matches(text, forms.PERCENT), hundredths(text)]);
  const finite = dialect.tryCast(cases(branches), type);
  if (type.kind !== 'float') return finite;
  const infinite = `CAST(${cases([[`${text} LIKE '-%'`, "'-inf'"]], "'inf'")} AS ${dialect.type(type)})`;
  return cases([[dialect.matches(text, forms.INFINITY), infinite]], finite);
}

function wholeFraction(dialect: Dialect, text: string, type: ColumnType): string {
  return `LENGTH(RTRIM(${fraction(dialect, text)}, '0')) <= ${('fraction' in type ? type.fraction : undefined) ?? FRACTION}`;
}

function dateShapes({ reading, profile }: Typing, checked: boolean): DateShape[] {
  const { DMY, MDY, compact } = forms.DATE_SHAPES;
  const seen = (form: forms.Form): boolean => profile.partial || profile.tallies.some((tally) => tally.form === form);
  const plain = forms.PLAIN_DATES.filter(seen).map((form) => forms.DATE_SHAPES[form === 'iso' ? 'yearFirst' : form]);
  if (reading.format) return [parseDateFormat(reading.format), ...new Set(plain)];
  const ordered = forms.ORDERED_DATES.some(seen) ? [reading.order === 'MDY' ? MDY : DMY] : [];
  return [...ordered, ...new Set(plain), ...(checked ? [compact] : [])];
}

function dateText(dialect: Dialect, text: string, typing: Typing, checked: boolean): string {
  const { type, reading, profile } = typing;
  const dates = profile.tallies.filter(({ form }) => form !== 'null');
  const timeless = dates.some(({ mark }) => mark === '');
  if (!checked && dates.every(({ form }) => form === 'iso')) {
    if (type.kind === 'date') return dates.every(({ mark }) => mark === '') ? text : `LEFT(${text}, 10)`;
    const spaced = `REPLACE(${text}, 'T', ' ')`;
    if (type.kind === 'timestamptz') return `REPLACE(${spaced}, 'Z', '+00:00')`;
    return timeless ? cases([[`LENGTH(${text}) = 10`, `${text} || ' 00:00:00'`]], spaced) : spaced;
  }

  const clock = `${forms.BEFORE_CLOCK}${forms.CLOCK}`;
  const utc = reading.chosen ? `(${forms.UTC})?` : '';
  const time =
    { date: `(${forms.MIDNIGHT})?`, timestamp: `(${clock}${utc})?` }[type.kind as string] ?? clock + forms.ZONE;
  const branches = dateShapes(typing, checked).map((shape): [string, string] => [
    dialect.matches(text, shape.pattern + time),
    isoDate(dialect, text, shape, reading.century),
  ]);
  if (!reading.format && dates.some(({ form }) => forms.ORDERED_DATES.some((ordered) => ordered === form))) {
    // The usual fixed-width spelling is cut by position, which is several times quicker.
    const [day, month] = reading.order === 'MDY' ? [4, 1] : [1, 4];
    branches.unshift([
      dialect.matches(text, `[0-9]{2}[-/.][0-9]{2}[-/.](${forms.YEAR})${time}`),
      `SUBSTR(${text}, 7, 4) || '-' || SUBSTR(${text}, ${month}, 2) || '-' || SUBSTR(${text}, ${day}, 2)`,
    ]);
  }
  if (checked && !reading.format) branches.unshift([dialect.matches(text, forms.VERSION), 'NULL']);
  if (type.kind === 'date') return cases(branches);
  if (checked) branches.unshift([`NOT (${wholeFraction(dialect, text, type)})`, 'NULL']);
  const zone = type.kind === 'timestamptz' ? ` || ${isoZone(dialect, text)}` : '';
  const usual = `${cases(branches)} || ' ' || ${isoClock(dialect, text)}${zone}`;
  return cases(type.kind === 'timestamp' ? byOwnClock(dialect, text, typing) : [], usual);
}

/** Reads a time of day that only the format makes one, such as 103000 or 10.30. */
function byOwnClock(dialect: Dialect, text: string, { reading: { format, century } }: Typing): [string, string][] {
  const shape = format === undefined ? undefined : parseDateFormat(format);
  if (!shape?.clock) return [];
  const pattern = shape.pattern + shape.clock;
  const part = (group: number, otherwise: string): string =>
    `COALESCE(${dialect.extract(text, `^${pattern}$`, group)}, '${otherwise}')`;
  const meridiem = `COALESCE(${dialect.extract(text, '[AaPp][Mm]$', 0)}, '')`;
  const clock = `(${part(4, '')} || ':' || ${part(5, '')} || ':' || ${part(7, '00')} || '.' || ${part(9, '0')} || ${meridiem})`;
  const when = `${dialect.matches(text, pattern)} AND ${dialect.matches(clock, forms.CLOCK)}`;
  return [[when, `${isoDate(dialect, text, { ...shape, pattern }, century)} || ' ' || ${isoClock(dialect, clock)}`]];
}
