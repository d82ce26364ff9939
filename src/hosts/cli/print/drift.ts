import type { Drift } from '../../../model/columns.ts';
import type { Repair } from '../../../model/repair.ts';
import { driftLine, riskiestFirst } from '../../../wording/drift.ts';
import { evidenceTitles } from '../../../wording/repairs.ts';
import { firstOf, paint, plain, type Tint, widthOf } from './text.ts';

const MARKS: Record<Drift['kind'], [Tint, string]> = {
  added: ['green', '+'],
  missing: ['red', '-'],
  renamed: ['yellow', '~'],
  retyped: ['yellow', '~'],
};

function sideBySide({ from = '', to = '', rows = [] }: Pick<Drift, 'from' | 'to' | 'rows'>): string[] {
  if (rows.length === 0) return [];
  const lines = [{ key: 'Row', before: from, after: to }, ...rows].map(({ key, before, after }) =>
    [key, before, after].map(plain),
  );
  const widths = [0, 1].map((at) => Math.max(...lines.map((cells) => widthOf(cells[at] ?? ''))));
  const padded = (cell: string, at: number): string =>
    cell + ' '.repeat(Math.max(0, (widths[at] ?? 0) - widthOf(cell)));
  return lines.map((cells) => `  ${cells.map(padded).join('  ')}`);
}

/** One entry for each column, with a rename's evidence under it. */
export function driftLines(drift: Drift[], limit = drift.length, withRows = false): string[] {
  const entries = riskiestFirst(drift).map((entry) => {
    const reasons = [...(entry.evidence ?? []).map(plain), ...(withRows ? sideBySide(entry) : [])];
    const evidence = reasons.map((reason) => paint('dim', `    ${reason}`));
    const mark = entry.ignored ? paint('dim', '·') : paint(...MARKS[entry.kind]);
    return [`${mark} ${plain(driftLine(entry))}`, ...evidence].join('\n');
  });
  return firstOf(entries, limit).flatMap((entry) => entry.split('\n'));
}

/** Each repair, with a few rows side by side. */
export function repairLines(repairs: Repair[] = []): string[] {
  return repairs.flatMap((repair) => [
    `${paint('yellow', '~')} repair ${plain(repair.column)} = ${plain(repair.sql)}`,
    ...sideBySide({ ...evidenceTitles(repair), rows: repair.rows }).map((line) => paint('dim', `    ${line}`)),
  ]);
}
