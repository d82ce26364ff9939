// Rows that have the same key and other values, of which the table gets only the last.

import { MOST_PROBLEMS, type Problem } from '../../model/problems.ts';
import type { Evidence } from '../compare/gather.ts';
import { clashingRows } from '../compare/losses.ts';
import { rowProblems } from './cells.ts';

export async function clashProblems({ inputs, inFile, moving }: Evidence): Promise<Problem[]> {
  const select = moving && clashingRows(inputs, moving);
  if (!select) return [];
  const rows = await inputs.warehouse.query(`${select} ORDER BY 1 LIMIT ${MOST_PROBLEMS + 1}`);
  const keys = [...moving.keys, ...(moving.order ? [moving.order] : [])];
  const plans = keys.map((key) => inFile.find(({ name }) => name === key.name));
  const headers = keys.map(({ name }, at) => plans[at]?.header || name).join(' and ');
  const reason = `Rows with the same ${headers} have different values, and only the last of them counts. Send one row for each.`;
  return rowProblems(
    inputs,
    plans,
    rows.map(({ _SOURCE_ROW }) => Number(_SOURCE_ROW)),
    reason,
  );
}
