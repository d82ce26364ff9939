// Keeps two keys from becoming one, and one from becoming two.

import { keyDigest } from '../../ledger/replaced.ts';
import { typeLabel } from '../../model/columns.ts';
import { blocker, byHand, type Hold, question } from '../../model/hold.ts';
import { qualified, quote } from '../../model/object-names.ts';
import type { Dialect } from '../../model/ports/warehouse.ts';
import { quoted } from '../../model/text.ts';
import { asText, type ColumnPlan } from '../../schema/column-plan.ts';
import { aType } from '../../schema/value-notes.ts';
import { inPlace, isDated, isNumeric } from '../../schema/values/fit.ts';
import type { Movement } from '../commit/modes/plan.ts';
import type { CompareInputs } from '../inputs.ts';
import { convert } from '../values/convert.ts';
import { stageColumn, WHOLE_ROWS } from '../values/stage-columns.ts';
import { trimmed } from '../values/text-sql.ts';
import { keyInputs, sourcesOf } from './key-columns.ts';
import { transformed } from './outflow.ts';
import { absentColumns, keyColumns } from './presence.ts';
import { differs } from './table-edit.ts';

/** How many decimals the keys are written with, by how many of them count, and the evidence that zeros tell keys apart. */
async function spellingsOf(
  { warehouse, stage, memories }: CompareInputs,
  { index, name, typing }: ColumnPlan,
): Promise<{ decimals: Record<string, number>; clash?: string }> {
  const { dialect } = warehouse;
  const text = trimmed(dialect, stageColumn(index));
  const fraction = dialect.extract(text, `[${typing.reading.decimal ?? '.'}]([0-9]+)`, 1);
  const rows = await warehouse.query(`WITH K AS (SELECT * FROM (
SELECT ${text} AS V, ${convert(dialect, stageColumn(index), typing).value} AS N, ${fraction} AS F FROM ${stage} WHERE ${WHOLE_ROWS}
) AS S WHERE N IS NOT NULL AND UPPER(V) NOT LIKE '%E%')
SELECT * FROM (SELECT 0 AS "COUNTED", 0 AS "WRITTEN", MIN(V) AS A, MAX(V) AS B FROM K GROUP BY N HAVING MIN(V) <> MAX(V) ORDER BY 3 LIMIT 1) AS P
UNION ALL SELECT LENGTH(RTRIM(F, '0')), LENGTH(F), MIN(V), NULL FROM K WHERE RTRIM(F, '0') <> '' GROUP BY 1, 2 ORDER BY 1, 2`);
  const decimals = { ...memories.get(name)?.decimals };
  for (const { COUNTED, WRITTEN, A, B } of rows) {
    if (B !== null) return { decimals, clash: `${quoted(String(A))} and ${quoted(String(B))} would be one key` };
    const usual = decimals[String(COUNTED)] ?? Number(WRITTEN);
    decimals[String(COUNTED)] = usual;
    if (usual === Number(WRITTEN)) continue;
    const other = String(A).replace(/([.,]\d*[1-9])0*/, `$1${'0'.repeat(usual - Number(COUNTED))}`);
    return {
      decimals,
      clash: `${quoted(String(A))} would be one key with ${quoted(other)}, as other keys are written`,
    };
  }
  return { decimals };
}

/** Holds a file that gives key columns a type under which two of the table's keys are one, or one is NULL. */
async function mergedKeyHolds(inputs: CompareInputs, plans: ColumnPlan[]): Promise<Hold[]> {
  const { warehouse, feed, table } = inputs;
  const { dialect } = warehouse;
  const stored = table?.columns ?? [];
  const keys = keyColumns(
    inputs,
    stored.map(({ name }) => name),
  ).flatMap((key) => stored.find(({ name }) => name === key) ?? []);
  const changes = keys.map(({ name, type }) => {
    const { typing, settles } = plans.find((plan) => plan.name === name) ?? {};
    if (settles && type.kind === 'text') return convert(dialect, quote(name), settles).value;
    return typing?.type.kind === 'float' && 'digits' in type
      ? `CAST(${quote(name)} AS ${dialect.type(typing.type)})`
      : undefined;
  });
  const changed = keys.filter((_, at) => changes[at]);
  const [first] = changed;
  if (!first) return [];
  const after = keys.map(({ name }, at) => `${changes[at] ?? quote(name)} AS K${at}`).join(', ');
  const before = changed.map(({ name, type }) => dialect.toText(quote(name), type)).join(" || ', ' || ");
  const lost = changed.map((key) => `K${keys.indexOf(key)} IS NULL`).join(' OR ');
  const [pair] =
    await warehouse.query(`SELECT MIN(V) AS A, MAX(V) AS B FROM (SELECT ${after}, ${before} AS V FROM ${qualified(feed.target)}) AS T
WHERE V IS NOT NULL GROUP BY ${keys.map((_, at) => `K${at}`).join(', ')} HAVING MIN(V) <> MAX(V) OR ${lost} ORDER BY 1 LIMIT 1`);
  if (!pair) return [];
  const [one, other] = [pair.A, pair.B].map((key) => quoted(String(key)));
  const { name } = first;
  const type = plans.find((plan) => plan.name === name)?.typing.type ?? first.type;
  const fate =
    one === other ? `the table's key ${one} would be NULL` : `the table's keys ${one} and ${other} would be one`;
  const advice = `Delete the rows that should not stay, and approve. To keep them all, set columns.${name}.type to text`;
  return [blocker('key-changes', name, `${name} would become ${aType(type)}, and ${fate}`, byHand(advice))];
}

