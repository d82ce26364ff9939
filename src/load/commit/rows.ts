import { matching } from '../../ledger/rows.ts';
import { ledger } from '../../ledger/tables.ts';
import { DriftlineError } from '../../model/errors.ts';
import { displayName, qualified, quote } from '../../model/object-names.ts';
import type { ColumnPlan } from '../../schema/column-plan.ts';
import type { CompareInputs } from '../compare/inputs.ts';
import type { Outflow } from '../compare/outflow.ts';
import type { Rejects } from '../compare/rejects.ts';
import { arrivedAfter } from '../history.ts';
import { stageColumn } from '../values/stage-columns.ts';
import { cases, trimmed } from '../values/text-sql.ts';

export interface Movement {
  outflow: Outflow;
  rejects: Rejects;
  /** Columns that the table is not to get. */
  rescued: ColumnPlan[];
  keys: string[];
  /** Columns that the file lacks, which a merge leaves as they are. */
  untouched: string[];
}

/** Each target column, and its value in terms of the outflow `S`. */
export function assignments(
  { warehouse: { dialect }, state, managed }: CompareInputs,
  { columns, numbered }: Outflow,
): [string, string][] {
  const own: [string, string][] = [
    ['_LOAD_ID', dialect.literal(state.id)],
    ['_SOURCE_FILE', dialect.literal(state.file)],
    ['_SOURCE_ROW', numbered ? 'S."_SOURCE_ROW"' : 'NULL'],
    ['_LOADED_AT', dialect.now()],
  ];
  return [...columns.map(({ name }): [string, string] => [name, `S.${quote(name)}`]), ...(managed ? own : [])];
}

/** Without row numbers there is no later row to prefer, so a transform must give each key once, and never NULL. */
async function checkKeys(
  { warehouse, feed }: CompareInputs,
  { select, numbered }: Outflow,
  keys: string[],
): Promise<void> {
  const list = keys.map(quote).join(', ');
  const faults = [...keys.map((key) => `${quote(key)} IS NULL`), ...(numbered ? [] : ['COUNT(*) > 1'])];
  const [row] = await warehouse.query(
    `SELECT ${list} FROM (${select}) AS S GROUP BY ${list} HAVING ${faults.join(' OR ')} LIMIT 1`,
  );
  if (!row) return;
  const fault = Object.values(row).includes(null)
    ? 'a row with no key. Filter such rows out in it'
    : `the key ${JSON.stringify(Object.values(row))} more than once. Select _SOURCE_ROW in it, so that the later row can win`;
  throw new DriftlineError(`The transform ${feed.transform} returns ${fault}.`);
}

function sameKey(keys: string[], other: string): string {
  return keys.map((key) => `${other}.${quote(key)} = S.${quote(key)}`).join(' AND ');
}

/** The rows that a merge into `target` takes, one to a key, and what it sets in a row that is there. */
export function mergeParts(
  inputs: CompareInputs,
  { outflow, keys, untouched }: Movement,
  target: string,
): { source: string; updates: [string, string][] } {
  const { warehouse, feed, history, managed, state } = inputs;
  const updates = assignments(inputs, outflow).filter(([name]) => !keys.includes(name) && !untouched.includes(name));
  const last = `QUALIFY ROW_NUMBER() OVER (PARTITION BY ${keys.map(quote).join(', ')} ORDER BY "_SOURCE_ROW" DESC) = 1`;
  let source = `SELECT * FROM (${outflow.select}) AS O ${outflow.numbered ? last : ''}`;
  if (history.newer && managed) {
    const table = matching(warehouse.dialect, 'LOADS', { TARGET: displayName(feed.target) });
    const newer = `SELECT "ID" FROM ${ledger('LOADS')} WHERE ${table} AND ${arrivedAfter(warehouse.dialect, state)}`;
    const rows = `SELECT ${keys.map(quote).join(', ')} FROM ${target} WHERE "_LOAD_ID" IN (${newer})`;
    source = `SELECT S.* FROM (${source}) AS S WHERE NOT EXISTS (SELECT 1 FROM (${rows}) AS N WHERE ${sameKey(keys, 'N')})`;
  }
  return { source, updates: managed || !history.newer ? updates : [] };
}

