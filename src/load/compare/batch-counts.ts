import type { RowCounts } from '../../model/records.ts';
import { turnsOf } from '../commit/modes/merge.ts';
import type { Movement } from '../commit/modes/plan.ts';
import type { CompareInputs } from '../inputs.ts';

/** What each file of a merged batch would have done to `table` in its turn. */
export async function countsByFile(inputs: CompareInputs, movement: Movement, table: string): Promise<RowCounts[]> {
  const { warehouse, files } = inputs;
  const counts = ['inserted', 'updated'].map(
    (name) => `COUNT(CASE WHEN "_OUTCOME" = '${name}' THEN 1 END) AS "${name.toUpperCase()}"`,
  );
  const rows = await warehouse.query(
    `SELECT "_FILE" AS F, SUM("_COPIES") AS "GIVEN", ${counts.join(', ')} FROM (${turnsOf(inputs, movement, table)}) AS X GROUP BY "_FILE"`,
  );
  const byFile = new Map(rows.map((row) => [Number(row.F), row]));
  return files.map((_, index) => {
    const count = (name: string): number => Number(byFile.get(index)?.[name] ?? 0);
    const [rowsInserted, rowsUpdated] = [count('INSERTED'), count('UPDATED')];
    return { rowsInserted, rowsUpdated, rowsDeleted: 0, rowsUnchanged: count('GIVEN') - rowsInserted - rowsUpdated };
  });
}
