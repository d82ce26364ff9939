import type { RowCounts } from '../../model/records.ts';
import { senderKey } from '../../model/scope.ts';
import { strategyOf } from '../../model/strategy.ts';
import { FILE, repeats } from '../commit/modes/batch-keys.ts';
import { currentRows } from '../commit/modes/history.ts';
import { overwritten } from '../commit/modes/index.ts';
import { listOf, type Movement, type RowPlan } from '../commit/modes/plan.ts';
import type { CompareInputs } from '../inputs.ts';
import { fileIndexSql } from '../values/stage-columns.ts';
import { isLonePart } from './lone-part.ts';
import { droppedRows, dropWarning, shrinks } from './losses.ts';

const OUTCOMES = ['given', 'inserted', 'updated', 'deleted', 'absent', 'listed', 'odd'] as const;

export interface BatchEffects {
  counts: RowCounts;
  byFile: (RowCounts & { warnings: string[] })[];
  /** For each file, the columns that some of its rows are silent about, if any file has such rows. */
  silent?: string[][];
  /** The first file that must go alone. */
  oddFile?: number;
  empties: boolean;
}

function tallySql(inputs: CompareInputs, movement: Movement, plan: RowPlan, table: string): string {
  const { outflow, rejects, unsure } = movement;
  const parts = [
    `SELECT ${FILE} AS "_FILE", 'given' AS "_OUTCOME", 1 AS "_ROWS" FROM (${outflow.select}) AS O`,
    ...(plan.tally ? [`SELECT * FROM (${plan.tally}) AS X`] : []),
    ...repeats(inputs, movement),
    // No load has these paths, but a replay may have carried such rows over.
    ...overwritten(inputs).map(({ on }) => `SELECT 0, 'odd', 1 FROM ${table} AS T WHERE ${on}`),
    ...(movement.scope?.columns
      ? [
          `SELECT F, 'listed', 1 FROM (SELECT DISTINCT ${listOf(movement.keys)}, ${FILE} AS F FROM (${movement.listed}) AS L) AS L`,
        ]
      : []),
    ...(unsure
      ? [`SELECT ${fileIndexSql('"_ROW"')}, 'odd', 1 FROM ${inputs.stage} WHERE ${rejects.reason} IS NOT NULL`]
      : []),
  ];
  const sums = OUTCOMES.map(
    (name) => `SUM(CASE WHEN "_OUTCOME" = '${name}' THEN "_ROWS" END) AS "${name.toUpperCase()}"`,
  );
  const dropped = droppedRows(inputs, movement);
  const current = strategyOf(inputs.feed).keepsVersions ? currentRows(table) : table;
  return `SELECT X.*${dropped ? ', D."DROPPED", D."EXAMPLE"' : ''}, (SELECT COUNT(*) FROM ${table} AS R) AS "ALL", (SELECT COUNT(*) FROM ${current} AS R) AS "CURRENT"
FROM (SELECT "_FILE", ${sums.join(', ')} FROM (${parts.join('\nUNION ALL ')}\nUNION ALL SELECT 0, NULL, 0) AS U GROUP BY "_FILE") AS X
${dropped ? `LEFT JOIN (${dropped}) AS D ON D."_FILE" = X."_FILE"` : ''}`;
}

/** Files that leave keys out share a batch only if they leave out the same. Any one may have a placeholder. */
async function silencesOf(
  { warehouse, files }: CompareInputs,
  { stage, columns }: NonNullable<Movement['gaps']>,
): Promise<string[][]> {
  const counts = columns.map(({ silent }, at) => `COUNT(CASE WHEN ${silent} THEN 1 END) AS N${at}`);
  const rows = await warehouse.query(
    `SELECT ${fileIndexSql('"_ROW"')} AS F, ${counts.join(', ')} FROM ${stage} GROUP BY 1`,
  );
  const found = new Map(rows.map((row) => [Number(row.F), row]));
  return files.map((_, file) =>
    columns.filter(({ unsure }, at) => unsure || Number(found.get(file)?.[`N${at}`]) > 0).map(({ name }) => name),
  );
}

/** What each file of a batch would do in its turn, by one query. A file that would be held for it is odd. */
export async function batchEffects(
  inputs: CompareInputs,
  movement: Movement,
  plan: RowPlan,
  table: string,
): Promise<BatchEffects> {
  const { warehouse, feed, files, memory } = inputs;
  const { keepsVersions, replaces } = strategyOf(feed);
  // Without numbers, nothing says which file a row is from.
  const rows = movement.outflow.numbered ? await warehouse.query(tallySql(inputs, movement, plan, table)) : [];
  const found = new Map(rows.map((row) => [Number(row._FILE), row]));
  const counts = { rowsInserted: 0, rowsUpdated: 0, rowsDeleted: 0, rowsUnchanged: 0 };
  let oddFile = movement.outflow.numbered ? undefined : 0;
  const silent = movement.gaps && (await silencesOf(inputs, movement.gaps));
  const lasts = new Map<string, string>();
  const byFile = files.map(({ file, scope, previous }, at) => {
    const row = found.get(at) ?? {};
    const count = (name: string): number => Number(row[name] ?? 0);
    const [rowsInserted, rowsUpdated] = [count(plan.tally ? 'INSERTED' : 'GIVEN'), count('UPDATED')];
    const rowsDeleted = count('DELETED') + count('ABSENT');
    const rowsUnchanged = Math.max(0, count('GIVEN') - rowsInserted - rowsUpdated - (replaces ? 0 : count('DELETED')));
    const before = movement.scope?.columns
      ? count('LISTED') - rowsInserted + count('ABSENT')
      : Number(rows[0]?.CURRENT) + counts.rowsInserted - counts.rowsDeleted;
    // Its path still says which rows it removes.
    if (feed.scope && count('GIVEN') === 0) oddFile ??= at;
    const isShort = replaces
      ? shrinks(rowsDeleted, rowsInserted)
      : shrinks(before, before - count('ABSENT') + rowsInserted);
    const last = lasts.get(senderKey(scope)) ?? (previous ?? memory.last)?.file;
    lasts.set(senderKey(scope), file);
    if (count('ODD') > 0 || isShort || isLonePart(feed, last, file, rowsDeleted)) oddFile ??= at;
    const own = { rowsInserted, rowsUpdated, rowsDeleted, rowsUnchanged };
    for (const name of Object.keys(own) as (keyof RowCounts)[]) counts[name] += own[name];
    const warnings =
      count('DROPPED') > 0 && !silent?.[at]?.length
        ? [dropWarning(inputs, movement, count('DROPPED'), String(row.EXAMPLE))]
        : [];
    return { ...own, warnings };
  });
  const empties = Number(rows[0]?.ALL) + counts.rowsInserted === (keepsVersions ? 0 : counts.rowsDeleted);
  return { counts, byFile, silent, oddFile, empties };
}
