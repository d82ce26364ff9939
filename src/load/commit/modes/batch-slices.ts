import type { CompareInputs } from '../../inputs.ts';
import { byFileSql, ROWS_PER_FILE } from '../../values/stage-columns.ts';
import { FILE, withSteps } from './batch-keys.ts';
import { type Compared, listOf, type Movement, type RowPlan, sameSlice } from './plan.ts';

/**
 * Only the last file that has a slice is written, and the others are counted. With no `slices`, the table is one, and
 * even a file that leaves no rows replaces it.
 */
export function slicedBatch(inputs: CompareInputs, { outflow }: Movement, table: string, slices: Compared[]): RowPlan {
  const { warehouse, files } = inputs;
  const sent = `(SELECT *, ${FILE} AS "_FILE" FROM (${outflow.select}) AS O)`;
  const whole = slices.length === 0;
  const list = slices.map((slice) => `${listOf([slice])}, `).join('');
  const each = files.map((_, at) => `(${at}, 0)`).join(', ');
  const sizes = whole
    ? `SELECT "_FILE", SUM(N) AS "_ROWS" FROM (SELECT "_FILE", 1 AS N FROM ${sent} AS S
UNION ALL SELECT * FROM (VALUES ${each}) AS V (F, N)) AS U GROUP BY "_FILE"`
    : `SELECT ${list}"_FILE", COUNT(*) AS "_ROWS" FROM ${sent} AS S GROUP BY ${list}"_FILE"`;
  const inOrder = `OVER (${whole ? '' : `PARTITION BY ${listOf(slices)} `}ORDER BY "_FILE")`;
  const steps = {
    _TURNS: `SELECT *, LAG("_FILE") ${inOrder} AS "_BEFORE", LAG("_ROWS") ${inOrder} AS "_HAD" FROM (${sizes}) AS S`,
  };
  const stored = `${table} AS T JOIN (SELECT * FROM "_TURNS" WHERE "_BEFORE" IS NULL) AS D ON ${whole ? 'TRUE' : sameSlice(slices, 'T', 'D')}`;
  const rowOf = (file: string): string => `CAST(${file} AS BIGINT) * ${ROWS_PER_FILE}`;
  const load = byFileSql(
    warehouse.dialect,
    files.map(({ id }) => warehouse.dialect.literal(id)),
    rowOf('"_BEFORE"'),
  );
  const tally = [
    `SELECT "_FILE", 'inserted' AS "_OUTCOME", "_ROWS" FROM "_TURNS"`,
    `SELECT "_FILE", 'deleted', "_HAD" FROM "_TURNS" WHERE "_BEFORE" IS NOT NULL`,
    `SELECT D."_FILE", 'deleted', 1 FROM ${stored}`,
  ];
  const lasts = `SELECT ${list}MAX("_FILE") AS "_FILE" FROM ${sent} AS S GROUP BY ${listOf(slices)}`;
  return {
    clears: [whole ? { on: 'TRUE' } : { rows: lasts, on: sameSlice(slices, 'T', 'D') }],
    rows: whole
      ? `SELECT * FROM (${outflow.select}) AS O WHERE "_SOURCE_ROW" >= ${(files.length - 1) * ROWS_PER_FILE}`
      : `SELECT S.* FROM ${sent} AS S JOIN (${lasts}) AS D ON ${sameSlice(slices, 'S', 'D')} AND S."_FILE" = D."_FILE"`,
    inserts: [{ when: 'TRUE', more: [] }],
    replaced: withSteps(
      steps,
      `SELECT ${list}${load} AS "_LOAD_ID", ${rowOf('"_FILE"')} AS "_BY" FROM "_TURNS" WHERE "_BEFORE" IS NOT NULL
UNION ALL SELECT ${slices.map((slice) => `${listOf([slice], 'T')}, `).join('')}T."_LOAD_ID", ${rowOf('D."_FILE"')} FROM ${stored}`,
    ),
    tally: withSteps(steps, tally.join('\nUNION ALL ')),
    passing: { rows: outflow.select, more: [] },
  };
}
