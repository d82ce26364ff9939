import { rejectedIn } from '../../ledger/unfit-rows.ts';
import { typeLabel } from '../../model/columns.ts';
import { byHand, type Hold, question } from '../../model/hold.ts';
import { idFor } from '../../model/ids.ts';
import { strategyOf } from '../../model/strategy.ts';
import { asText, type ColumnPlan, planColumn } from '../../schema/column-plan.ts';
import { rejectLimit } from '../../schema/policy.ts';
import { aType, example, misfitCause } from '../../schema/value-notes.ts';
import { isNumeric, misfitsOf } from '../../schema/values/fit.ts';
import { ERROR_CELL } from '../../schema/values/forms.ts';
import type { Check, Rejects } from '../commit/modes/plan.ts';
import { rawSql } from '../commit/rows.ts';
import type { CompareInputs } from '../inputs.ts';
import { convert } from '../values/convert.ts';
import { fileIndexSql, stageColumn, WHOLE_ROWS } from '../values/stage-columns.ts';
import { stagedRow } from '../values/staged-lines.ts';
import { cases, trimmed } from '../values/text-sql.ts';
import { keyInputs, shortenedKey } from './key-columns.ts';
import { keyColumns } from './presence.ts';

const DIGESTED = 1000;
const SHORTENED = 'has lost its last digits, as in a spreadsheet, so it cannot tell keys apart';

function misfitWords(
  { warehouse: { dialect } }: CompareInputs,
  { index, name, typing }: ColumnPlan,
): Pick<Check, 'reason' | 'cause'> {
  const { type } = typing;
  const value = trimmed(dialect, stageColumn(index));
  const wanted =
    type.kind === 'text' || misfitsOf(typing).some(({ scale }) => scale > 0)
      ? `does not fit ${typeLabel(type)}`
      : `is not ${aType(type)}`;
  const causes = misfitsOf(typing).flatMap((tally): [string, string][] => {
    const pattern = { error: ERROR_CELL, code: '[-+]?0[0-9].*', int: '[0-9]{5}', point: '[0-9]{5}[.][0-9]+' }[
      tally.form as string
    ];
    const cause = misfitCause(tally, type);
    return pattern && cause ? [[dialect.matches(value, pattern), cause]] : [];
  });
  const worded = (words: (cause: string) => string): string =>
    cases(
      causes.map(([when, cause]) => [when, dialect.literal(words(cause))]),
      "''",
    );
  return {
    reason: `${dialect.literal(`${name}: "`)} || LEFT(${value}, 100) || ${dialect.literal(`" ${wanted}`)} || ${worded((cause) => ` (${cause})`)}`,
    cause: worded((cause) => cause),
  };
}

function checksOf(inputs: CompareInputs, plans: ColumnPlan[], keys: string[]): Check[] {
  const { dialect } = inputs.warehouse;
  const { orderBy } = inputs.feed;
  const names = plans.map(({ name }) => name);
  const keyParts = keyInputs(inputs, plans);
  const [dating] = strategyOf(inputs.feed).keepsVersions && orderBy ? keyColumns(inputs, names, [orderBy]) : [];
  const checks = plans.flatMap((plan) => {
    const { index, name, typing, existing, settings } = plan;
    const { value, misfit } = convert(dialect, stageColumn(index), typing);
    const checks: Check[] = misfit ? [{ plan, kind: 'misfit', when: misfit, ...misfitWords(inputs, plan) }] : [];
    const shortened = keyParts.includes(name) && shortenedKey(dialect, plan);
    if (shortened) {
      const reason = `${dialect.literal(`${name}: "`)} || ${stageColumn(index)} || ${dialect.literal(`" ${SHORTENED}`)}`;
      checks.push({ plan, kind: 'shortened', when: shortened, reason });
    }
    const why = keys.includes(name)
      ? 'is part of the key'
      : name === dating && !inputs.feed.transformSql
        ? 'says when the version begins'
        : settings.required
          ? 'is required'
          : existing?.nullable === false && 'is NOT NULL';
    const gaps =
      inputs.staged.filled[index] !== inputs.staged.rows || typing.profile.tallies.some(({ form }) => form === 'null');
    if (why && gaps)
      checks.push({
        plan,
        kind: 'empty',
        when: `${value} IS NULL`,
        reason: dialect.literal(`${name} has no value, but ${why}`),
      });
    return checks;
  });
  // A column may have become text since, and what was rejected stays so until the feed is replayed.
  const [plan] = plans;
  if (!plan || !inputs.replayed?.rejects) return checks;
  const when = `"_ROW" IN (${rejectedIn(dialect, inputs.state.id)})`;
  return [...checks, { plan, kind: 'before', when, reason: "'It was rejected when the file loaded.'" }];
}

