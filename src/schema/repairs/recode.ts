import { stringLiteral } from '../../sql/literals.ts';
import { append } from '../renames/words.ts';
import { asText, type Fit, filledIn, isDated, isNumeric, nearlyAll, type Side } from './shared.ts';

// A lookup table fits any ranking and any "as of" text, so this asks for several codes that each repeat.

const MOST_CODES = 300;
const REPEATS = 3;
const CODE_NAME = /(^|_)(CODE|CD|STATUS|STATE|TYPE|KIND|CLASS|CATEGORY|SEX|GENDER|REGION|REASON)(_ID)?$/;
const CALENDAR =
  /\d+|\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec|mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|(?<=\d)(st|nd|rd|th| ?[ap]m)\b/gi;

/** As `week 7` and `week 8` do. */
function movedOn(was: string, is: string): boolean {
  return /\d/.test(was) && /\d/.test(is) && was.replace(CALENDAR, '') === is.replace(CALENDAR, '');
}

function commonest(values: string[]): string {
  const counts = new Map<string, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return [...counts].reduce((a, b) => (b[1] > a[1] ? b : a))[0];
}

export function recodeFit(old: Side, fresh: Side): Fit | undefined {
  // A number for each group, such as its total or its rate, changes together in all of the group's rows.
  const isMeasure = ({ kind }: Side): boolean => kind === 'decimal' || kind === 'float';
  const areFigures = [old, fresh].every(isNumeric) && !CODE_NAME.test(old.name);
  if ([old, fresh].some(isDated) || [old, fresh].some(isMeasure) || areFigures) return undefined;
  const rows = filledIn(old, fresh);
  const groups = new Map<string, string[]>();
  for (const row of rows) append(groups, fresh.cells[row] ?? '', old.cells[row] ?? '');
  if (groups.size > Math.min(MOST_CODES, rows.length / REPEATS)) return undefined;
  const table = new Map([...groups].map(([code, values]) => [code, commonest(values)]));
  const sizeOf = (codes: [string, string][]): number =>
    codes.reduce((sum, [code]) => sum + (groups.get(code)?.length ?? 0), 0);

  const changed = [...table].filter(([is, was]) => is !== was);
  const repeated = changed.filter(([code]) => (groups.get(code)?.length ?? 0) >= REPEATS);
  if (new Set(repeated.map(([, was]) => was)).size < 2 || sizeOf(repeated) < rows.length / 2) return undefined;
  // Rows that move from one known code to another, as an order does from open to paid, are news.
  const [had, has] = [new Set(old.all), new Set(fresh.all)];
  const honest = changed.filter(([is, was]) => had.has(is) || has.has(was) || (!isNumeric(old) && movedOn(was, is)));
  if (sizeOf(honest) > sizeOf(changed) / 10) return undefined;
  // Under another header, any finer column would do, as a city does for its country.
  if (old.name !== fresh.name && new Set(table.values()).size < table.size) return undefined;

  const agreeing = rows.filter((row) => table.get(fresh.cells[row] ?? '') === old.cells[row]);
  // One code may be most of the rows, and must not vouch for the rest.
  const top = commonest(rows.map((row) => old.cells[row] ?? ''));
  const rest = (some: number[]): number => some.filter((row) => old.cells[row] !== top).length;
  if (!nearlyAll(agreeing, rows) || rest(agreeing) < 0.8 * rest(rows)) return undefined;
  const cases = [...table]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([is, was]) => `WHEN ${stringLiteral(is)} THEN ${stringLiteral(was)}`);
  return { kind: 'recode', old, reads: [fresh], sql: `CASE ${asText(fresh)} ${cases.join(' ')} END`, rows, agreeing };
}
