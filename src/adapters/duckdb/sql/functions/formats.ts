import { dialect, literal } from '../../dialect.ts';
import { unsupported } from '../reading/cursor.ts';
import { asFloat, asText, cast, numeric } from '../types/casts.ts';
import { numberType, storable, type Type, type Value } from '../types/values.ts';
import { offsetText, wallClock } from '../types/zones.ts';

const ELEMENT = /"[^"]*"|YYYY|YY|MMMM|MON|MM|DD|DY|HH24|HH12|HH|AM|PM|MI|SS|FF\d?|TZH:TZM|TZHTZM|TZH|[\s\S]/gi;
const CODES: Record<string, string> = {
  YYYY: '%Y',
  YY: '%y',
  MMMM: '%B',
  MON: '%b',
  MM: '%m',
  DD: '%d',
  DY: '%a',
  HH24: '%H',
  HH12: '%I',
  HH: '%H',
  AM: '%p',
  PM: '%p',
  MI: '%M',
  SS: '%S',
};
const OFFSETS: Record<string, string> = { 'TZH:TZM': '%s%02d:%02d', TZHTZM: '%s%02d%02d', TZH: '%s%02d' };

/** Each element as a strftime code, but for fractions and offsets, which keep their names. */
function elementsOf(format: string): string[] {
  return (format.match(ELEMENT) ?? []).map((element) => {
    const name = element.toUpperCase();
    if (name.startsWith('FF') || name in OFFSETS) return name;
    if (/^[A-SU-Y]$/.test(name))
      unsupported(`The element ${element} of the date format '${format}'`, 'Put plain text in double quotes.');
    return CODES[name] ?? element.replaceAll('"', '').replaceAll('%', '%%');
  });
}

export function formatMoment(value: Value, format: string): string {
  const clock = value.type.kind === 'time' ? `(DATE '1970-01-01' + ${value.sql})` : wallClock(value);
  const pieces = elementsOf(format).map((element) => {
    const offset = OFFSETS[element];
    if (offset) return offsetText(value, offset, element === 'TZH' ? undefined : 'Z');
    if (/^FF\d?$/.test(element)) return `left(strftime(${clock}, '%f000'), ${element[2] ?? 9})`;
    return element.startsWith('%') || element.includes('%%')
      ? `strftime(${clock}, ${literal(element)})`
      : literal(element);
  });
  return `CASE WHEN ${value.sql} IS NOT NULL THEN ${pieces.join(' || ') || "''"} END`;
}

/** The text as `type`, or NULL where it does not fit the format. */
export function readMoment(text: string, format: string, type: Type): string {
  const elements = elementsOf(format);
  const twelve = elements.includes('%p');
  const codes = elements.map((element) => {
    if (element in OFFSETS) return type.kind === 'timestamptz' ? '%z' : '';
    return /^FF\d?$/.test(element) ? '%n' : twelve && element === '%H' ? '%I' : element;
  });
  const pattern = codes.join('').trim();
  const dropsOffset = type.kind !== 'timestamptz' && elements.some((element) => element in OFFSETS);
  const input = dropsOffset ? `regexp_replace(trim(${text}), ' ?(Z|[+-][0-9]{2}(:?[0-9]{2})?)$', '')` : `trim(${text})`;
  // A fraction is optional in the text, and a month's name may be short or long.
  const forms = new Set([
    pattern,
    pattern.replace('.%n', ''),
    pattern.replace('%b', '%B'),
    pattern.replace('%B', '%b'),
  ]);
  const zoned = codes.includes('%z');
  const attempts = [...forms].map((form) => {
    const source = zoned ? `regexp_replace(${input}, 'Z$', '+00')` : input;
    return `CAST(try_strptime(${source}, ${literal(zoned ? form.replace('%n', '%f') : form)}) AS TIMESTAMP)`;
  });
  const parsed = `COALESCE(${attempts.join(', ')})`;
  // Snowflake's two-digit years start at 1970, and so does a format without a year.
  const years = codes.includes('%y')
    ? `CASE WHEN year(${parsed}) = 1969 THEN 100 ELSE 0 END`
    : codes.includes('%Y')
      ? '0'
      : '70';
  return `CAST(${parsed} + to_years(${years}) AS ${dialect.type(storable(type))})`;
}

interface NumberFormat {
  compact: boolean;
  sign: string;
  dollar: string;
  whole: string;
  point: string;
  fraction: string;
  trailing: string;
}

