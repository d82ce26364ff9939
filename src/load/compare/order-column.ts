// Text is ordered letter by letter, which puts v10 before v9, and 01/02/2031 before 25/01/2031.

import type { TypedName } from '../../model/columns.ts';
import { blocker, byHand, type Hold } from '../../model/hold.ts';
import { qualified, quote } from '../../model/object-names.ts';
import { quoted, shorten } from '../../model/text.ts';
import type { ColumnPlan } from '../../schema/column-plan.ts';
import { isDate, isNumber } from '../../schema/values/forms.ts';
import type { CompareInputs } from '../inputs.ts';
import { NAIVE_INSTANT, type Order, ranked, ZONED_INSTANT } from '../values/instants.ts';
import { cases } from '../values/text-sql.ts';

/** A number, date or time in the file that does not sort as text. */
function oddValue({ profile }: ColumnPlan): string | undefined {
  const values = profile.tallies.filter(({ form }) => form !== 'null');
  const isUneven = new Set(values.flatMap(({ length, example }) => [length, example.length])).size > 1;
  const odd = values.find(
    ({ form, example }) => isDate(form) || /\d:\d\d/.test(example) || (isNumber(form) && isUneven),
  );
  return odd && quoted(odd.example);
}

/** A SELECT of the column's values `V`, in the file and, if they are text there too, in the table. */
function valuesOf({ table, feed }: CompareInputs, rows: string, name: string): string {
  const isStored = table?.columns.some((column) => column.name === name && column.type.kind === 'text');
  return [`(${rows})`, ...(isStored ? [qualified(feed.target)] : [])]
    .map((source) => `SELECT ${quote(name)} AS V FROM ${source} AS S`)
    .join(' UNION ALL ');
}

/** Nothing if all the values are ISO times, either with a zone or without, and otherwise some that are not. */
async function notInstants({ warehouse }: CompareInputs, values: string): Promise<string | undefined> {
  const { dialect } = warehouse;
  const isReal = `${ranked(dialect, { name: 'V', type: { kind: 'text' }, instants: true }, 'V')} IS NOT NULL`;
  const kind = cases(
    [ZONED_INSTANT, NAIVE_INSTANT].map((form, at) => [`${dialect.matches('V', form)} AND ${isReal}`, `${at + 1}`]),
    '0',
  );
  const kinds = await warehouse.query(
    `SELECT K, MIN(V) AS V FROM (SELECT V, ${kind} AS K FROM (${values}) AS U WHERE V IS NOT NULL) AS U GROUP BY K ORDER BY K`,
  );
  const [first, second] = kinds;
  if (first && Number(first.K) === 0) return quoted(shorten(String(first.V), 60));
  return second && kinds.map(({ V }) => quoted(String(V))).join(' and ');
}

/** A log position, such as Postgres's `0/16B3748`, counts in hex. */
const HEX_NUMBERS = '(0x)?[0-9A-Fa-f]+([/:.-][0-9A-Fa-f]+)*';

/** Two values, of the file or the table, that are alike but for numbers of different lengths. */
async function unevenPair({ warehouse }: CompareInputs, values: string): Promise<string | undefined> {
  const { dialect } = warehouse;
  const shape = cases(
    [[dialect.matches('V', HEX_NUMBERS), dialect.replaceAll('V', '[0-9A-Fa-f]+', '0')]],
    dialect.replaceAll('V', '[0-9]+', '0'),
  );
  const [pair] = await warehouse.query(
    `SELECT MIN_BY(V, LENGTH(V)) AS SHORTEST, MAX_BY(V, LENGTH(V)) AS LONGEST FROM (${values}) AS U
GROUP BY ${shape} HAVING MIN(LENGTH(V)) < MAX(LENGTH(V)) LIMIT 1`,
  );
  return pair && `${quoted(String(pair.SHORTEST))} and ${quoted(String(pair.LONGEST))}`;
}

/** How the `orderBy` column is compared. Text that would sort wrongly holds the file, unless it is declared text. */
export async function orderOf(
  inputs: CompareInputs,
  rows: string,
  column: TypedName,
  plan: ColumnPlan | undefined,
): Promise<{ order: Order; holds: Hold[] }> {
  if (plan?.typing.type.kind !== 'text' || plan.settings.type === 'text') return { order: column, holds: [] };
  const values = valuesOf(inputs, rows, column.name);
  const odd = oddValue(plan);
  const isDated = plan.profile.tallies.some(({ form }) => isDate(form));
  const examples = isDated ? await notInstants(inputs, values) : (odd ?? (await unevenPair(inputs, values)));
  if (!examples) return { order: { ...column, instants: isDated }, holds: [] };
  const finding = `${plan.name} is the feed's orderBy, but it is read as text, and values such as ${examples} do not sort as text`;
  const advice = `Set columns.${plan.name}.type or format, or compute a number to order by in a transform. With type: text, it is sorted letter by letter`;
  return { order: column, holds: [blocker('ambiguous-values', plan.name, finding, byHand(advice))] };
}
