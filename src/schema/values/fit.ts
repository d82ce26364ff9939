import type { ColumnType, Kind } from '../../model/columns.ts';
import { parseDateFormat } from './date-format.ts';
import { type ColumnProfile, type Form, isDate, isNumber, NUMBERS_UNDER, SHOWS, type Tally } from './forms.ts';
import { countOf, groupingForm, type Reading } from './reading.ts';

/** The most digits that either warehouse keeps, and the most that are quick. */
export const MOST_DIGITS = 38;
export const QUICK_DIGITS = 18;
/** Both warehouses keep microseconds. */
export const FRACTION = 6;

/** The most digits that a float is written with, and how many of any number's it is sure to keep. */
export const FLOAT_DIGITS = { written: 17, kept: 15 };
/** A larger scale leaves a decimal too few whole digits for ordinary amounts. */
const ROOMY_SCALE = 24;

/** How one column's text becomes its type. */
export interface Typing {
  type: ColumnType;
  reading: Reading;
  profile: ColumnProfile;
  /** Text keeps the spaces around it. */
  keepSpaces?: boolean;
}

export function isNumeric(kind: Kind | 'other' | undefined): boolean {
  return kind === 'integer' || kind === 'decimal' || kind === 'float';
}

export function isDated(kind: Kind | 'other' | undefined): boolean {
  return kind === 'date' || kind === 'timestamp' || kind === 'timestamptz';
}

export function mostOf(tallies: Tally[], measure: (tally: Tally) => number): number {
  return tallies.reduce((most, tally) => Math.max(most, measure(tally)), 0);
}

function isGrouping({ form }: Tally, { decimal }: Reading): boolean {
  return form === groupingForm(decimal ?? '.');
}

/** The digits on each side of the point that these numbers need. */
export function sizeOf(tallies: Tally[], reading: Reading): { whole: number; scale: number } {
  return {
    whole: mostOf(tallies, (tally) => tally.whole + (isGrouping(tally, reading) ? 3 : 0)),
    scale: mostOf(tallies, (tally) => (isGrouping(tally, reading) ? 0 : tally.scale)),
  };
}

/** Values with two readings, between which nothing has decided. */
export function ambiguous(tallies: Tally[], { decimal, order, format }: Reading): Tally[] {
  const forms: Form[] = [];
  if (!decimal) forms.push('pointOrGroup', 'commaOrGroup');
  if (!order && !format) forms.push('eitherWay', 'dayOrYearFirst');
  return tallies.filter(({ form }) => forms.includes(form));
}

/** Whether these values are of a kind, given enough digits. Ambiguous ones count as readable. */
export function isOfKind({ form, mark, scale }: Tally, kind: Kind | 'other', reading: Reading): boolean {
  if (form === 'null' || kind === 'text') return true;
  // Among integers, 12E3 is more likely a code than twelve thousand.
  if (form === 'expBare' && kind === 'integer' && !reading.chosen) return false;
  if (form === 'percent') return isNumeric(kind) && reading.hundredths === true;
  if (isNumeric(kind)) {
    const readable = isNumber(form) && NUMBERS_UNDER[reading.decimal ?? '.'].includes(form);
    return readable && ['', '-', reading.currency].includes(mark);
  }
  if (!isDated(kind)) return form === kind && scale <= FRACTION;
  const wrongOrder = reading.order === 'MDY' ? ['dayFirst', 'dayOrYearFirst'] : ['monthFirst'];
  if (!isDate(form) || wrongOrder.includes(form) || scale > FRACTION) return false;
  return kind === 'timestamptz' ? mark === 'zoned' : mark !== 'zoned' && (kind === 'timestamp' || mark !== 'naive');
}

/** Whether a column of `type` holds these values exactly. */
export function holds(type: ColumnType, tally: Tally, reading: Reading): boolean {
  if (!isOfKind(tally, type.kind, reading)) return false;
  if (type.kind === 'text') return tally.length <= (type.length ?? Infinity);
  if (type.kind === 'integer' || type.kind === 'decimal') {
    const scale = type.kind === 'decimal' ? type.scale : 0;
    const size = sizeOf([tally], reading);
    return size.scale <= scale && size.whole <= type.digits - scale;
  }
  return !('fraction' in type) || tally.scale <= (type.fraction ?? FRACTION);
}

/** The profile's values that the type does not hold exactly. */
export function misfitsOf({ type, reading, profile, keepSpaces }: Typing): Tally[] {
  const sent = (tally: Tally): Tally =>
    keepSpaces ? { ...tally, length: Math.max(tally.length, tally.padded) } : tally;
  return profile.tallies.filter((tally) => !holds(type, sent(tally), reading));
}

/** A number type with room to grow, or `undefined` if none is large enough. */
export function numberType(whole: number, scale: number, kind: 'integer' | 'decimal'): ColumnType | undefined {
  if (whole + scale > MOST_DIGITS) return undefined;
  if (kind === 'integer') return { kind, digits: whole <= QUICK_DIGITS ? QUICK_DIGITS : MOST_DIGITS };
  const spare = Math.max(4, scale + 2);
  if (whole + 2 + spare <= QUICK_DIGITS) return { kind, digits: QUICK_DIGITS, scale: spare };
  return { kind, digits: MOST_DIGITS, scale: Math.max(scale, Math.min(spare, MOST_DIGITS - whole)) };
}

const isFloatLike = ({ digits = 0 }: Tally): boolean => digits <= FLOAT_DIGITS.written;

/** Whether these values are a float's rounding error, such as 5.551115123125783e-17, and no measure of a column's scale. */
function isNoise(tally: Tally): boolean {
  return isNumber(tally.form) && tally.scale > ROOMY_SCALE && isFloatLike(tally);
}

