import { keepRejectedSql, keepRescuedSql } from '../../ledger/unfit-rows.ts';
import type { TypedName } from '../../model/columns.ts';
import { qualified, quote } from '../../model/object-names.ts';
import type { CompareInputs } from '../inputs.ts';
import { withoutPath } from '../values/path-columns.ts';
import { byFileSql, rowInFileSql, stageColumn, WHOLE_ROWS } from '../values/stage-columns.ts';
import { lineSql } from '../values/staged-lines.ts';
import { cases, trimmed } from '../values/text-sql.ts';
import { deletionStatements } from './modes/deleted-keys.ts';
import { planRows } from './modes/index.ts';
import { assignments, type Movement, type RowPlan } from './modes/plan.ts';
import { replacedStatement } from './replaced.ts';

export function insertedValues(inputs: CompareInputs, { outflow }: Movement, more: string[]): [string, string][] {
  return [...assignments(inputs, outflow), ...more.map((name): [string, string] => [name, `S.${quote(name)}`])];
}

export function updatedValues(inputs: CompareInputs, { outflow }: Movement, { updates }: RowPlan): [string, string][] {
  const provenance = updates?.credits ? assignments(inputs, { ...outflow, columns: [] }) : [];
  return [...(updates?.set ?? []), ...provenance];
}

/** The plan of the feed's mode, as DML on the target. */
function planStatements(inputs: CompareInputs, movement: Movement, plan: RowPlan): string[] {
  const target = qualified(inputs.feed.target);
  const clears = plan.clears.map(
    ({ rows, on }) => `DELETE FROM ${target} AS T${rows ? ` USING (${rows}) AS D` : ''} WHERE ${on}`,
  );
  const inserts = plan.inserts.map(({ when, more }) => {
    const all = insertedValues(inputs, movement, more);
    return {
      when,
      names: all.map(([name]) => quote(name)).join(', '),
      values: all.map(([, value]) => value).join(', '),
    };
  });
  if (!plan.match) {
    return [
      ...clears,
      ...inserts.map(
        ({ names, values }) => `INSERT INTO ${target} (${names})\nSELECT ${values} FROM (${plan.rows}) AS S`,
      ),
    ];
  }
  const set = updatedValues(inputs, movement, plan).map(([name, value]) => `${quote(name)} = ${value}`);
  const merge = [
    `MERGE INTO ${target} AS T USING (${plan.rows}) AS S ON ${plan.match}`,
    ...(plan.deletes ? [`WHEN MATCHED AND ${plan.deletes} THEN DELETE`] : []),
    ...(plan.updates && set.length > 0
      ? [`WHEN MATCHED AND ${plan.updates.when} THEN UPDATE SET ${set.join(', ')}`]
      : []),
    ...inserts.map(
      ({ when, names, values }) => `WHEN NOT MATCHED AND ${when} THEN INSERT (${names}) VALUES (${values})`,
    ),
  ];
  return [...clears, merge.join('\n')];
}

/** A row's text: as the cleaning stream kept it, or else its fields joined again. */
export function rawSql({ warehouse: { dialect }, layout, fromPath }: CompareInputs): string {
  const delimiter = dialect.literal(layout.delimiter);
  const fields = layout.headers.map((_, index) => {
    const field = stageColumn(index);
    const special = [delimiter, `'"'`, 'CHR(10)'].map((text) => `CONTAINS(${field}, ${text})`).join(' OR ');
    return cases([[special, `'"' || REPLACE(${field}, '"', '""') || '"'`]], `COALESCE(${field}, '')`);
  });
  return `COALESCE(${cases([[`NOT ${WHOLE_ROWS}`, `NULLIF("_RAW", '')`]])}, CONCAT_WS(${delimiter}, ${withoutPath({ fromPath }, fields).join(', ')}))`;
}

/** The DML that accounts for every row of the stage: into the target, or into `REJECTED`. With `stored`, the table's columns, it keeps what it replaces. */
export function rowStatements(inputs: CompareInputs, movement: Movement, stored?: TypedName[]): string[] {
  const { warehouse, feed, files, stage } = inputs;
  const { dialect } = warehouse;
  const { rejects, rescued } = movement;
  const id = byFileSql(
    dialect,
    files.map((file) => dialect.literal(file.id)),
    '"_ROW"',
  );
  const row = rowInFileSql(files, '"_ROW"');
  const plan = planRows(inputs, movement, qualified(feed.target));
  const statements = [
    ...(stored ? [replacedStatement(inputs, movement, plan, stored)] : []),
    ...planStatements(inputs, movement, plan),
    ...deletionStatements(inputs, movement),
  ];

  if (rejects.reason) {
    statements.push(
      keepRejectedSql(
        feed.target,
        `SELECT ${id} AS L, ${row} AS N, ${lineSql(files)} AS AT_LINE, "_WHY" AS WHY, ${rawSql(inputs)} AS RAW
FROM (SELECT *, ${rejects.reason} AS "_WHY" FROM ${stage}) AS S WHERE "_WHY" IS NOT NULL`,
      ),
    );
  }
  if (rescued.length > 0) {
    const columns = rescued.map(({ index }) => stageColumn(index));
    const names = rescued.map(({ index, name }) => `WHEN 'C${index + 1}' THEN ${dialect.literal(name)}`);
    const value = feed.csv.trim === false ? 'V' : trimmed(dialect, 'V');
    statements.push(
      keepRescuedSql(
        dialect,
        feed.target,
        `SELECT ${id} AS L, ${row} AS N, CASE C ${names.join(' ')} END AS "NAME", ${value} AS "TEXT"
FROM (SELECT "_ROW", ${columns.join(', ')} FROM ${stage}${rejects.reason ? ` WHERE ${rejects.reason} IS NULL` : ''})
UNPIVOT (V FOR C IN (${columns.join(', ')})) WHERE ${value} <> ''`,
      ),
    );
  }
  return statements;
}
