// A text key that holds days is compared letter by letter, so the same day in another spelling would be another key.
import type { TypedName } from '../../model/columns.ts';
import { blocker, byHand, type Hold } from '../../model/hold.ts';
import { quote } from '../../model/object-names.ts';
import type { Dialect } from '../../model/ports/warehouse.ts';
import { quoted } from '../../model/text.ts';
import type { ColumnPlan } from '../../schema/column-plan.ts';
import { isNewSpelling } from '../../schema/values/date-habits.ts';
import { isDated } from '../../schema/values/fit.ts';
import { type DateOrder, isDate, type Tally } from '../../schema/values/forms.ts';
import { listOf, type Movement } from '../commit/modes/plan.ts';
import type { CompareInputs } from '../inputs.ts';
import { convert } from '../values/convert.ts';
import { cases } from '../values/text-sql.ts';
import { asEdited } from './after-load.ts';
import { sourcesOf } from './key-columns.ts';
import type { PlannedEdit } from './table-edit.ts';

/** Such as 20310113, which is a number anywhere else. */
const COMPACT_DAY = '(19|20)[0-9]{2}(0[1-9]|1[0-2])[0-3][0-9]';
/** A workbook stores a month as its first day. */
const MONTH = '(19|20)[0-9]{2}-(0[1-9]|1[0-2])';

const mayBeDay = ({ form, example }: Tally): boolean => isDate(form) || new RegExp(`^${COMPACT_DAY}$`).test(example);

/** The day that a text spells in any way, or NULL. */
function dayIn(dialect: Dialect, value: string, order: DateOrder): string {
  const text = {
    form: 'text',
    mark: '',
    count: 1,
    whole: 0,
    scale: 0,
    length: 0,
    padded: 0,
    row: 0,
    example: '',
  } as const;
  const profile = { tallies: [{ ...text, form: 'eitherWay' as const }, text], partial: true };
  const dashed = `SUBSTR(${value}, 1, 4) || '-' || SUBSTR(${value}, 5, 2) || '-' || SUBSTR(${value}, 7)`;
  const spelled = cases(
    [
      [dialect.matches(value, COMPACT_DAY), dashed],
      [dialect.matches(value, MONTH), `${value} || '-01'`],
    ],
    value,
  );
  return convert(dialect, `(${spelled})`, { type: { kind: 'timestamp' }, reading: { order }, profile }).value;
}

/** A spelling of the file's that the key does not have yet, and another of the same day. */
async function twoSpellings(
  { warehouse }: CompareInputs,
  rows: { sent: string; stored: string },
  column: TypedName,
  others: TypedName[],
): Promise<[string, string] | undefined> {
  const name = quote(column.name);
  const list = [...others.map((other) => quote(other.name)), 'V'].join(', ');
  const [early, late] = (['DMY', 'MDY'] as const).map((order) => dayIn(warehouse.dialect, 'V', order));
  const part = (from: string, isStored: number): string =>
    `SELECT ${others.length > 0 ? `${listOf(others)}, ` : ''}${name} AS V, ${isStored} AS "_STORED" FROM ${from} AS S`;
  const pairs = ['COALESCE("_DMY", "_MDY")', 'COALESCE("_MDY", "_DMY")'].map(
    (
      day,
    ) => `SELECT MIN(CASE WHEN "_STORED" = 0 THEN V END) AS "NEW", MIN(V) AS A, MAX(V) AS B FROM "_DAYS" WHERE ${day} IS NOT NULL
GROUP BY ${[...others.map((other) => quote(other.name)), day].join(', ')} HAVING COUNT(*) > 1 AND MIN("_STORED") = 0`,
  );
  const [pair] = await warehouse.query(`WITH "_DAYS" AS (SELECT *, ${early} AS "_DMY", ${late} AS "_MDY"
FROM (SELECT ${list}, MAX("_STORED") AS "_STORED" FROM (${part(rows.sent, 0)} UNION ALL ${part(rows.stored, 1)}) AS U GROUP BY ${list}) AS G)
SELECT * FROM (${pairs.join(' UNION ALL ')}) AS P ORDER BY 1 LIMIT 1`);
  return pair && [String(pair.NEW), String(pair.NEW === pair.A ? pair.B : pair.A)];
}

function hold({ name }: ColumnPlan, finding: string): Hold {
  const advice = `Delete the rows whose ${name} is no date, set columns.${name}.type to date, and approve. If they are different keys, set it to text`;
  return blocker('key-changes', name, finding, byHand(advice));
}

/** Holds a file whose days, as text, would stand beside the same days in another spelling. */
export async function respelledDayHolds(inputs: CompareInputs, movement: Movement, edit: PlannedEdit): Promise<Hold[]> {
  const { outflow, rejects, keys, slices } = movement;
  const sources = sourcesOf(inputs, rejects.plans);
  const unit = [...keys, ...slices];
  const holds: Hold[] = [];
  for (const column of unit.filter(({ type }) => type.kind === 'text')) {
    const plan = rejects.plans.find(({ name }) => name === sources(column.name).same);
    const { tallies = [] } = plan?.profile ?? {};
    if (!plan?.existing || plan.settings.type === 'text' || !tallies.some(mayBeDay)) continue;
    // The rows that are there get their own sender's spelling back.
    if (isDated(plan.existing.type.kind)) {
      const finding = `${plan.name} would become text, and this file writes its days in a new way, so each would become a second key`;
      const advice = byHand(
        `Set columns.${plan.name}.type to ${plan.existing.type.kind}, so that the other rows are rejected`,
      );
      if (!tallies.some(({ form }) => isDate(form)) || isNewSpelling(tallies, plan.hints.remembered.styles))
        holds.push(blocker('key-changes', plan.name, finding, advice));
      continue;
    }
    const rows = { sent: `(${outflow.select})`, stored: asEdited(inputs, edit, movement) };
    const pair = await twoSpellings(
      inputs,
      rows,
      column,
      unit.filter((other) => other !== column),
    );
    if (pair)
      holds.push(
        hold(plan, `${plan.name} is text, so ${pair.map(quoted).join(' and ')} would be two keys for one day`),
      );
  }
  return holds;
}
