// A cell that is merged over several rows is stored in the first, and stands for them all.

import { hasText } from '../csv/shapes.ts';
import { MENTIONS_TOTAL } from '../csv/table/footer.ts';
import type { Merge, SheetRow } from './cells.ts';

/** The row with the values that stand over it. */
function filledFrom(row: SheetRow, sources: [column: number, source: SheetRow][]): SheetRow {
  const filled = { ...row, values: [...row.values], kinds: [...row.kinds], units: [...(row.units ?? [])] };
  for (const [column, { values, kinds, units }] of sources) {
    if (row.values[column] !== undefined) continue;
    filled.values[column] = values[column];
    filled.kinds[column] = kinds[column];
    filled.units[column] = units?.[column];
  }
  return filled;
}

/** Gives a function that fills each row, in order, from the merged cells above it. */
export function filler(merges: Merge[]): (row: SheetRow) => SheetRow {
  const waiting = merges.toSorted((a, b) => b.top - a.top);
  let open: { merge: Merge; source: SheetRow }[] = [];
  return (row) => {
    open = open.filter(({ merge }) => merge.bottom >= row.number);
    const sources = open.map(({ merge, source }): [number, SheetRow] => [merge.column, source]);
    while ((waiting.at(-1)?.top ?? Number.POSITIVE_INFINITY) <= row.number) {
      const merge = waiting.pop() as Merge;
      if (merge.top === row.number && row.values[merge.column] !== undefined) open.push({ merge, source: row });
    }
    if (sources.length === 0) return row;
    // A subtotal is known by the label that comes first in its row, so such a row is judged as it stands.
    const filled = filledFrom(row, sources);
    return MENTIONS_TOTAL.test(row.values.find(hasText) ?? '') ? { ...row, filled } : filled;
  };
}
