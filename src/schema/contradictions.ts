import { byHand, type Hold, question } from '../model/hold.ts';
import { quoted } from '../model/text.ts';
import type { ColumnPlan } from './column-plan.ts';
import { example, ORDERS, turnedAround } from './value-notes.ts';
import { declaredOrder } from './values/date-habits.ts';
import { isDated, isNumeric } from './values/fit.ts';
import { type Form, SHOWS, type Tally } from './values/forms.ts';
import { countOf, groupingForm, STRAY_SHARE } from './values/reading.ts';

/** Where a file goes against a setting or the earlier files, the values that fit either way are the ones that go wrong unseen. */

function first(tallies: Tally[], forms: readonly Form[]): Tally | undefined {
  return tallies.find(({ form }) => forms.includes(form));
}

/** The first value that speaks against a setting, unless such values are strays among those that speak for it. */
function objection(tallies: Tally[], against: readonly Form[], agreeing: readonly Form[]): Tally | undefined {
  return countOf(tallies, against) > STRAY_SHARE * countOf(tallies, agreeing) ? first(tallies, against) : undefined;
}

function orderHold(plan: ColumnPlan): Hold | undefined {
  const { name, profile, hints, settings } = plan;
  const { tallies, sampled } = profile;
  const either = first(tallies, sampled ? ['eitherWay', 'dayFirst', 'monthFirst'] : ['eitherWay']);
  const flip = either && turnedAround(plan);
  if (flip) return question('date-order', name, flip, byHand(`If they are not, set columns.${name}.format`));
  const order = declaredOrder(settings.format);
  if (!either || !order) return undefined;
  const [own, other]: [Form, Form] = order === 'DMY' ? ['dayFirst', 'monthFirst'] : ['monthFirst', 'dayFirst'];
  const stray = objection(tallies, [other], [own]);
  const bySiblings = countOf(tallies, [own]) === 0 && (hints.turned.order ?? order) !== order;
  if (!stray && !bySiblings) return undefined;
  const opposite = ORDERS[order === 'DMY' ? 'MDY' : 'DMY'];
  const evidence = stray
    ? `this file has ${opposite} dates (${example(stray)})`
    : `this file's other dates are ${opposite}`;
  return question(
    'date-order',
    name,
    `${name} is declared ${settings.format}, but ${evidence}, so others may be turned around. Approval reads them as declared`,
    byHand(`If the sender has changed, change columns.${name}.format first`),
  );
}

function separatorHold({ name, profile: { tallies }, hints, typing, existing }: ColumnPlan): Hold | undefined {
  const { decimal } = typing.reading;
  const grouped = decimal && first(tallies, [groupingForm(decimal)]);
  if (!grouped) return undefined;
  const other = decimal === '.' ? ',' : '.';
  const stray = hints.declared.decimal && objection(tallies, SHOWS[other], SHOWS[decimal]);
  const hadDecimals =
    !hints.declared.decimal && hints.remembered.decimal === other && existing?.type.kind !== 'integer';
  if (!stray && !hadDecimals) return undefined;
  const why = stray
    ? `csv.decimal is "${decimal}", but ${name} has decimals with "${other}" (${example(stray)})`
    : `${name} has had "${other}" as its decimal separator, but this file has "${decimal}"`;
  return question(
    'separator',
    name,
    `${why}. Approval reads "${other}" as marking thousands (${example(grouped)})`,
    byHand(`If it marks decimals, set csv.decimal to "${other}" first`),
  );
}

function halfConvertedHold({ name, sent }: ColumnPlan): Hold | undefined {
  if (!sent?.turnedRow) return undefined;
  return question(
    'date-order',
    name,
    `${name} has its dates after the 12th as text and the others as real dates, so a spreadsheet seems to have turned day and month around in those (first in ${sent.turnedPlace ?? `row ${sent.turnedRow}`}). Approval loads them as they are stored`,
    byHand('Ask for the file from before it was opened, and decline this one'),
  );
}

/** A stored number has a decimal point, and so its column is read with one, whatever text beside it may mean. */
function storedSeparatorHold({ name, sent, hints: { habit } }: ColumnPlan): Hold | undefined {
  const separator = [...(sent?.separators ?? '')].find((one) => (one === ',' ? habit !== '.' : habit === ','));
  if (!sent?.numbers || !separator) return undefined;
  return question(
    'separator',
    name,
    `${name} has text such as 1${separator}250 among stored numbers, and its separator could mark decimals or thousands. Approval reads it as ${separator === ',' ? 'thousands' : 'decimals'}`,
    byHand('If that is wrong, have the whole column sent as numbers, and decline this file'),
  );
}

function unitHold({ name, sent, hints, existing, wasUndecided }: ColumnPlan): Hold | undefined {
  const [before, now] = [hints.remembered.unit, sent?.unit];
  if (!existing || wasUndecided || now === undefined || now === before) return undefined;
  const losesUnit = sent?.numbers && existing.type.kind === 'text';
  if (before === undefined && !sent?.respelled && !losesUnit) return undefined;
  const earlier = before === undefined ? 'may not be' : `are in ${quoted(before)}`;
  const advice =
    now === 'hex'
      ? 'If its bytes are text, set parquet.binary to text'
      : sent?.respelled
        ? 'If earlier files were Parquet too, replay the feed first'
        : `To keep each value's unit, set columns.${name}.type to text`;
  const finding = `${name} is in ${quoted(now)}, and its earlier values ${earlier}. Approval loads this file's beside them`;
  return question('unit', name, finding, byHand(advice));
}

export function contradiction(plan: ColumnPlan): Hold | undefined {
  const { kind } = plan.typing.type;
  const byValues = isDated(kind)
    ? orderHold(plan)
    : isNumeric(kind) && (storedSeparatorHold(plan) ?? separatorHold(plan));
  return halfConvertedHold(plan) ?? unitHold(plan) ?? (byValues || undefined);
}
