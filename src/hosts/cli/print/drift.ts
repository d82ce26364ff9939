import type { Drift } from '../../../model/columns.ts';
import { driftLine, riskiestFirst } from '../../../wording/drift.ts';
import { firstOf, paint, plain, type Tint } from './text.ts';

const MARKS: Record<Drift['kind'], [Tint, string]> = {
  added: ['green', '+'],
  missing: ['red', '-'],
  renamed: ['yellow', '~'],
  retyped: ['yellow', '~'],
};

/** One entry for each column, with a rename's evidence under it. */
export function driftLines(drift: Drift[], limit = drift.length): string[] {
  const entries = riskiestFirst(drift).map((entry) => {
    const evidence = (entry.evidence ?? []).map((reason) => paint('dim', `    ${plain(reason)}`));
    return [`${paint(...MARKS[entry.kind])} ${plain(driftLine(entry))}`, ...evidence].join('\n');
  });
  return firstOf(entries, limit).flatMap((entry) => entry.split('\n'));
}