async function count(inputs: CompareInputs, checks: Check[]): Promise<{ total: number; each: number[] }> {
  if (checks.length === 0) return { total: inputs.staged.broken, each: [] };
  const flags = checks.map(({ when }, index) => `${cases([[when, '1']], '0')} AS F${index}`);
  const names = checks.map((_, index) => `F${index}`);
  const [row = {}] = await inputs.warehouse.query(
    `SELECT SUM(GREATEST(0, ${names.join(', ')})) AS "TOTAL", ${names.map((name) => `SUM(${name}) AS ${name}`).join(', ')}
FROM (SELECT ${flags.join(', ')} FROM ${inputs.stage} WHERE ${WHOLE_ROWS})`,
  );
  return { total: inputs.staged.broken + Number(row.TOTAL ?? 0), each: names.map((name) => Number(row[name] ?? 0)) };
}

function finding({ plan: { name, typing }, kind }: Check, found: number, rows: number): string {
  if (kind === 'before') return `${found} of ${rows} rows were rejected before`;
  if (kind === 'empty') return `${name} must have a value, but has none in ${found} of ${rows} rows`;
  if (kind === 'shortened')
    return `in ${found} of ${rows} rows, ${name} is written like 4.00638E+12, which ${SHORTENED}`;
  const misfits = misfitsOf(typing);
  const first = misfits.find(({ form }) => form === 'code') ?? misfits[0];
  const cause = first && misfitCause(first, typing.type);
  const shown = first ? ` (${example(first)}${cause ? `, ${cause}` : ''})` : '';
  return `${name} is ${aType(typing.type)}, but ${found} of ${rows} values ${found === 1 ? 'does' : 'do'} not fit${shown}`;
}

/** Text, unless a wider type holds every value: a column that `ignore` has frozen was not offered one. */
function roomier(plan: ColumnPlan, frozen: boolean): ColumnPlan {
  const wider = frozen && planColumn(plan, false);
  return wider && misfitsOf(wider.typing).length === 0 ? wider : asText(plan);
}

/**
 * Finds the rows that do not fit. A column with too many misfits, or with any code among its numbers, is planned as
 * text and holds the file. With `frozen`, even one that has a code keeps its type while few enough rows are rejected.
 */
