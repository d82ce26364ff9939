import { anyCase, type DateShape, MONTH_NAME } from './date-format.ts';

/** NULL in a typed column, and ordinary text in a text column. */
export const NULL_MARKERS = ['NA', 'N/A', 'n/a', 'NULL', 'Null', 'null', '\\N', 'NaN', 'nan', '#N/A'];
/** What is trimmed from both ends of a value. */
export const SPACES = ' \t\u00a0';

export const BOOLEAN = anyCase('true|false');
/** What Snowflake reads as a boolean. Only the first pair makes a column one. */
export const FLAGS = [
  ['true', 'false'],
  ['t', 'f'],
  ['yes', 'no'],
  ['y', 'n'],
  ['on', 'off'],
  ['1', '0'],
] as const;
export const INFINITY = `[-+]?${anyCase('inf(inity)?')}`;
export const ERROR_CELL = '#(DIV/0!|VALUE!|REF!|NAME[?]|NUM!|NULL!|SPILL!|CALC!|ERROR!|##+)';
/** Digits that a number would not keep: a leading zero, or the plus of a phone number. */
export const CODE = '[-+]?0[0-9]+([.,][0-9]+)?|[+][0-9]{9,}';

const WHOLE = '(0|[1-9][0-9]*)';
const LEAD = '[1-9][0-9]{0,2}';
const SPACED = `${LEAD}([ '’\u00a0\u202f\u2009][0-9]{3})+`;
const OCTET = '(25[0-5]|2[0-4][0-9]|1[0-9][0-9])';

/** Numbers without sign or currency. The first that matches is a value's form. */
export const NUMBER_BODIES = {
  int: WHOLE,
  /** 1.250 */
  pointOrGroup: `${LEAD}[.][0-9]{3}`,
  /** 1,250 */
  commaOrGroup: `${LEAD},[0-9]{3}`,
  point: `${WHOLE}?[.][0-9]+`,
  comma: `${WHOLE},[0-9]+`,
  spaced: SPACED,
  /** A number with thousands points, or a network address. */
  dotted: `${LEAD}([.]${OCTET}){3}`,
  pointGrouped: `(${LEAD}(,[0-9]{3})+|[1-9][0-9]?(,[0-9]{2})+,[0-9]{3}|${SPACED})([.][0-9]+)?`,
  commaGrouped: `(${LEAD}([.][0-9]{3})+|${SPACED})(,[0-9]+)?`,
} as const;

export const EXPONENTS = {
  /** 12E3, which may be a code. */
  expBare: '[0-9]+E[0-9]{1,3}',
  exp: `[-+]?${WHOLE}([.][0-9]+)?[eE][-+]?[0-9]{1,3}`,
  expComma: `[-+]?${WHOLE},[0-9]+[eE][-+]?[0-9]{1,3}`,
} as const;

export type NumberForm = keyof typeof NUMBER_BODIES | keyof typeof EXPONENTS;
export type Decimal = '.' | ',';

const EITHER: NumberForm[] = ['int', 'spaced', 'pointOrGroup', 'commaOrGroup', 'expBare'];
/** The forms that show which separator a sender uses. */
export const SHOWS: Record<Decimal, NumberForm[]> = {
  '.': ['point', 'pointGrouped', 'exp'],
  ',': ['comma', 'commaGrouped', 'expComma'],
};
export const NUMBERS_UNDER: Record<Decimal, NumberForm[]> = {
  '.': [...EITHER, ...SHOWS['.']],
  ',': [...EITHER, ...SHOWS[','], 'dotted'],
};

export const CURRENCY = '(US|[ACRS]|AU|CA|NZ|HK)?[$]|[€£¥￥₹₩₽₺₪฿₫₴₦₱]';

/** A number's body with any sign (before, after, or brackets) and, if given, a currency sign. */
export function dressed(body: string, currency?: string): string {
  if (currency === undefined) return `([-+−]?(${body})|(${body})-|[(](${body})[)])`;
  const sign = `([ \u00a0]?(${currency})[ \u00a0]?)?`;
  return `([-+−]?${sign}(${body})${sign}|${sign}([-−](${body})|(${body})-|[(]${sign}(${body})${sign}[)])${sign})`;
}

const SECONDS = '(:[0-5][0-9]([.,][0-9]+)?)?';
export const CLOCK = `(([01]?[0-9]|2[0-3]):[0-5][0-9]${SECONDS}|(0?[0-9]|1[0-2]):[0-5][0-9]${SECONDS}[ \u202f]?[AaPp][.]?[Mm][.]?)`;
/** Names that mean one offset wherever they are used in data. CST, CDT, IST, BST and AST each mean several. */
export const ZONE_NAMES = {
  '-10:00': 'HST',
  '-09:00': 'AKST',
  '-08:00': 'PST|AKDT',
  '-07:00': 'PDT|MST',
  '-06:00': 'MDT',
  '-05:00': 'EST',
  '-04:00': 'EDT',
  '-03:00': 'BRT',
  '+00:00': 'WET',
  '+01:00': 'CET|MEZ|WEST',
  '+02:00': 'CEST|MESZ|EET|SAST',
  '+03:00': 'EEST|MSK',
  '+08:00': 'HKT|SGT|AWST',
  '+09:00': 'JST|KST',
  '+09:30': 'ACST',
  '+10:00': 'AEST',
  '+10:30': 'ACDT',
  '+11:00': 'AEDT',
  '+12:00': 'NZST',
  '+13:00': 'NZDT',
};
export const ZONE_NAME = Object.values(ZONE_NAMES).join('|');
export const ZONE = ` ?(Z|UTC|GMT|${ZONE_NAME}|(UTC|GMT)?[-+](0[0-9]|1[0-4])(:?[0-5][0-9])?)`;
export const UTC = ' ?(Z|UTC|GMT|[+]00(:?00)?)';
export const BEFORE_CLOCK = '(T|,? +)';
export const MIDNIGHT = `${BEFORE_CLOCK}(0?0:00(:00([.,]0+)?)?|12:00(:00)? ?[Aa][Mm])`;
export const TIME_OF_DAY = `${BEFORE_CLOCK}${CLOCK}(${ZONE})?`;

