import type { RowCounts } from '../../model/records.ts';
import { strategyOf } from '../../model/strategy.ts';
import { changes, isFound, listOf, type Movement, sameKey } from '../commit/modes/plan.ts';
import type { CompareInputs } from '../inputs.ts';
import { fileIndexSql } from '../values/stage-columns.ts';
import { cases } from '../values/text-sql.ts';

/** Whether the stage holds several files that are merged at once, though each is a load of its own. */
export function isMergedBatch({ feed, files, together }: CompareInputs): boolean {
  return strategyOf(feed).commit === 'merge' && files.length > 1 && !together;
}

/** What each file of such a batch would have done to `table` in its turn. */
export async function countsByFile(inputs: CompareInputs, movement: Movement, table: string): Promise<RowCounts[]> {
  const { warehouse, files } = inputs;
  const { marked, keys } = movement;
  const differs = (old: string): string => cases([[changes(warehouse.dialect, movement, old), "'updated'"]]);
  const outcome = cases(
    ['P', 'T'].map((old) => [isFound(keys, old), differs(old)]),
    "'inserted'",
  );
  const rows =
    await warehouse.query(`WITH "_ROWS" AS (SELECT *, ${fileIndexSql('"_SOURCE_ROW"')} AS "_FILE" FROM (${marked}) AS O),
"_WINNERS" AS (SELECT *, COUNT(*) OVER (PARTITION BY ${listOf(keys)}, "_FILE") AS "_COPIES" FROM "_ROWS"
QUALIFY ROW_NUMBER() OVER (PARTITION BY ${listOf(keys)}, "_FILE" ORDER BY "_SOURCE_ROW" DESC) = 1),
"_TURNS" AS (SELECT *, ROW_NUMBER() OVER (PARTITION BY ${listOf(keys)} ORDER BY "_FILE") AS "_TURN" FROM "_WINNERS")
SELECT F, SUM(N) AS "GIVEN", COUNT(CASE WHEN X = 'inserted' THEN 1 END) AS "INSERTED", COUNT(CASE WHEN X = 'updated' THEN 1 END) AS "UPDATED"
FROM (SELECT S."_FILE" AS F, S."_COPIES" AS N, ${outcome} AS X FROM "_TURNS" AS S
LEFT JOIN "_TURNS" AS P ON ${sameKey(keys, 'P', 'S')} AND P."_TURN" = S."_TURN" - 1
LEFT JOIN ${table} AS T ON ${sameKey(keys, 'T', 'S')}) AS X GROUP BY F`);
  const byFile = new Map(rows.map((row) => [Number(row.F), row]));
  return files.map((_, index) => {
    const count = (name: string): number => Number(byFile.get(index)?.[name] ?? 0);
    const [rowsInserted, rowsUpdated] = [count('INSERTED'), count('UPDATED')];
    return { rowsInserted, rowsUpdated, rowsDeleted: 0, rowsUnchanged: count('GIVEN') - rowsInserted - rowsUpdated };
  });
}