export async function findRejects(
  inputs: CompareInputs,
  given: ColumnPlan[],
  keys: string[],
  frozen: boolean,
): Promise<Rejects> {
  const { feed, staged } = inputs;
  const limit = rejectLimit(feed, staged.rows + (inputs.layout.erased?.rows ?? 0));
  let checks = checksOf(inputs, given, keys);
  let counts = await count(inputs, checks);
  const failing = checks.filter((_, index) => counts.each[index]);
  const holds: Hold[] = [];
  const texts = new Map<ColumnPlan, number>();
  for (const [index, check] of checks.entries()) {
    const { plan, kind } = check;
    const found = counts.each[index] ?? 0;
    const coded =
      !frozen && isNumeric(plan.typing.type.kind) && plan.profile.tallies.some(({ form }) => form === 'code');
    if (kind !== 'misfit' || plan.settings.type || plan.settings.format || !(coded || found > limit)) continue;
    texts.set(plan, found);
    // A stray value is more likely a mistake than a sign that the column is text.
    const mends = [
      ...(coded ? [`declare the column's type as ${plan.typing.type.kind}`] : []),
      found + staged.broken > limit ? `set maxRejected: ${found + staged.broken}` : 'leave maxRejected as it is',
    ];
    const advice = `To reject ${found === 1 ? 'that row' : 'those rows'} and load the rest, ${mends.join(', ')}, and retry the file`;
    const remedies = found <= staged.rows / 100 ? [byHand(advice)] : [];
    holds.push(question('to-text', plan.name, finding(check, found, staged.rows), ...remedies));
  }
  const plans = given.map((plan) => (texts.has(plan) ? roomier(plan, frozen) : plan));
  if (texts.size > 0) {
    checks = checksOf(inputs, plans, keys);
    counts = await count(inputs, checks);
  }

  const { total, each } = counts;
  if (total > limit) {
    const findings = checks.flatMap((check, index) => (each[index] ? [finding(check, each[index], staged.rows)] : []));
    if (staged.broken > 0) findings.unshift(await brokenFinding(inputs));
    const found = `${total} of ${staged.rows} rows would be rejected, and maxRejected allows ${limit}: ${findings.slice(0, 3).join('; ')}`;
    holds.push({ ...question('rejected-rows', undefined, found), digest: await digestOf(inputs, checks, total) });
  }
  const reasons = checks.filter((_, index) => each[index]).map(({ when, reason }): [string, string] => [when, reason]);
  return {
    plans,
    count: total,
    failing,
    holds,
    misfits: texts.size > 0 ? Object.fromEntries([...texts].map(([{ name }, found]) => [name, found])) : undefined,
    reason: total > 0 ? cases([[`NOT ${WHOLE_ROWS}`, '"_PROBLEM"'], ...reasons]) : undefined,
  };
}

/** The same for files whose rejected rows have the same text, wherever they stand. */
async function digestOf(inputs: CompareInputs, checks: Check[], total: number): Promise<string | undefined> {
  if (total > DIGESTED) return undefined;
  const rejected = [`NOT ${WHOLE_ROWS}`, ...checks.map(({ when }) => `(${when})`)].join(' OR ');
  const rows = await inputs.warehouse.query(
    `SELECT MD5(${rawSql(inputs)}) AS D FROM ${inputs.stage} WHERE ${rejected}`,
  );
  return idFor('c', ...rows.map(({ D }) => String(D)).sort()).slice(2);
}

async function brokenFinding({ warehouse, stage, staged, files }: CompareInputs): Promise<string> {
  const [first] = await warehouse.query(
    `SELECT "_ROW", "_PROBLEM" FROM ${stage} WHERE NOT ${WHOLE_ROWS} ORDER BY "_ROW" LIMIT 1`,
  );
  return `${staged.broken} cannot be read as rows of this table (${stagedRow(files, Number(first?._ROW))}: ${first?._PROBLEM})`;
}

/** Each file's share of a stage's rejected rows. */
export async function rejectsByFile(
  { warehouse, feed, stage, files, together }: CompareInputs,
  { reason }: Rejects,
): Promise<{ records?: { rowsRejected: number }[]; oddFile?: number }> {
  if (files.length === 1 || !reason) return {};
  const rows = await warehouse.query(
    `SELECT F, COUNT(*) AS N FROM (SELECT ${fileIndexSql('"_ROW"')} AS F FROM ${stage} WHERE ${reason} IS NOT NULL) GROUP BY F`,
  );
  const counts = new Map(rows.map(({ F, N }) => [Number(F), Number(N)]));
  const records = files.map((_, index) => ({ rowsRejected: counts.get(index) ?? 0 }));
  const odd = files.findIndex(({ rows = 0 }, index) => (counts.get(index) ?? 0) > rejectLimit(feed, rows));
  return { records, oddFile: together || odd < 0 ? undefined : odd };
}
