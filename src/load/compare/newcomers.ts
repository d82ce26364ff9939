// A batch is read with one sender's habits. A new sender's first file may be in it if it shows the same.
import { isDeepStrictEqual } from 'node:util';
import { type ColumnPlan, learned, planColumn } from '../../schema/column-plan.ts';
import { matchHeaders } from '../../schema/match.ts';
import { type FeedMemory, memoriesByName } from '../../schema/memory.ts';
import { readingHolds } from '../../schema/policy.ts';
import { asSeenBy, habitsOf } from '../../schema/sender-memory.ts';
import type { CompareInputs } from '../inputs.ts';
import { profileByFile } from '../values/profile.ts';
import { fileIndexSql, stageColumn, WHOLE_ROWS } from '../values/stage-columns.ts';
import { fileColumns } from './columns.ts';
import { absentColumns, isNews } from './presence.ts';

/** The index of the first such file that would come out otherwise alone. `plans` are for all of the stage's columns. */
export async function oddNewcomer(inputs: CompareInputs, plans: ColumnPlan[]): Promise<number | undefined> {
  const { warehouse, files, stage, staged, history, memories, layout, known, feed } = inputs;
  const places = files.flatMap(({ isNewcomer }, at) => (isNewcomer ? at : []));
  if (places.length === 0 || files.length === 1 || !history.sharedMemory) return undefined;
  const memory = asSeenBy(history.sharedMemory, undefined);
  const alone = { ...inputs, memory, memories: memoriesByName(memory) };
  const names = plans.map(({ name }) => name);
  if (absentColumns(alone, names).some((column) => isNews(alone, column))) return places[0];
  const columns = known.map(({ name }) => name);
  const placed = (by: FeedMemory): string[] => matchHeaders(layout.headers, columns, by, feed.columns);
  if (!isDeepStrictEqual(placed(memory), placed(inputs.memory))) return places[0];

  const where = `${WHOLE_ROWS} AND ${fileIndexSql('"_ROW"')} IN (${places.join(', ')})`;
  const cells = { from: stage, row: '"_ROW"', columns: plans.map(({ index }) => stageColumn(index)), where };
  const profilesOf = await profileByFile(warehouse, cells);
  const isUsual = (plan: ColumnPlan): boolean =>
    readingHolds(plan).length === 0 &&
    isDeepStrictEqual(habitsOf(learned(plan)), habitsOf(memories.get(plan.name)?.reading ?? {}));
  return places.find((at) => {
    const own = fileColumns({ ...alone, staged: { ...staged, profiles: profilesOf(at) } }, names);
    return !own.every((column) => isUsual(planColumn(column, false)));
  });
}