/** Whether only a float holds both these values and ordinary amounts. `type` is the column's, if it has one. */
export function needsFloat(tallies: Tally[], reading: Reading, type?: ColumnType): boolean {
  const numbers = tallies.filter((tally) => isNumber(tally.form) && isOfKind(tally, 'float', reading));
  const beyond = numbers.filter((tally) => !type || !holds(type, tally, reading));
  const crowded = type?.kind === 'decimal' && type.scale > ROOMY_SCALE && beyond.length > 0;
  const exact = !type || 'digits' in type;
  return exact && (crowded || beyond.some(isNoise)) && numbers.every((one) => isFloatLike(one) && one.scale < 308);
}

/** The type that a new column of a declared or inferred kind gets. */
export function sized(kind: Kind, tallies: Tally[], reading: Reading): ColumnType {
  if (kind !== 'integer' && kind !== 'decimal') return { kind };
  const numbers = tallies.filter((tally) => isOfKind(tally, kind, reading));
  const { whole, scale: needed } = sizeOf(numbers, reading);
  const scale = numbers.some(isNoise) ? ROOMY_SCALE : needed;
  const largest: ColumnType = kind === 'integer' ? { kind, digits: 38 } : { kind, digits: 38, scale: 18 };
  return numberType(whole, kind === 'integer' ? 0 : scale, kind) ?? largest;
}

function inferNumber(values: Tally[], reading: Reading): ColumnType | undefined {
  const [first] = values;
  const only = (...forms: Form[]): boolean => countOf(values, forms) === countOf(values);
  // With nothing beside them, these are more likely codes, addresses and phone numbers.
  if (countOf(values, ['expBare']) > 0 && only('expBare', 'int')) return undefined;
  if (only('dotted') || (only('spaced') && first?.mark === '' && first.whole >= 9)) return undefined;

  const { whole, scale } = sizeOf(values, reading);
  const pointed = countOf(values, reading.decimal === ',' ? ['comma', 'commaOrGroup'] : ['point', 'pointOrGroup']) > 0;
  if (whole < 309 && needsFloat(values, reading)) return { kind: 'float' };
  const exponents = countOf(values, ['exp', 'expComma', 'expBare']) > 0;
  const type = numberType(whole, scale, scale > 0 || pointed || exponents ? 'decimal' : 'integer');
  return type ?? (exponents && whole < 309 && scale < 308 ? { kind: 'float' } : undefined);
}

/** The narrowest type that holds every value exactly, or `undefined` while the values do not tell. */
export function infer(tallies: Tally[], reading: Reading): ColumnType | undefined {
  const values = tallies.filter(({ form }) => form !== 'null');
  const timed = values.some(({ form, mark }) => isDate(form) && mark !== '');
  const zoned = values.some(({ mark }) => mark === 'zoned');
  if (reading.format) {
    return { kind: zoned ? 'timestamptz' : timed || parseDateFormat(reading.format).hasTime ? 'timestamp' : 'date' };
  }
  if (values.length === 0) return undefined;
  const kinds: Kind[] = ['boolean', 'time', 'decimal', zoned ? 'timestamptz' : timed ? 'timestamp' : 'date'];
  const kind = kinds.find((candidate) => values.every((tally) => isOfKind(tally, candidate, reading)));
  if (kind === undefined) return { kind: 'text' };
  if (ambiguous(values, reading).length > 0) return undefined;
  return kind === 'decimal' ? (inferNumber(values, reading) ?? { kind: 'text' }) : sized(kind, values, reading);
}

/** The type, widened without loss as far as these values call for. A declared kind is kept. */
export function widened(type: ColumnType, tallies: Tally[], reading: Reading, declared?: Kind): ColumnType {
  const family = type.kind === 'date' && declared !== 'date' ? 'timestamp' : type.kind;
  const beyond = tallies.filter((tally) => isOfKind(tally, family, reading) && !holds(type, tally, reading));
  if (type.kind === 'date' && beyond.some(({ mark }) => mark === 'naive')) return { kind: 'timestamp' };
  if (beyond.length === 0 || type.kind === 'other') return type;
  if (type.kind !== 'integer' && type.kind !== 'decimal') return { kind: type.kind };

  const oldScale = type.kind === 'decimal' ? type.scale : 0;
  const oldWhole = type.digits - oldScale;
  const possible = beyond.filter(
    (tally) => !isNoise(tally) && tally.whole + Math.max(oldScale, tally.scale) <= MOST_DIGITS,
  );
  const size = sizeOf(possible, reading);
  const whole = Math.max(size.whole, oldWhole);
  if (size.scale <= oldScale || declared === 'integer') {
    const digits = whole + oldScale <= QUICK_DIGITS ? QUICK_DIGITS : MOST_DIGITS;
    return whole > oldWhole ? { ...type, digits } : type;
  }
  // No type has more than 38 digits, so some of a full-width column's go to the scale. The caller checks that they are free.
  const kept = whole + size.scale > MOST_DIGITS ? Math.max(size.whole, MOST_DIGITS - size.scale - 2) : whole;
  return numberType(kept, size.scale, 'decimal') ?? type;
}

/** Whether going from one type to the other needs no rebuild. */
export function inPlace(from: ColumnType, to: ColumnType): boolean {
  if (from.kind === 'decimal' && to.kind === 'decimal') return from.scale === to.scale;
  return from.kind === to.kind && (to.kind === 'text' || to.kind === 'integer');
}

/** Whether values show both decimal separators, or both orders of day and month. */
export function contradictory(tallies: Tally[]): boolean {
  const both = (one: readonly Form[], other: readonly Form[]): boolean =>
    countOf(tallies, one) > 0 && countOf(tallies, other) > 0;
  return both(SHOWS['.'], SHOWS[',']) || both(['dayFirst'], ['monthFirst']);
}
