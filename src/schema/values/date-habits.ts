import { parseDateFormat } from './date-format.ts';
import { type DateOrder, type Form, ORDERED_DATES, PLAIN_DATES, type Tally } from './forms.ts';

/** Two-digit years start here where nothing else is known, as in Snowflake. */
export const FIRST_SHORT_YEAR = 1970;
const MOST_STYLES = 8;

export type Years = [earliest: number, latest: number];

/**
 * How dates of these forms are written, in five characters each: the separator, the year's digits, whether each of the
 * first two numbers is padded, and the clock. `?` is what the value does not show.
 */
export function stylesOf(tallies: Tally[], forms: readonly Form[]): string[] {
  const padding = (part: string): string => (part.length === 1 ? '1' : part.startsWith('0') ? '0' : '?');
  return tallies.flatMap(({ form, example }) => {
    const parts = forms.includes(form) && /^(\d+)([-/.]) ?(\d+)[-/.] ?(\d+)(.*)/.exec(example);
    if (!parts) return [];
    const [, first = '', separator, second = '', year = '', time = ''] = parts;
    const clock = /[ap]\.?m\b/i.test(time) ? 'h' : time.includes(':') ? 'H' : '?';
    return [`${separator}${year.length}${padding(first)}${padding(second)}${clock}`];
  });
}

function isAlike(one: string, other: string): boolean {
  return [...one].every((mark, at) => mark === other[at] || mark === '?' || other[at] === '?');
}

/** Whether dates are written in a way that none of `known` is: another program or locale may have another order too. */
export function isNewStyle(tallies: Tally[], known: string[] | undefined): boolean {
  const styles = stylesOf(tallies, ['eitherWay', 'dayOrYearFirst']);
  return known !== undefined && styles.some((style) => !known.some((one) => isAlike(one, style)));
}

/** Whether any date is spelled unlike those before it. A column that has had no `known` styles has had plain dates. */
export function isNewSpelling(tallies: Tally[], known: string[] = []): boolean {
  const isPlain = known.length > 0 && tallies.some(({ form }) => PLAIN_DATES.some((plain) => plain === form));
  return isPlain || stylesOf(tallies, ORDERED_DATES).some((style) => !known.some((one) => isAlike(one, style)));
}

export function joinStyles(styles: string[]): string[] {
  const joined: string[] = [];
  for (const style of styles) {
    const at = joined.findIndex((one) => isAlike(one, style));
    if (at < 0) joined.push(style);
    else joined[at] = [...style].map((mark, place) => (mark === '?' ? joined[at]?.[place] : mark)).join('');
  }
  return joined.slice(-MOST_STYLES);
}

/** The span of the years that these values write in full, and of those that the column has had. */
export function yearsOf(tallies: Tally[], before: Years | undefined): Years | undefined {
  const all = [...(before ?? []), ...tallies.flatMap(({ years }) => years ?? [])];
  return all.length > 0 ? [Math.min(...all), Math.max(...all)] : undefined;
}

/** The first of the hundred years around a column's own, or of its last hundred if it has had more. */
export function centuryAround([earliest, latest]: Years): number {
  return Math.max(latest - 99, Math.floor((earliest + latest) / 2) - 49);
}

/** The order of a format that could be taken for the other one. */
export function declaredOrder(format: string | undefined): DateOrder | undefined {
  const shape = format === undefined ? undefined : parseDateFormat(format);
  if (!shape || shape.namedMonth || shape.year !== 3) return undefined;
  return shape.day === 1 ? 'DMY' : 'MDY';
}
