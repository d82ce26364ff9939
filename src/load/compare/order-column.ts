// Text is ordered letter by letter, which puts v10 before v9, and 01/02/2031 before 25/01/2031.
import type { TypedName } from '../../model/columns.ts';
import { blocker, byHand, type Hold } from '../../model/hold.ts';
import { qualified, quote } from '../../model/object-names.ts';
import { quoted } from '../../model/text.ts';
import type { ColumnPlan } from '../../schema/column-plan.ts';
import { isDate, isNumber } from '../../schema/values/forms.ts';
import type { CompareInputs } from '../inputs.ts';

/** A number or date in the file that does not sort as text. */
function oddValue({ profile }: ColumnPlan): string | undefined {
  const values = profile.tallies.filter(({ form }) => form !== 'null');
  const isUneven = new Set(values.flatMap(({ length, example }) => [length, example.length])).size > 1;
  const odd = values.find(({ form }) => (isDate(form) && form !== 'iso') || (isNumber(form) && isUneven));
  return odd && quoted(odd.example);
}

/** Two values, of the file or the table, that are alike but for numbers of different lengths. */
async function unevenPair(inputs: CompareInputs, rows: string, name: string): Promise<string | undefined> {
  const { warehouse, table, feed } = inputs;
  const isStored = table?.columns.some((column) => column.name === name && column.type.kind === 'text');
  const values = [`(${rows})`, ...(isStored ? [qualified(feed.target)] : [])]
    .map((source) => `SELECT ${quote(name)} AS V FROM ${source} AS S`)
    .join(' UNION ALL ');
  const [pair] = await warehouse.query(
    `SELECT MIN_BY(V, LENGTH(V)) AS SHORTEST, MAX_BY(V, LENGTH(V)) AS LONGEST FROM (${values}) AS U
GROUP BY ${warehouse.dialect.replaceAll('V', '[0-9]+', '0')} HAVING MIN(LENGTH(V)) < MAX(LENGTH(V)) LIMIT 1`,
  );
  return pair && `${quoted(String(pair.SHORTEST))} and ${quoted(String(pair.LONGEST))}`;
}

/** Holds a file whose `orderBy` column is text that would sort wrongly, unless the settings declare it text. */
export async function orderHolds(
  inputs: CompareInputs,
  rows: string,
  order: TypedName,
  plan: ColumnPlan | undefined,
): Promise<Hold[]> {
  if (plan?.typing.type.kind !== 'text' || plan.settings.type) return [];
  const examples = oddValue(plan) ?? (await unevenPair(inputs, rows, order.name));
  if (!examples) return [];
  const finding = `${plan.name} is the feed's orderBy, but it is read as text, and values such as ${examples} do not sort as text`;
  const advice = `Set columns.${plan.name}.type or format, or compute a number to order by in a transform. With type: text, it is sorted letter by letter`;
  return [blocker('ambiguous-values', plan.name, finding, byHand(advice))];
}