function mergeSql(inputs: CompareInputs, movement: Movement): string {
  const target = qualified(inputs.feed.target);
  const all = assignments(inputs, movement.outflow);
  const { source, updates } = mergeParts(inputs, movement, target);
  return `MERGE INTO ${target} AS T USING (${source}) AS S ON ${sameKey(movement.keys, 'T')}
${updates.length > 0 ? `WHEN MATCHED THEN UPDATE SET ${updates.map(([name, value]) => `${quote(name)} = ${value}`).join(', ')}` : ''}
WHEN NOT MATCHED THEN INSERT (${all.map(([name]) => quote(name)).join(', ')}) VALUES (${all.map(([, value]) => value).join(', ')})`;
}

function insertSql(inputs: CompareInputs, outflow: Outflow): string {
  const all = assignments(inputs, outflow);
  return `INSERT INTO ${qualified(inputs.feed.target)} (${all.map(([name]) => quote(name)).join(', ')})
SELECT ${all.map(([, value]) => value).join(', ')} FROM (${outflow.select}) AS S`;
}

/** A row's text: as the cleaning stream kept it, or else its fields joined again. */
function rawSql({ warehouse: { dialect }, layout }: CompareInputs): string {
  const delimiter = dialect.literal(layout.delimiter);
  const fields = layout.headers.map((_, index) => {
    const field = stageColumn(index);
    const special = [delimiter, `'"'`, 'CHR(10)'].map((text) => `CONTAINS(${field}, ${text})`).join(' OR ');
    return cases([[special, `'"' || REPLACE(${field}, '"', '""') || '"'`]], `COALESCE(${field}, '')`);
  });
  return `COALESCE(NULLIF("_RAW", ''), CONCAT_WS(${delimiter}, ${fields.join(', ')}))`;
}

/** The DML that accounts for every row of the stage: into the target, or into `REJECTED`. */
export async function rowStatements(inputs: CompareInputs, movement: Movement): Promise<string[]> {
  const { warehouse, feed, state, stage } = inputs;
  const { dialect } = warehouse;
  const { outflow, rejects, rescued, keys } = movement;
  const target = qualified(feed.target);
  const id = dialect.literal(state.id);
  const statements: string[] = [];

  if (feed.mode === 'replace') statements.push(`DELETE FROM ${target}`);
  else if (feed.onOverwrite === 'replace')
    statements.push(`DELETE FROM ${target} WHERE "_SOURCE_FILE" = ${dialect.literal(state.file)}`);
  if (feed.mode === 'merge' && feed.transformSql) await checkKeys(inputs, outflow, keys);
  statements.push(feed.mode === 'merge' ? mergeSql(inputs, movement) : insertSql(inputs, outflow));

  if (rejects.reason) {
    statements.push(`INSERT INTO ${ledger('REJECTED')} ("LOAD_ID", "SOURCE_ROW", "REASON", "RAW")
SELECT ${id}, "_ROW", "_WHY", ${rawSql(inputs)} FROM (SELECT *, ${rejects.reason} AS "_WHY" FROM ${stage}) AS S WHERE "_WHY" IS NOT NULL`);
  }
  if (rescued.length > 0) {
    const columns = rescued.map(({ index }) => stageColumn(index));
    const names = rescued.map(({ index, name }) => `WHEN 'C${index + 1}' THEN ${dialect.literal(name)}`);
    const value = feed.csv.trim === false ? 'V' : trimmed(dialect, 'V');
    statements.push(`INSERT INTO ${ledger('RESCUED')} ("LOAD_ID", "TARGET", "SOURCE_ROW", "COLUMN_NAME", "VALUE")
SELECT ${id}, ${dialect.literal(displayName(feed.target))}, "_ROW", CASE C ${names.join(' ')} END, ${value}
FROM (SELECT "_ROW", ${columns.join(', ')} FROM ${stage}${rejects.reason ? ` WHERE ${rejects.reason} IS NULL` : ''})
UNPIVOT (V FOR C IN (${columns.join(', ')})) WHERE ${value} <> ''`);
  }
  return statements;
}
