import type { ColumnType } from '../model/columns.ts';
import { quoted } from '../model/text.ts';
import type { ColumnPlan } from './column-plan.ts';
import { FIRST_SHORT_YEAR } from './values/date-habits.ts';
import {
  ambiguous,
  contradictory,
  FRACTION,
  infer,
  isDated,
  isNumeric,
  isOfKind,
  misfitsOf,
  sized,
} from './values/fit.ts';
import { isDate, isNumber, isWrapped, type Tally } from './values/forms.ts';
import { countOf, groupingForm, STRAY_SHARE, shownBy } from './values/reading.ts';

/** What people are told about a column's values. */

export const ORDERS = { DMY: 'day-first', MDY: 'month-first' };

/** Only its name tells a column of date serials from one of five-digit numbers. */
const DATE_NAME =
  /DAT(E|UM)(_|$)|(^|_)(DATETIME|DAY|ON|AT|TIME|TIMESTAMP|DT|TS|DOB|FECHA|WHEN|BIRTHDAY)(_|$)|^(DUE|BORN|START|END|EXPIRY|EXPIRES|DEADLINE|(CREAT|UPDAT|MODIFI|PLAC|SHIPP|POST|ISSU|JOIN|HIR|SERV|OPEN|CLOS)ED)$/;
const SHORTENED = /^\d([.,]\d{1,5})?E\+\d\d$/;

export function example({ row, place = `row ${row}`, example }: Tally): string {
  return `${place}: ${quoted(example)}`;
}

export function aType({ kind }: ColumnType): string {
  if (kind === 'text') return kind;
  return kind === 'integer' ? 'an integer' : `a ${kind === 'timestamptz' ? 'timestamp with a time zone' : kind}`;
}

/** What these misfits are, where that is more than "not of the type". */
export function misfitCause({ form, mark, whole, scale }: Tally, { kind }: ColumnType): string | undefined {
  if (form === 'error') return "a spreadsheet's error cell";
  if (isDated(kind) && (form === 'int' || form === 'point') && whole === 5)
    return "a spreadsheet's date serial; export the column as dates";
  if (isNumeric(kind) && form === 'percent') return 'a percent, where the other values are plain numbers';
  if (isNumeric(kind) && form === 'code') return 'a code, whose leading characters a number would lose';
  if (kind === 'integer' && form === 'expBare') return 'which may be a code';
  if (isDate(form) && scale > FRACTION) return 'finer than a microsecond';
  if (isNumeric(kind) && isNumber(form) && mark !== '' && mark !== '-')
    return 'a currency sign that the rest of the column does not share';
  if (isDated(kind) && isDate(form) && (mark === 'zoned') !== (kind === 'timestamptz')) {
    return mark === 'zoned' ? 'it has a time zone, which the column would lose' : 'it has no time zone';
  }
  return undefined;
}

/** Why values cannot be read, and the setting that decides it. */
export function ambiguity({ name, typing, hints }: ColumnPlan): string | undefined {
  const [first] = ambiguous(typing.profile.tallies, typing.reading);
  if (!first) return undefined;
  const dates = hints.remembered.order ? 'dates that are written in a new way, and' : 'dates that';
  return isDate(first.form)
    ? `${name} has ${dates} could be day-first or month-first (${example(first)}). Set columns.${name}.format to DD/MM/YYYY or MM/DD/YYYY.`
    : `${name} has numbers whose separator could mark decimals or thousands (${example(first)}). Set csv.decimal to "." or ",".`;
}

export function turnedAround({ name, typing, hints, settings }: ColumnPlan): string | undefined {
  const { order } = typing.reading;
  const before = hints.remembered.order;
  if (!isDated(typing.type.kind) || settings.format || !order || !before || order === before) return undefined;
  if (countOf(typing.profile.tallies, ['dayFirst', 'monthFirst', 'eitherWay']) === 0) return undefined;
  return `${name} has been ${ORDERS[before]}, but this file's dates look ${ORDERS[order]}`;
}

/** From this share of numbers or dates, the rest of a column are strays that kept it from its type. */
const MOSTLY = 2 / 3;

