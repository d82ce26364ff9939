import { type DateOrder, type Decimal, type Form, isNumber, SHOWS, type Tally } from './forms.ts';

/** How a column's values are to be read. What is absent has not been shown. */
export interface Reading {
  decimal?: Decimal;
  order?: DateOrder;
  currency?: string;
  /** The column's declared `format`. */
  format?: string;
}

/** What is known from outside the column's own values. */
export interface Hints {
  /** From `driftline.yml`, which always wins. */
  declared: Pick<Reading, 'decimal' | 'format'>;
  /** What this column showed in earlier files. */
  remembered: Reading;
  /** What the file's other columns agree on, or else the feed's. */
  siblings: Reading;
  delimiter: string;
  /** The column is, or is declared, a number. */
  numeric: boolean;
}

/** Fewer values than this share, against all other evidence, are strays and not a change of habit. */
const STRAY_SHARE = 0.05;

export function countOf(tallies: Tally[], forms?: readonly Form[]): number {
  return tallies.reduce((sum, { form, count }) => sum + (!forms || forms.includes(form) ? count : 0), 0);
}

function greater<Choice>(choices: [Choice, number][]): Choice | undefined {
  return choices.filter(([, count]) => count > 0).sort(([, a], [, b]) => b - a)[0]?.[0];
}

/** What most of the values that show a habit show. */
export function shownBy(tallies: Tally[]): Reading {
  return {
    decimal: greater<Decimal>([
      ['.', countOf(tallies, SHOWS['.'])],
      [',', countOf(tallies, SHOWS[','])],
    ]),
    order: greater<DateOrder>([
      ['DMY', countOf(tallies, ['dayFirst'])],
      ['MDY', countOf(tallies, ['monthFirst'])],
    ]),
  };
}

/** The habits on which all of these readings that show one agree. */
export function agreed(readings: Reading[]): Reading {
  const only = <Habit>(habits: (Habit | undefined)[]): Habit | undefined => {
    const shown = new Set(habits.filter((habit) => habit !== undefined));
    return shown.size === 1 ? [...shown][0] : undefined;
  };
  return { decimal: only(readings.map(({ decimal }) => decimal)), order: only(readings.map(({ order }) => order)) };
}

function decimalOf(tallies: Tally[], hints: Hints): Decimal | undefined {
  if (hints.declared.decimal) return hints.declared.decimal;
  const shown = shownBy(tallies).decimal;
  const known = hints.remembered.decimal ?? hints.siblings.decimal;
  if (shown) return known && countOf(tallies, SHOWS[shown]) < STRAY_SHARE * countOf(tallies) ? known : shown;
  // A sender who switches to decimal commas switches every column, so this file speaks before earlier ones.
  if (hints.siblings.decimal ?? known) return hints.siblings.decimal ?? known;
  if (countOf(tallies, ['commaOrGroup']) === 0) return hints.delimiter === ';' ? undefined : '.';
  const amongWholeNumbers = hints.numeric || countOf(tallies, ['int']) > 0;
  return hints.delimiter === ',' && amongWholeNumbers && countOf(tallies, ['pointOrGroup']) === 0 ? '.' : undefined;
}

function currencyOf(tallies: Tally[]): string | undefined {
  const [mark, ...others] = new Set(tallies.filter(({ form }) => isNumber(form)).map(({ mark }) => mark));
  return others.length === 0 && mark !== '' && mark !== '-' ? mark : undefined;
}

export function readingOf(tallies: Tally[], hints: Hints): Reading {
  return {
    decimal: decimalOf(tallies, hints),
    order: shownBy(tallies).order ?? hints.remembered.order ?? hints.siblings.order,
    currency: hints.remembered.currency ?? currencyOf(tallies),
    format: hints.declared.format,
  };
}
