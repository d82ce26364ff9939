// The rows that cannot be read, and each cell that does not fit, whether or not another in its row does.

import { WITHHELD } from '../../formats/screen/rows.ts';
import { chunks } from '../../model/parallel.ts';
import { MOST_PROBLEMS, type Problem } from '../../model/problems.ts';
import { counted } from '../../model/text.ts';
import type { ColumnPlan } from '../../schema/column-plan.ts';
import { misfitsOf } from '../../schema/values/fit.ts';
import { sentence, wanted } from '../../wording/demands.ts';
import type { Check } from '../commit/modes/plan.ts';
import type { CompareInputs } from '../inputs.ts';
import type { StagedFile } from '../staged-files.ts';
import { ROWS_PER_FILE, stageColumn, WHOLE_ROWS } from '../values/stage-columns.ts';
import { locate } from './places.ts';

const LONGEST_VALUE = 200;

function expectation({ typing, settings }: ColumnPlan): string {
  const { type, reading } = typing;
  const usual = reading.order && { DMY: 'day first', MDY: 'month first' }[reading.order];
  const what = wanted(type, { decimal: reading.decimal, format: settings.format ?? usual });
  const isTooFine = type.kind === 'decimal' && misfitsOf(typing).some(({ scale }) => scale > type.scale);
  const room = 'digits' in type ? type.digits - (type.kind === 'decimal' ? type.scale : 0) : Number.POSITIVE_INFINITY;
  const limits = [
    isTooFine && counted(type.scale, 'decimal'),
    misfitsOf(typing).some(({ whole }) => whole > room) && `${counted(room, 'digit')} before any decimals`,
  ].filter(Boolean);
  return limits.length > 0 ? `${what}, with at most ${limits.join(' and ')}` : what;
}

export function reasonOf({ kind, plan }: Check, cause = ''): string {
  if (kind === 'empty') return 'A value is required.';
  if (kind === 'shortened')
    return 'A spreadsheet has cut off the last digits. Format the column as text, and export it again.';
  return `It must be ${expectation(plan)}.${cause ? ` ${sentence(`found: ${cause}`)}` : ''}`;
}

/** A cell of the stage as a problem. Protected columns are hashed there, and even that is left out. */
function cellProblem(
  { files, layout }: CompareInputs,
  staged: number,
  { index, header, name, settings }: ColumnPlan,
  value: string | undefined,
  reason: string,
): Problem {
  const { protection } = layout;
  const isWithheld = settings.protect !== undefined || protection?.hashed.includes(index) === true;
  // A dropped column is in the sender's file, and not in the stage.
  const place = protection?.headers ? protection.headers.indexOf(header) : index;
  const file = files[Math.floor(staged / ROWS_PER_FILE)] as StagedFile;
  const column = layout.headerless || !header ? `column ${(place < 0 ? index : place) + 1}` : header || name;
  const shown = value ? (isWithheld ? { withheld: true as const } : { value }) : {};
  return { ...locate(files, file, staged % ROWS_PER_FILE, place < 0 ? undefined : place), column, ...shown, reason };
}

async function valuesAt(
  { warehouse, stage }: CompareInputs,
  plan: ColumnPlan,
  rows: number[],
): Promise<Map<number, string>> {
  const values = new Map<number, string>();
  for (const some of chunks(rows, 10_000)) {
    const found = await warehouse.query(
      `SELECT "_ROW", LEFT(${stageColumn(plan.index)}, ${LONGEST_VALUE}) AS V FROM ${stage} WHERE "_ROW" IN (${some.join(', ')})`,
    );
    for (const { _ROW, V } of found) values.set(Number(_ROW), String(V ?? ''));
  }
  return values;
}

export function headersOf(plans: (ColumnPlan | undefined)[]): string | undefined {
  return plans.flatMap((plan) => plan?.header || []).join(', ') || undefined;
}

/** One problem for each of these rows of the stage, with its cell if the reason is about a single column of the file. */
export async function rowProblems(
  inputs: CompareInputs,
  plans: (ColumnPlan | undefined)[],
  rows: number[],
  reason: string,
): Promise<Problem[]> {
  const { files } = inputs;
  const [plan] = plans.length === 1 ? plans : [];
  const values = plan && (await valuesAt(inputs, plan, rows));
  return rows.map((staged) => {
    if (plan) return cellProblem(inputs, staged, plan, values?.get(staged), reason);
    const file = files[Math.floor(staged / ROWS_PER_FILE)] as StagedFile;
    return { ...locate(files, file, staged % ROWS_PER_FILE), column: headersOf(plans), reason };
  });
}

/** In the file's order. It gives one more than a report lists, if there are more. */
export async function cellProblems(inputs: CompareInputs, checks: Check[]): Promise<Problem[]> {
  const { warehouse, stage, files } = inputs;
  const cut = (text: string): string => `LEFT(${text}, ${LONGEST_VALUE})`;
  const selects = [
    `SELECT "_ROW", -1 AS C, -1 AS K, ${cut('"_RAW"')} AS V, "_PROBLEM" AS WHY FROM ${stage} WHERE NOT ${WHOLE_ROWS}`,
    ...checks.map(
      ({ plan: { index }, when, cause = "''" }, at) =>
        `SELECT "_ROW", ${index}, ${at}, ${cut(stageColumn(index))}, ${cause} FROM ${stage} WHERE ${WHOLE_ROWS} AND (${when})`,
    ),
  ];
  // A value that does not fit also leaves its cell without one.
  const rows = await warehouse.query(`SELECT * FROM (${selects.join('\nUNION ALL ')}) AS P
QUALIFY ROW_NUMBER() OVER (PARTITION BY "_ROW", C ORDER BY K) = 1 ORDER BY "_ROW", C LIMIT ${MOST_PROBLEMS + 1}`);
  return rows.map(({ _ROW, K, V, WHY }): Problem => {
    const [staged, check, value] = [Number(_ROW), checks[Number(K)], V ? String(V) : undefined];
    if (check) return cellProblem(inputs, staged, check.plan, value, reasonOf(check, String(WHY ?? '')));
    const file = files[Math.floor(staged / ROWS_PER_FILE)] as StagedFile;
    const shown = value === WITHHELD ? { withheld: true as const } : { value };
    return { ...locate(files, file, staged % ROWS_PER_FILE), ...shown, reason: `The row cannot be read: ${WHY}.` };
  });
}