export const YEAR = '0001|[1-9][0-9]{3}';
export const ISO_CLOCK = '([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9]';
export const ISO_ZONE = '(Z|[-+](0[0-9]|1[0-4]):[0-5][0-9])';
/** What both engines cast as it is, give or take a T and a Z. */
export const ISO = `(${YEAR})-[0-9]{2}-[0-9]{2}([T ]${ISO_CLOCK}([.][0-9]{1,6})?${ISO_ZONE}?)?`;

export const MONTH_STARTS = anyCase('jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec');
export const WEEKDAY_STARTS = anyCase('mon|tue|wed|thu|fri|sat|sun');
const WEEKDAY = `((${WEEKDAY_STARTS})[a-zA-Z]*[.]?,? +)?`;
const ORDINAL = '(st|nd|rd|th)?';
const SMALL = '([0-9]{1,2})';
const ANY_YEAR = `(${YEAR}|[0-9]{2})`;
const NUMERIC = `${SMALL}[-/.] ?${SMALL}[-/.] ?${ANY_YEAR}`;

export const DATE_SHAPES = {
  yearFirst: { pattern: `(${YEAR})[-/.年]${SMALL}[-/.月]${SMALL}日?`, year: 1, month: 2, day: 3 },
  dayNamed: {
    pattern: `${WEEKDAY}${SMALL}${ORDINAL}[-/. ]*(${MONTH_NAME})[-/., ]*${ANY_YEAR}`,
    day: 3,
    month: 5,
    year: 6,
    namedMonth: true,
  },
  namedDay: {
    pattern: `${WEEKDAY}(${MONTH_NAME})[-/. ]+${SMALL}${ORDINAL}[-/., ]+${ANY_YEAR}`,
    month: 3,
    day: 4,
    year: 6,
    namedMonth: true,
  },
  yearNamed: { pattern: `(${YEAR})[-/ ](${MONTH_NAME})[-/ ]${SMALL}`, year: 1, month: 2, day: 3, namedMonth: true },
  compact: { pattern: '(19[0-9]{2}|20[0-9]{2})([0-9]{2})([0-9]{2})', year: 1, month: 2, day: 3 },
  DMY: { pattern: NUMERIC, day: 1, month: 2, year: 3 },
  MDY: { pattern: NUMERIC, month: 1, day: 2, year: 3 },
} satisfies Record<string, DateShape>;

/** 1.12.10 is more likely a version than a date. */
export const VERSION = '([0-9][.][0-9]{1,2}|[0-9]{2}[.][0-9])[.][0-9]{2}';
/** 25-01-31 may start with its day or its year. */
export const SHORT_DASHED = '[0-9]{2}-[0-9]{2}-[0-9]{2}([^0-9].*)?';

export type DateOrder = 'DMY' | 'MDY';
export const PLAIN_DATES = ['iso', 'yearFirst', 'dayNamed', 'namedDay', 'yearNamed'] as const;
export const ORDERED_DATES = ['dayFirst', 'monthFirst', 'eitherWay', 'sameEitherWay', 'dayOrYearFirst'] as const;
export type DateForm = (typeof PLAIN_DATES)[number] | (typeof ORDERED_DATES)[number];

/** Text, unless a workbook has stored it as a number. It is measured as its hundredth part. */
export const PERCENT = `-?${WHOLE}([.][0-9]+)? ?%`;

export type Form =
  NumberForm | DateForm | 'null' | 'boolean' | 'time' | 'code' | 'percent' | 'wrapped' | 'error' | 'text';

/** A column's values of one form and mark. */
export interface Tally {
  form: Form;
  /**
   * Numbers: '' if plain, '-' if the sign is written another way, or the currency sign.
   * Dates: '' with no time of day, else 'midnight', 'naive' or 'zoned'.
   */
  mark: string;
  /** Exact for small files and rare forms, and otherwise scaled up from a sample. */
  count: number;
  /** Numbers: the most digits before the point. Dates: 1 if any year has two digits. */
  whole: number;
  /** The most digits after the point, without trailing zeros. For times, of the second. */
  scale: number;
  /** Numbers: the most digits from the first that is not zero to the last. */
  digits?: number;
  /** Dates: the earliest and latest year that is written in full. */
  years?: [number, number];
  /** The longest, in characters, once trimmed. */
  length: number;
  /** The longest with its spaces, if any value has some; else 0. */
  padded: number;
  row: number;
  /** That row in words, with the sender's line. */
  place?: string;
  example: string;
}

export interface ColumnProfile {
  tallies: Tally[];
  /** The column is mostly text, so its other values were measured only for length. */
  partial: boolean;
  /** Values that looked like a sample's were not classified, so 03/04/2031 may be counted with 25/04/2031. */
  sampled?: boolean;
}

/** Whether values are written ="007" to get past a spreadsheet. Among other text, they may be formulas that are meant. */
export function isWrapped({ tallies }: ColumnProfile): boolean {
  return (
    tallies.some(({ form }) => form === 'wrapped') && !tallies.some(({ form }) => form === 'text' || form === 'percent')
  );
}

export function isNumber(form: Form): form is NumberForm {
  return form in NUMBER_BODIES || form in EXPONENTS;
}

export function isDate(form: Form): form is DateForm {
  return [...PLAIN_DATES, ...ORDERED_DATES].some((date) => date === form);
}