/** Plans a numeric key as text if its spellings would run together. A person is asked before a column is changed. */
export async function keepKeysApart(
  inputs: CompareInputs,
  given: ColumnPlan[],
): Promise<{ plans: ColumnPlan[]; holds: Hold[]; warnings: string[] }> {
  const keys = keyInputs(inputs, given);
  const result = { plans: [...given], holds: [] as Hold[], warnings: [] as string[] };
  for (const [at, plan] of given.entries()) {
    const { name, typing, profile, hints, existing, settles } = plan;
    const isPlain = profile.tallies.every(({ form, mark }) => form === 'null' || (form === 'int' && mark === ''));
    if (!keys.includes(name) || !isNumeric(typing.type.kind) || hints.declared.chosen || isPlain) continue;
    const { decimals, clash } = await spellingsOf(inputs, plan);
    result.plans[at] = clash ? asText(plan) : { ...plan, decimals };
    if (!clash) continue;
    const advice = `If they are the same key, set columns.${name}.type to decimal`;
    if (!existing || settles) result.warnings.push(`${name} is text, because as a number ${clash}. ${advice}.`);
    else result.holds.push(question('to-text', name, `${name} is a number, so ${clash}`, byHand(advice)));
  }
  result.holds.push(...(await mergedKeyHolds(inputs, result.plans)));
  return result;
}

/** The value as its column held it before it widened, and that same value in the wider type. */
function bothWays(dialect: Dialect, { index, typing, existing }: ColumnPlan): [before: string, after: string] {
  const { value } = convert(dialect, stageColumn(index), typing);
  const old = existing?.type ?? typing.type;
  if (old.kind === 'text') return [`NULLIF(${trimmed(dialect, stageColumn(index))}, '')`, value];
  const before = isDated(old.kind)
    ? `CAST(${value} AS ${dialect.type(old)})`
    : dialect.tryCast(dialect.toText(value, typing.type), old);
  return [before, `CAST(${before} AS ${dialect.type(typing.type)})`];
}

/** Holds a file whose wider type makes the transform spell the same key another way, such as 7-1 as 7-1.0000. */
export async function respelledKeyHolds(inputs: CompareInputs, { rejects, keys }: Movement): Promise<Hold[]> {
  const { warehouse, feed } = inputs;
  const { dialect } = warehouse;
  const { plans } = rejects;
  if (!feed.transformSql || keys.length === 0) return [];
  const sources = sourcesOf(inputs, plans);
  const computedFrom = keys.map(({ name }) => sources(name)).flatMap((source) => (source.same ? [] : source.inputs));
  const absent = absentColumns(
    inputs,
    plans.map(({ name }) => name),
  );
  const holds: Hold[] = [];
  for (const plan of plans.filter(({ name }) => computedFrom.includes(name))) {
    const { name, typing, existing, settles } = plan;
    if (!existing || !differs(existing.type, typing.type) || inPlace(existing.type, typing.type)) continue;
    if (typing.type.kind === 'text' || settles?.profile.tallies.length === 0) continue;
    const selects: string[] = [];
    for (const value of bothWays(dialect, plan)) {
      const { select, columns } = await transformed(inputs, plans, rejects, absent, new Map([[name, value]]));
      const made = columns.filter((column) => keys.some((key) => key.name === column.name));
      selects.push(`SELECT ${keyDigest(dialect, made, 'O')} AS K FROM (${select}) AS O`);
    }
    if ((await warehouse.query(`SELECT 1 AS ONE FROM (${selects.join(' EXCEPT ')}) AS D LIMIT 1`)).length === 0)
      continue;
    const finding = `${name} must widen from ${typeLabel(existing.type)} to ${typeLabel(typing.type)}, and ${feed.transform} would then compute other keys for the rows that the table has`;
    const advice = `Set columns.${name}.type to text, or cast it in the transform so that the key keeps its spelling`;
    holds.push(blocker('key-changes', name, finding, byHand(advice)));
  }
  return holds;
}
