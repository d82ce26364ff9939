// Now and then a small file's profile moves by chance. Its rows are looked at where they are, since a split would waste the batch.
import { senderKey } from '../../model/scope.ts';
import type { Movement } from '../commit/modes/plan.ts';
import type { CompareInputs } from '../inputs.ts';
import { type StagedFile, several } from '../staged-files.ts';
import { ROWS_PER_FILE } from '../values/stage-columns.ts';
import { afterLoad } from './after-load.ts';
import type { Looked } from './kept-rows.ts';
import type { Repaired } from './repair-apply.ts';
import { judgeRepairs } from './repair-judge.ts';
import type { PlannedEdit } from './table-edit.ts';

/** A look costs less than a round, but files that all call for one are better loaded in turn. */
const MOST_LOOKS = 8;

export interface Moving {
  movement: Movement;
  edit: PlannedEdit;
}

/** The table as the files before this one would leave it. */
function earlierOf(inputs: CompareInputs, { movement, edit }: Moving, at: number): Looked['earlier'] {
  const files = several(inputs.files.slice(0, at));
  const own = several((files ?? []).filter(({ scope }) => senderKey(scope) === senderKey(inputs.files[at]?.scope)));
  if (!files || !own) return undefined;
  const cut = (rows: string): string => `SELECT * FROM (${rows}) AS O WHERE "_SOURCE_ROW" < ${at * ROWS_PER_FILE}`;
  const { outflow, marked, listed } = movement;
  const theirs = {
    ...movement,
    outflow: { ...outflow, select: cut(outflow.select) },
    marked: cut(marked),
    listed: listed && cut(listed),
  };
  return { files: own, table: `(${afterLoad({ ...inputs, files }, theirs, edit).select(edit.edit.after)}) AS E` };
}

/** The first of the `moved` files of a batch that a repair would be proposed or ended for. */
export async function firstToRepair(batch: Repaired, moving: Moving, moved: number[]): Promise<number | undefined> {
  for (const at of moved.slice(0, MOST_LOOKS)) {
    const file = batch.inputs.files[at] as StagedFile;
    const earlier = earlierOf(batch.inputs, moving, at);
    const own = `"_ROW" BETWEEN ${at * ROWS_PER_FILE} AND ${(at + 1) * ROWS_PER_FILE - 1}`;
    const alone = ({ memory, stage, ...inputs }: CompareInputs): Looked => ({
      ...inputs,
      state: file,
      files: [file],
      stage: `(SELECT * FROM ${stage} WHERE ${own})`,
      memory: { ...memory, last: memory.last && { ...memory.last, ...file.previous } },
      earlier,
    });
    const { holds } = await judgeRepairs({
      ...batch,
      inputs: alone(batch.inputs),
      sent: { ...batch.sent, inputs: alone(batch.sent.inputs) },
    });
    if (holds.length > 0) return at;
  }
  return moved[MOST_LOOKS];
}
