import { type Hold, question } from '../../model/hold.ts';
import { distinct } from '../../sql/resolve/model.ts';
import { aggregatedColumns, decidingUses, selectingUses, windowColumns } from '../../sql/resolve/uses.ts';
import type { ParsedView } from './parsed-view.ts';

// What a missing column does to an object's answers. It is read from the tree, so no sample can miss it.

export function missingHolds({ impact, old, dependant: { key } }: ParsedView, name = key): Hold[] {
  if (impact.edit.missing.length === 0) return [];
  const uses = [...decidingUses(old), ...selectingUses(old)].filter(({ column }) =>
    impact.edit.missing.includes(column),
  );
  const findings = uses.map(({ verb, column }) => `${name} ${verb} on ${column}, which would be NULL in the new rows`);
  return distinct(findings).map((finding) => question('nulls-in-view', key, finding));
}

/** A total that leaves rows out is no reason to hold them, but its readers should know. */
export function missingHazard({ impact, old, dependant }: ParsedView, name = dependant.key): string | undefined {
  if (impact.edit.missing.length === 0) return undefined;
  const [summed, ranked] = [aggregatedColumns(old), windowColumns(old)].map((columns) =>
    columns.filter((column) => impact.edit.missing.includes(column)).join(', '),
  );
  if (summed) return `${name} aggregates ${summed}, so its figures leave out the new rows.`;
  return ranked ? `${name} has a window over ${ranked}, in which the new rows will sort as NULL.` : undefined;
}