function numberFormat(format: string): NumberFormat {
  const match = /^(FM)?(S)?(\$)?([09][09,]*)?(\.)?([09]*)(S|MI)?$/.exec(
    format.toUpperCase().replaceAll('G', ',').replace('D', '.'),
  );
  const [, compact, sign = '', dollar = '', whole, point = '', fraction = '', trailing = ''] = match ?? [];
  if (!whole) unsupported(`The number format '${format}'`);
  return { compact: Boolean(compact), sign, dollar, whole, point, fraction, trailing };
}

export function formatNumber(value: Value, format: string): string {
  const [, before = '', bare = '', after = ''] = /^(?:"([^"]*)")?([^"]*)(?:"([^"]*)")?$/.exec(format) ?? [];
  if (before || after) return `${literal(before)} || ${formatNumber(value, bare)} || ${literal(after)}`;
  if (/^TM9?$/i.test(format)) return asText(value);
  const decimals = /^9\.(0+)EEEEE$/.exec(format)?.[1];
  if (decimals) {
    const printed = `printf('% .${decimals.length}E', ${asFloat(value)})`;
    return `regexp_replace(${printed}, 'E([-+])([0-9][0-9])$', 'E\\10\\2')`;
  }
  const { compact, sign, dollar, whole, point, fraction, trailing } = numberFormat(format);
  const type = numberType(38, fraction.length);
  const number = cast(numeric(value), type).sql;
  const text = asText({ sql: `abs(${number})`, type });
  const digits = `split_part(${text}, '.', 1)`;
  const places = whole.replaceAll(',', '');
  if (whole.includes(',') && !/^[09]{1,3}(,[09]{3})+$/.test(whole)) unsupported(`The number format '${format}'`);
  const padded = `lpad(${digits}, CAST(greatest(length(${digits}), ${places.replace(/^9+/, '').length}) AS INTEGER), '0')`;
  const grouped = whole.includes(',')
    ? `ltrim(reverse(regexp_replace(reverse(${padded}), '([0-9]{3})', '\\1,', 'g')), ',')`
    : padded;
  const tail = `rpad(rpad(rtrim(split_part(${text}, '.', 2), '0'), CAST(greatest(length(rtrim(split_part(${text}, '.', 2), '0')), ${fraction.replace(/9+$/, '').length}) AS INTEGER), '0'), ${fraction.length}, ' ')`;
  const mark = (kind: string): string => `CASE WHEN ${number} < 0 THEN '-' ELSE '${kind === 'S' ? '+' : ' '}' END`;
  const fits = `length(${digits}) <= ${places.length}`;
  const body = `CASE WHEN ${fits} THEN ${grouped} || '${point}' || ${tail} ELSE '${(whole + point + fraction).replace(/\d/g, '#')}' END`;
  const signed = trailing ? `'${dollar}' || ${body} || ${mark(trailing)}` : `${mark(sign)} || '${dollar}' || ${body}`;
  const result = compact
    ? `replace(${signed}, ' ', '')`
    : `lpad(${signed}, ${1 + (dollar + whole + point + fraction).length}, ' ')`;
  return `CASE WHEN ${number} IS NOT NULL THEN ${result} END`;
}

/** The text as a plain numeral, or NULL where it does not fit the format. */
export function readNumber(text: string, format: string): string {
  if (/^(TM9?|AUTO)$/i.test(format)) return text;
  const { dollar, whole, fraction, trailing } = numberFormat(format);
  if (trailing) unsupported(`Reading the number format '${format}'`);
  const digits = whole.includes(',') ? '([0-9]{1,3}(,[0-9]{3})+|[0-9]+)' : '[0-9]+';
  // Each 0 of the format must be matched by a digit.
  const needed = fraction.replace(/9+$/, '').length;
  const places = whole.replaceAll(',', '');
  const shape = `[+-]?${dollar && '[$]'}${digits}([.][0-9]{${needed},${fraction.length}})${needed ? '' : '?'}`;
  const bare = `regexp_replace(trim(${text}), '[$,]', '', 'g')`;
  const fits = `length(regexp_extract(${bare}, '^[+-]?([0-9]*)', 1)) BETWEEN ${places.replace(/^9+/, '').length} AND ${places.length}`;
  return `CASE WHEN regexp_full_match(trim(${text}), '${shape}') AND ${fits} THEN ${bare} END`;
}
