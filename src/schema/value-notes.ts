import type { ColumnPlan } from './column-plan.ts';
import type { ColumnType } from './types.ts';
import { ambiguous, contradictory, isDated, isNumeric, misfitsOf } from './values/fit.ts';
import { isDate, isNumber, type Tally } from './values/forms.ts';
import { countOf, shownBy } from './values/reading.ts';

/** What people are told about a column's values. */

const ORDERS = { DMY: 'day-first', MDY: 'month-first' };

export function quoted(text: string): string {
  return JSON.stringify(text);
}

export function example({ row, example }: Tally): string {
  return `row ${row}: ${quoted(example)}`;
}

export function aType({ kind }: ColumnType): string {
  if (kind === 'text') return kind;
  return kind === 'integer' ? 'an integer' : `a ${kind === 'timestamptz' ? 'timestamp with a time zone' : kind}`;
}

/** What these misfits are, where that is more than "not of the type". */
export function misfitCause({ form, mark, whole }: Tally, { kind }: ColumnType): string | undefined {
  if (form === 'error') return "a spreadsheet's error cell";
  if (isDated(kind) && (form === 'int' || form === 'point') && whole === 5)
    return "a spreadsheet's date serial; export the column as dates";
  if (isNumeric(kind) && form === 'code') return 'a code, whose leading characters a number would lose';
  if (isNumeric(kind) && isNumber(form) && mark !== '' && mark !== '-')
    return 'a currency sign that the rest of the column does not share';
  if (isDated(kind) && isDate(form) && (mark === 'zoned') !== (kind === 'timestamptz')) {
    return mark === 'zoned' ? 'it has a time zone, which the column would lose' : 'it has no time zone';
  }
  return undefined;
}

/** Why values cannot be read, and the setting that decides it. */
export function ambiguity({ name, typing }: ColumnPlan): string | undefined {
  const [first] = ambiguous(typing.profile.tallies, typing.reading);
  if (!first) return undefined;
  return isDate(first.form)
    ? `${name} has dates that could be day-first or month-first (${example(first)}). Set columns.${name}.format to DD/MM/YYYY or MM/DD/YYYY.`
    : `${name} has numbers whose separator could mark decimals or thousands (${example(first)}). Set csv.decimal to "." or ",".`;
}

export function orderFlip({ name, typing, hints, settings }: ColumnPlan): string | undefined {
  const { order } = typing.reading;
  const before = hints.remembered.order;
  const doubtful =
    countOf(typing.profile.tallies, ['eitherWay']) > 0 || typing.profile.tallies.some(({ count }) => count > 100);
  if (!isDated(typing.type.kind) || settings.format || !order || !before || order === before || !doubtful)
    return undefined;
  return `${name} has been ${ORDERS[before]}, but this file's dates look ${ORDERS[order]}`;
}

function textWarnings(plan: ColumnPlan): string[] {
  const { name, existing, undecided, wasUndecided, settings, profile } = plan;
  const unclear = undecided ? ambiguity(plan) : undefined;
  if (unclear) return [`${unclear} It stays text until that, or a later file, settles it.`];
  if ((existing && !wasUndecided) || settings.type || profile.partial) return [];
  const values = profile.tallies.filter(({ form }) => form !== 'null');
  const errors = values.find(({ form }) => form === 'error');
  if (errors)
    return [
      `${name} is text, and has a spreadsheet's error cells (${example(errors)}). Set columns.${name}.type to reject those rows instead.`,
    ];
  if (!contradictory(values) || values.some(({ form }) => form === 'text')) return [];
  const mend = values.some(({ form }) => isDate(form))
    ? `columns.${name}.format`
    : `csv.decimal and columns.${name}.type`;
  return [
    `${name} is text, because its values are written in two ways that contradict each other. Set ${mend} to choose one.`,
  ];
}

/** Warnings for what was read in a way that the values themselves did not prove, the first time that it is. */
export function valueWarnings(plan: ColumnPlan): string[] {
  const { name, typing, hints, existing } = plan;
  const { type, reading, profile } = typing;
  if (type.kind === 'text') return textWarnings(plan);
  const shown = shownBy(profile.tallies);
  const misfits = misfitsOf(typing);
  const find = (test: (tally: Tally) => boolean): Tally | undefined =>
    profile.tallies.find((tally) => test(tally) && !misfits.includes(tally));
  const warnings: string[] = [];

  if (isNumeric(type.kind)) {
    if (find(({ mark }) => mark === reading.currency))
      warnings.push(`${name}: the currency sign ${reading.currency} was dropped.`);
    const grouped = find(({ form }) => form === (reading.decimal === ',' ? 'pointOrGroup' : 'commaOrGroup'));
    if (grouped && reading.decimal && !shown.decimal && !hints.declared.decimal && !hints.remembered.decimal) {
      warnings.push(
        `${name}: the separator in ${quoted(grouped.example)} was read as marking thousands. If it marks decimals, set csv.decimal.`,
      );
    }
    const serials = profile.tallies.every(
      ({ form, whole, example }) => form === 'null' || (whole === 5 && /^[2-6]\d{4}\b/.test(example)),
    );
    if (
      !existing &&
      !plan.settings.type &&
      serials &&
      /(^|_)(DATE|DATUM|DAY|ON|AT|TIME|TIMESTAMP|DT|DOB)(_|$)/.test(name)
    ) {
      warnings.push(
        `${name} looks like a spreadsheet's date serials, and was loaded as numbers. Ask for the column to be exported as dates.`,
      );
    }
  }
  if (isDated(type.kind) && !reading.format) {
    if (reading.order && !shown.order && !hints.remembered.order && find(({ form }) => form === 'eitherWay')) {
      warnings.push(
        `${name} was read as ${ORDERS[reading.order]}, like the feed's other dates. If it is not, set columns.${name}.format.`,
      );
    }
    if (!existing && find(({ form, whole }) => isDate(form) && whole > 0)) {
      warnings.push(`${name} has two-digit years, which were read as 1970 to 2069.`);
    }
  }
  return warnings;
}
