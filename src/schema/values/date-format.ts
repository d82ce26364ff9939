/** One way to write a date: a pattern, and which of its groups hold the parts. */
export interface DateShape {
  pattern: string;
  year: number;
  month: number;
  day: number;
  namedMonth?: boolean;
}

export const MONTH_NAME = anyCase(
  'jan|january|feb|february|mar|march|apr|april|may|jun|june|jul|july|aug|august|sep|sept|september|oct|october|nov|november|dec|december',
);

/** Neither engine's flags are used, so a pattern spells out both cases. */
export function anyCase(pattern: string): string {
  return pattern.replace(/[a-z]/g, (letter) => `[${letter}${letter.toUpperCase()}]`);
}

/** Groups: 1 the hour, 2 the minute, 4 the second, 6 its fraction. */
function clockPattern(time: string): string | undefined {
  const separator = time.match(/^H*(?:12|24)?([-.:]?)M[IM]/)?.[1];
  if (separator === undefined) return undefined;
  const [gap, hour] = separator ? [`[${separator}]`, '[0-9]{1,2}'] : ['', '[0-9]{2}'];
  return `[-_:T ]*(${hour})${gap}([0-9]{2})(${gap}([0-9]{2})([.,]([0-9]{1,6})0*)?)?( ?[AaPp][Mm])?`;
}

/**
 * Reads a column's `format`. A time of day after the date is recognised in any usual form, and in the format's own.
 * Separators may be any of `-/. ` whichever the format shows.
 */
export function parseDateFormat(format: string): DateShape & { hasTime: boolean; clock?: string } {
  const [date = '', ...time] = format.toUpperCase().split(/[-_: ,"'T]*(?<!MONT)H/);
  const tokens = date.match(/MONTH|MON|Y+|M+|D+|[^YMD]+/g) ?? [];
  const letters = tokens.filter((token) => /^[YMD]/.test(token));
  const initials = letters.map((token) => token[0]).join('');
  if ([...initials].sort().join('') !== 'DMY' || /[A-Z%\\[\]^]/.test(date.replace(/MONTH|MON|[YMD]/g, ''))) {
    throw new Error(
      `${format} is not a date format. Write the year as YYYY or YY, the month as MM or MON and the day as DD, such as DD/MM/YYYY.`,
    );
  }
  const digits = letters.length === tokens.length ? '([0-9]{2})' : '([0-9]{1,2})';
  const isName = (token: string): boolean => token[0] === 'M' && token.length > 2;
  const patternOf = (token: string): string => {
    if (token[0] === 'Y') return token.length > 2 ? '([0-9]{4})' : '([0-9]{2})';
    if (isName(token)) return `(${MONTH_NAME})`;
    if (/^[MD]/.test(token)) return digits;
    return /^[-/., ]+$/.test(token) ? '[-/., ]+' : [...token].map((character) => `[${character}]`).join('');
  };
  return {
    pattern: tokens.map(patternOf).join(''),
    year: initials.indexOf('Y') + 1,
    month: initials.indexOf('M') + 1,
    day: initials.indexOf('D') + 1,
    namedMonth: letters.some(isName),
    hasTime: time.length > 0,
    clock: clockPattern(time.join('H')),
  };
}