/** Whether numbers are all as wide as the ones with leading zeros, as postcodes are: then text is what was meant. */
function areCodes(values: Tally[]): boolean {
  const widths = new Set(values.flatMap(({ length, example }) => [length, example.length]));
  const codes = countOf(values, ['code']);
  const [width = 0] = widths;
  const many = codes > 2 && codes > STRAY_SHARE * countOf(values);
  return codes > 0 && widths.size === 1 && (width > 3 || many);
}

/** Names what made text of a column that a person would take for numbers or dates. */
function strayWarnings({ name, typing: { reading } }: ColumnPlan, values: Tally[]): string[] {
  const families = [
    { what: 'numbers', members: values.filter(({ form }) => isNumber(form)), kind: 'decimal' },
    { what: 'dates', members: values.filter(({ form }) => isDate(form)), kind: 'timestamp' },
  ] as const;
  const family = families.find(({ members }) => members.length > 0 && countOf(members) >= MOSTLY * countOf(values));
  if (!family || areCodes(values)) return [];
  const zoned = countOf(values.filter(({ mark }) => mark === 'zoned')) * 2 > countOf(values);
  const kind = zoned ? 'timestamptz' : family.kind;
  const stray = values.find((tally) => !isOfKind(tally, kind, reading));
  if (!stray) return [];
  const cause = misfitCause(stray, sized(kind, [], reading));
  return [
    `${name} looks like ${family.what}, but is text because of ${example(stray)}${cause ? ` (${cause})` : ''}. Set columns.${name}.type to give it a type, and reject the rows that do not fit.`,
  ];
}

/** Says that only the way its values were sent made a column text, where that may be an accident. */
function sentAsText({ name, sent, typing: { reading } }: ColumnPlan, values: Tally[]): string | undefined {
  const kind = sent?.strings ? infer(values, reading)?.kind : undefined;
  if (!isDated(kind) && !(isNumeric(kind) && sent?.numbers)) return undefined;
  return `${name} looks like ${isDated(kind) ? 'dates' : 'numbers'}, but is text because some were sent as text. Set columns.${name}.type to give it a type.`;
}

function textWarnings(plan: ColumnPlan): string[] {
  const { name, existing, undecided, wasUndecided, settings, profile } = plan;
  if (isWrapped(profile)) return [`${name}: a spreadsheet's ="…" around values was dropped.`];
  const unclear = undecided ? ambiguity(plan) : undefined;
  if (unclear) return [`${unclear} It stays text until that, or a later file, settles it.`];
  if ((existing && !wasUndecided) || settings.type || profile.partial) return [];
  if (plan.sent?.respelled && plan.sent.unit === 'hex')
    return [
      `${name} is binary, and is loaded as hex. Its bytes look like text: if they are, set parquet.binary to text.`,
    ];
  if (plan.sent?.type?.kind === 'text') return [];
  const values = profile.tallies.filter(({ form }) => form !== 'null');
  const asSent = sentAsText(plan, values);
  if (asSent) return [asSent];
  const errors = values.find(({ form }) => form === 'error');
  if (errors)
    return [
      `${name} is text, and has a spreadsheet's error cells (${example(errors)}). Set columns.${name}.type to reject those rows instead.`,
    ];
  if (!contradictory(values) || values.some(({ form }) => form === 'text')) return strayWarnings(plan, values);
  const mend = values.some(({ form }) => isDate(form))
    ? `columns.${name}.format`
    : `csv.decimal and columns.${name}.type`;
  return [
    `${name} is text, because its values are written in two ways that contradict each other. Set ${mend} to choose one.`,
  ];
}

/** Searches the values that fit the column. */
function finder({ typing }: ColumnPlan): (test: (tally: Tally) => boolean) => Tally | undefined {
  const misfits = misfitsOf(typing);
  return (test) => typing.profile.tallies.find((tally) => test(tally) && !misfits.includes(tally));
}

