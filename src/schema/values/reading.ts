import { centuryAround, isNewStyle, type Years, yearsOf } from './date-habits.ts';
import { type DateOrder, type Decimal, type Form, isNumber, SHOWS, type Tally } from './forms.ts';

/** How a column's values are to be read. What is absent has not been shown. */
export interface Reading {
  decimal?: Decimal;
  order?: DateOrder;
  /** The ways of writing dates that have had this order. */
  styles?: string[];
  /** The span of the column's dates. */
  years?: Years;
  /** The first of the hundred years that two digits stand for. */
  century?: number;
  /** The column has had three decimals or more, so three digits after a separator are no sign of thousands. */
  fine?: true;
  currency?: string;
  /** See `SentAs`. */
  unit?: string;
  /** A percent is the number that a workbook stores for it: 15% is 0.15. */
  hundredths?: true;
  /** The column's declared `format`. */
  format?: string;
  /** A person chose the column's type, so spellings that would never suggest that type can be read as it. */
  chosen?: boolean;
}

/** What is known from outside the column's own values. */
export interface Hints {
  /** From `driftline.yml`, which always wins. */
  declared: Pick<Reading, 'decimal' | 'format' | 'chosen'>;
  /** What this column showed in earlier files. */
  remembered: Reading;
  /** The separator of the column's text, by the settings or by earlier files, even where it also has stored numbers. */
  habit?: Decimal;
  /** What the file's other columns agree on, or else the feed's. */
  siblings: Reading;
  /** What this file's typed columns show, if they agree. */
  inFile: Reading;
  /** The part of that which is news: the sender has changed, and not just in the column that shows it. */
  turned: Reading;
  /** Some typed column of this file shows decimal points. */
  pointsInFile: boolean;
  delimiter: string;
  /** The feed's last file had another delimiter. */
  newDelimiter: boolean;
  /** The column is, or is declared, a number. */
  numeric: boolean;
}

/** Fewer values than this share, against all other evidence, are strays and not a change of habit. */
export const STRAY_SHARE = 0.05;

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

/** The separator that goes with a currency sign, where its users mostly agree. */
function currencyHabit(tallies: Tally[]): Decimal | undefined {
  const sign = currencyOf(tallies);
  if (sign === undefined) return undefined;
  if (['€', 'R$', '₺', '₫'].includes(sign)) return ',';
  return /[$£¥￥₹₩]/.test(sign) ? '.' : undefined;
}

/** What the file's make suggests, where no value has shown the separator. */
function customaryDecimal(tallies: Tally[], { delimiter, numeric }: Hints): Decimal | undefined {
  const has = (form: Form): boolean => countOf(tallies, [form]) > 0;
  const habit = currencyHabit(tallies);
  if (!has('commaOrGroup')) return delimiter === ';' || (habit === ',' && has('pointOrGroup')) ? undefined : '.';
  const suggestsThousands = numeric || has('int') || habit === '.';
  return delimiter === ',' && suggestsThousands && !has('pointOrGroup') ? '.' : undefined;
}

/** Whether values such as "1,2" are lists or slips: they stand in a comma-separated file that mostly writes decimal points. */
function areLists(tallies: Tally[], { delimiter, pointsInFile, remembered, declared }: Hints): boolean {
  const proven = tallies.some(({ form, mark }) => form === 'commaGrouped' || (isNumber(form) && mark !== ''));
  const outnumbered = countOf(tallies, ['pointOrGroup']) > countOf(tallies, SHOWS[',']);
  return (
    delimiter === ',' && (outnumbered || (pointsInFile && !declared.chosen)) && remembered.decimal !== ',' && !proven
  );
}

/** The form in which the other separator marks thousands. */
export function groupingForm(decimal: Decimal): Form {
  return decimal === ',' ? 'pointOrGroup' : 'commaOrGroup';
}

function decimalOf(tallies: Tally[], hints: Hints): Decimal | undefined {
  if (hints.declared.decimal) return hints.declared.decimal;
  const shown = shownBy(tallies).decimal;
  const known = hints.remembered.decimal ?? hints.siblings.decimal;
  if (shown === ',' && areLists(tallies, hints)) return '.';
  if (shown) return known && countOf(tallies, SHOWS[shown]) < STRAY_SHARE * countOf(tallies) ? known : shown;
  // A sender who switches to decimal commas switches every column, so this file speaks before earlier ones.
  const { inFile, turned, remembered } = hints;
  const groups = (decimal: Decimal): boolean => countOf(tallies, [groupingForm(decimal)]) > 0;
  if (turned.decimal) return turned.decimal;
  if (inFile.decimal) return remembered.decimal && groups(inFile.decimal) ? remembered.decimal : inFile.decimal;
  if (remembered.fine && known && groups(known)) return undefined;
  // An export that changes between commas and semicolons has often changed its locale, and its separator with it.
  const stale = hints.newDelimiter && hints.delimiter === (known === '.' ? ';' : ',');
  if (stale && countOf(tallies, ['pointOrGroup', 'commaOrGroup']) > 0) return undefined;
  return known ?? customaryDecimal(tallies, hints);
}

export function currencyOf(tallies: Tally[]): string | undefined {
  const [mark, ...others] = new Set(tallies.filter(({ form }) => isNumber(form)).map(({ mark }) => mark));
  return others.length === 0 && mark !== '' && mark !== '-' ? mark : undefined;
}

/** The order of dates that do not show their own. Dates with points are a day-first habit, and do not follow month-first ones. */
function impliedOrder(tallies: Tally[], { turned, remembered, inFile, siblings }: Hints): DateOrder | undefined {
  const dotted = tallies.some(({ form, example }) => form === 'eitherWay' && /^\d+\./.test(example));
  const borrowed = (order: DateOrder | undefined): DateOrder | undefined =>
    dotted && order === 'MDY' ? undefined : order;
  if (borrowed(turned.order)) return turned.order;
  if (!remembered.order)
    return inFile.order || !isNewStyle(tallies, siblings.styles) ? borrowed(siblings.order) : undefined;
  return inFile.order === remembered.order || !isNewStyle(tallies, remembered.styles) ? remembered.order : undefined;
}

export function readingOf(tallies: Tally[], hints: Hints): Reading {
  const years = yearsOf(tallies, hints.remembered.years);
  return {
    decimal: decimalOf(tallies, hints),
    order: shownBy(tallies).order ?? impliedOrder(tallies, hints),
    years,
    century: years && centuryAround(years),
    currency: hints.remembered.currency ?? currencyOf(tallies),
    format: hints.declared.format,
    chosen: hints.declared.chosen,
  };
}
