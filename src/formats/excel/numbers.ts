// A cell's stored number as text, or as the date that its format makes of it.
import { clockText, dateText } from '../calendar.ts';

export type Shown = 'number' | 'date' | 'timestamp' | 'time' | 'duration';

/** The formats that a workbook names only by number, the East Asian and Thai ones included. */
const BUILT_IN: [first: number, last: number, shown: Shown][] = [
  [14, 17, 'date'],
  [18, 21, 'time'],
  [22, 22, 'timestamp'],
  [27, 31, 'date'],
  [32, 33, 'time'],
  [34, 36, 'date'],
  [45, 45, 'time'],
  [46, 46, 'duration'],
  [47, 47, 'time'],
  [50, 58, 'date'],
  [71, 74, 'date'],
  [75, 76, 'time'],
  [77, 77, 'timestamp'],
  [81, 81, 'date'],
];

export function shownBy(id: number, code: string | undefined): Shown {
  if (code === undefined) return BUILT_IN.find(([first, last]) => id >= first && id <= last)?.[2] ?? 'number';
  // Excel allows a format 255 characters.
  const [section = ''] = code
    .slice(0, 512)
    .replace(/"[^"]*"|[\\_*]./g, '')
    .split(';');
  if (/\[(h+|m+|s+)\]/i.test(section)) return 'duration';
  const letters = section.replace(/\[[^\]]*\]|general|standard|AM\/PM|A\/P/gi, '');
  // Beside a digit's placeholder, letters are a unit that was left without quotes.
  if (/[#?0]/.test(letters.replace(/s[.,]0+/i, 's'))) return 'number';
  const timed = /[hs]/i.test(letters);
  if (/[dy]|mmm/i.test(letters)) return timed ? 'timestamp' : 'date';
  if (timed) return 'time';
  return /m/i.test(letters) ? 'date' : 'number';
}

const DAY = 86_400_000;
/** The serial of 1970-01-01 under each epoch, and that of 10000-01-01 under the first. */
const UNIX_1900 = 25_569;
const UNIX_1904 = 24_107;
const LAST_SERIAL = 2_958_466;
/** The 1900 epoch counts a 29 February 1900, which never was. */
const FALSE_LEAP_DAY = 60;

const clock = (milliseconds: number): string => clockText(Math.floor(milliseconds / 1000), milliseconds % 1000, 3);

/** `undefined` if Excel could not show the number as a date either. */
export function serialText(serial: number, shown: Exclude<Shown, 'number'>, from1904: boolean): string | undefined {
  if (!(Math.abs(serial) < LAST_SERIAL)) return undefined;
  // Excel keeps times to the millisecond.
  const total = Math.round(serial * DAY);
  if (shown === 'duration') return `${total < 0 ? '-' : ''}${clock(Math.abs(total))}`;
  if (total < 0 && (!from1904 || shown === 'time')) return undefined;
  const days = Math.floor(total / DAY);
  const time = total - days * DAY;
  if (days === 0 && (shown === 'time' || !from1904)) return clock(time);
  const epoch = from1904 ? UNIX_1904 : UNIX_1900 - (days < FALSE_LEAP_DAY ? 1 : 0);
  const date = !from1904 && days === FALSE_LEAP_DAY ? '1900-02-29' : dateText(days - epoch);
  return shown === 'date' && time === 0 ? date : `${date} ${clock(time)}`;
}

const SHORT = /^(?=.{1,15}$)-?(0|[1-9]\d*)\.\d*[1-9]$/;
const WHOLE = /^(0|-?[1-9]\d{0,37})$/;
const DECIMAL = /^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i;

/**
 * To 15 significant digits, so that 0.30000000000000004 is 0.3. A whole number that a library wrote out in more digits
 * keeps them, since it is likely an identifier. `undefined` if `stored` is no number.
 */
export function numberText(stored: string): string | undefined {
  if (WHOLE.test(stored) || SHORT.test(stored)) return stored;
  const value = DECIMAL.test(stored) ? Number(Number(stored).toPrecision(15)) : Number.NaN;
  return Number.isFinite(value) ? String(value) : undefined;
}