function numberWarnings(plan: ColumnPlan): string[] {
  const { name, typing, hints, existing } = plan;
  const { reading, profile } = typing;
  const shown = shownBy(profile.tallies);
  const find = finder(plan);
  const warnings: string[] = [];
  const before = hints.remembered.decimal;
  if (
    before &&
    reading.decimal &&
    reading.decimal !== before &&
    !hints.declared.decimal &&
    find(({ form }) => /^(point|comma)/.test(form))
  ) {
    warnings.push(
      `${name} has had "${before}" as its decimal separator, and this file has "${reading.decimal}". Later files are read as this one was, unless csv.decimal is set.`,
    );
  }
  const comma = find(({ form }) => form === 'comma');
  if (comma && hints.delimiter === ',' && !hints.declared.decimal && !hints.remembered.decimal) {
    warnings.push(
      `${name}: the comma in ${quoted(comma.example)} was read as marking decimals. If it does not, set csv.decimal.`,
    );
  }
  if (find(({ mark }) => mark === reading.currency))
    warnings.push(`${name}: the currency sign ${reading.currency} was dropped.`);
  if (plan.sent?.unit)
    warnings.push(`${name}: its numbers are in ${quoted(plan.sent.unit)}, which the column does not show.`);
  const grouped = find(({ form }) => form === groupingForm(reading.decimal ?? '.'));
  if (grouped && reading.decimal && !shown.decimal && !hints.declared.decimal && !hints.remembered.decimal) {
    warnings.push(
      `${name}: the separator in ${quoted(grouped.example)} was read as marking thousands. If it marks decimals, set csv.decimal.`,
    );
  }
  const serials = profile.tallies.every(
    ({ form, whole, example }) => form === 'null' || (whole === 5 && /^[2-6]\d{4}\b/.test(example)),
  );
  if (!existing && !plan.settings.type && serials && DATE_NAME.test(name)) {
    warnings.push(
      `${name} looks like a spreadsheet's date serials, and was loaded as numbers. Ask for the column to be exported as dates.`,
    );
  }
  return warnings;
}

function dateWarnings(plan: ColumnPlan): string[] {
  const { name, typing, hints, existing } = plan;
  const { type, reading, profile } = typing;
  const shown = shownBy(profile.tallies);
  const find = finder(plan);
  const warnings: string[] = [];
  if (type.kind === 'timestamp' && reading.chosen && profile.tallies.some(({ mark }) => mark === 'zoned')) {
    warnings.push(`${name} keeps no time zone, so times in UTC were loaded without theirs, and any others do not fit.`);
  }
  if (!reading.format) {
    const turned = turnedAround(plan);
    if (turned) warnings.push(`${turned}. Later files are read as this one was, unless columns.${name}.format is set.`);
    if (reading.order && !shown.order && !hints.remembered.order && find(({ form }) => form === 'eitherWay')) {
      warnings.push(
        `${name} was read as ${ORDERS[reading.order]}, like the feed's other dates. If it is not, set columns.${name}.format.`,
      );
    }
    const { century = FIRST_SHORT_YEAR, years: [earliest = century] = [] } = reading;
    if ((!existing || earliest < century) && find(({ form, whole }) => isDate(form) && whole > 0)) {
      warnings.push(
        `${name} has two-digit years, which were taken to come last and read as ${century} to ${century + 99}.`,
      );
    }
  }
  return warnings;
}

/** Warnings for values that were damaged before they were sent. No number of such files makes that a habit. */
export function lossWarnings(plan: ColumnPlan): string[] {
  const shortened =
    isNumeric(plan.typing.type.kind) &&
    finder(plan)(({ form, whole, example }) => form.startsWith('exp') && whole >= 12 && SHORTENED.test(example));
  if (!shortened) return [];
  return [
    `${plan.name} has numbers as a spreadsheet shortens long ones (${example(shortened)}). If they are identifiers, their last digits were lost before the file was sent.`,
  ];
}

/** Warnings for what was read in a way that the values themselves did not prove, the first time that it is. */
export function valueWarnings(plan: ColumnPlan): string[] {
  const {
    name,
    typing: { type },
    settings: { type: declared = type.kind },
  } = plan;
  if (type.kind === 'text') return textWarnings(plan);
  return [
    ...(declared === type.kind
      ? []
      : [`${name} is declared ${declared}, but is ${aType(type)} in the table, and was loaded as that.`]),
    ...(isNumeric(type.kind) ? numberWarnings(plan) : []),
    ...(isDated(type.kind) ? dateWarnings(plan) : []),
  ];
}
