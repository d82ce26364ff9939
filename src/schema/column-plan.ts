import type { Column, ColumnType, SentAs } from '../model/columns.ts';
import type { ColumnSettings } from '../model/settings.ts';
import { joinStyles, stylesOf } from './values/date-habits.ts';
import {
  ambiguous,
  isDated,
  isNumeric,
  needsFloat,
  numberType,
  QUICK_DIGITS,
  sized,
  type Typing,
  widened,
} from './values/fit.ts';
import { type ColumnProfile, ORDERED_DATES, type Tally } from './values/forms.ts';
import { currencyOf, groupingForm, type Hints, type Reading, readingOf } from './values/reading.ts';
import { inferSent } from './values/sent.ts';

/** One of the file's columns, matched and profiled. */
export interface FileColumn {
  /** The stage's column is `C${index + 1}`. */
  index: number;
  header: string;
  name: string;
  settings: ColumnSettings;
  profile: ColumnProfile;
  hints: Hints;
  sent?: SentAs;
  keepSpaces: boolean;
  /** Absent for a new column. */
  existing?: Column;
  /** It is text in the table only because no file has shown its type. */
  wasUndecided: boolean;
}

export interface ColumnPlan extends FileColumn {
  typing: Typing;
  /** It stays text until a file or a setting shows its type. */
  undecided: boolean;
  /** How the text that the table already holds becomes the column's new type. */
  settles?: Typing;
  /** See `ColumnMemory`. */
  decimals?: Record<string, number>;
}

function readingFor({ hints, sent, settings, existing }: FileColumn, tallies: Tally[]): Reading {
  const reading = readingOf(tallies, hints);
  if (!sent?.numbers) return reading;
  // Decimals that no CSV file has written are stored numbers, among which a percent has always been a fraction.
  const kind = settings.type ?? (hints.remembered.decimal ? undefined : existing?.type.kind);
  return {
    ...reading,
    // A cell that was left without a format has no other currency.
    currency: reading.currency ?? currencyOf(tallies.filter(({ mark }) => mark !== '')),
    hundredths: kind === 'decimal' || kind === 'float' || undefined,
  };
}

function planned(
  column: FileColumn,
  type: ColumnType | undefined,
  reading = readingFor(column, column.profile.tallies),
): ColumnPlan {
  const { profile, keepSpaces } = column;
  return {
    ...column,
    typing: { type: type ?? { kind: 'text' }, reading, profile, keepSpaces },
    undecided: type === undefined,
  };
}

export function asText(column: FileColumn): ColumnPlan {
  return { ...planned(column, { kind: 'text' }), settles: undefined };
}

function freshType(column: FileColumn, { tallies }: ColumnProfile): ColumnType | undefined {
  const reading = readingFor(column, tallies);
  const { settings, sent } = column;
  return settings.type ? sized(settings.type, tallies, reading) : inferSent(sent, tallies, reading);
}

/** Whether a text column could now take a type, if the values that it already holds agree. */
export function maySettle(column: FileColumn): boolean {
  const { existing, wasUndecided, settings } = column;
  if (existing?.type.kind !== 'text' || !(wasUndecided || settings.type || settings.format)) return false;
  return (freshType(column, column.profile) ?? existing.type).kind !== 'text';
}

/** The plan for a column that `maySettle`, given the values that the table holds. */
export function settle(column: FileColumn, history: ColumnProfile): ColumnPlan {
  // A stored number says nothing about the separator that earlier CSV files meant.
  if (column.sent?.numbers && ambiguous(history.tallies, { order: 'DMY' }).length > 0) return asText(column);
  const both = { tallies: [...column.profile.tallies, ...history.tallies], partial: false };
  const reading = readingFor(column, both.tallies);
  const plan = planned(column, freshType(column, both), reading);
  const { type } = plan.typing;
  return type.kind === 'text' ? plan : { ...plan, settles: { type, reading, profile: history } };
}

/** The column's type in the kind that has since been declared for it, where that loses nothing. */
function promoted(type: ColumnType, declared: ColumnSettings['type']): ColumnType {
  if (type.kind === 'date' && declared === 'timestamp') return { kind: declared };
  const hasRoom = type.kind === 'integer' && type.digits <= QUICK_DIGITS;
  return hasRoom && declared === 'decimal' ? (numberType(type.digits, 0, declared) ?? type) : type;
}

/** The type that a column needs for this file. With `frozen`, a column that is there keeps the one it has. */
export function planColumn(column: FileColumn, frozen: boolean): ColumnPlan {
  const { existing, profile, settings } = column;
  if (!existing) return planned(column, freshType(column, profile));
  const reading = readingFor(column, profile.tallies);
  if (frozen) return planned(column, existing.type, reading);
  if (column.wasUndecided && freshType(column, profile) === undefined) return planned(column, undefined, reading);
  if (settings.type === 'text' && existing.type.kind !== 'text') return asText(column);
  if (!settings.type && needsFloat(profile.tallies, reading, existing.type))
    return planned(column, { kind: 'float' }, reading);
  const sent = column.keepSpaces
    ? profile.tallies.map((tally) => ({ ...tally, length: Math.max(tally.length, tally.padded) }))
    : profile.tallies;
  return planned(column, widened(promoted(existing.type, settings.type), sent, reading, settings.type), reading);
}

function habitsOf({ typing, hints: { remembered }, undecided, sent }: ColumnPlan): Reading {
  const { decimal, order, currency, years } = typing.reading;
  const { tallies } = typing.profile;
  const shows = (...forms: string[]): boolean =>
    tallies.some(({ form }) => forms.some((start) => form.startsWith(start)));
  if (undecided) return remembered;
  if (sent?.numbers) return isNumeric(typing.type.kind) && currency ? { ...remembered, currency } : remembered;
  if (isNumeric(typing.type.kind)) {
    const grouping = groupingForm(decimal ?? '.');
    const fine = remembered.fine || tallies.some(({ form, scale }) => form !== grouping && scale > 2) || undefined;
    return { decimal: shows('point', 'comma', 'exp') ? decimal : remembered.decimal, currency, fine };
  }
  if (!isDated(typing.type.kind)) return remembered;
  // An order that the file's other columns have given up is not kept for a column that happens to be empty.
  const kept = (order ?? remembered.order) === remembered.order ? remembered : {};
  if (!shows('dayFirst', 'monthFirst', 'eitherWay')) return { ...kept, years };
  return { order, years, styles: joinStyles([...(kept.styles ?? []), ...stylesOf(tallies, ORDERED_DATES)]) };
}

/** What this file has taught about how the column is written. */
export function learned(plan: ColumnPlan): Reading {
  const unit = plan.sent?.unit ?? plan.hints.remembered.unit;
  return { ...habitsOf(plan), ...(unit !== undefined && { unit }) };
}
