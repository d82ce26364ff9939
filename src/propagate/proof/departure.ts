import type { TracedColumn } from '../../model/plan.ts';
import { distinct, type Reading } from '../../sql/resolve/model.ts';
import { castBack, hiddenValues } from './casts.ts';
import type { Impact } from './impact.ts';
import { measureFaults } from './measures.ts';
import { type Leeway, treeDifferences } from './tree.ts';

// The wider proof. What it accepts is safe, but is one choice among several, so only a person applies it.

/** How a proven draft goes beyond passing columns on. */
export interface Departure {
  measures: string[];
  /** It gains a measure, or loses an output that was made from a dropped column. */
  changesColumns: boolean;
  /** What its reader should know, a sentence each. */
  notes: string[];
}

function columnsIn({ selects, queries }: Reading): TracedColumn[] {
  return [...selects, ...queries].flatMap(({ columns }) => columns);
}

/** Picks the outputs that are made from one of `moving`, and have a name that is not among `others`. */
function madeFrom(moving: string[], others: TracedColumn[]): (column: TracedColumn) => boolean {
  const names = new Set(others.map(({ name }) => name));
  return ({ name, carried, inputs }) => !carried && !names.has(name) && inputs.some((input) => moving.includes(input));
}

/** The faults of a draft under the wider proof or, if it has none, what it does. */
export async function departureOf(
  impact: Impact,
  [old, draft]: [Reading, Reading],
  allowed: string[],
  leeway: Leeway,
): Promise<{ faults: string[]; departure?: Departure }> {
  const isNew = madeFrom(impact.added, columnsIn(old));
  const blanks = draft.selects.flatMap(({ columns }) => columns.filter(({ blank }) => blank));
  const isLost = madeFrom(impact.dropped, blanks);
  const inTree = treeDifferences(old, draft, allowed, {
    ...leeway,
    choosesSource: true,
    inOld: { isOwn: isLost, ignoresNulls: true },
    inDraft: { isOwn: isNew, ignoresNulls: true, castBack: (pieces, at) => castBack(impact, pieces, at) },
  });
  const faults = inTree.length > 0 ? inTree : await measureFaults(impact, draft, isNew, allowed);
  if (faults.length > 0) return { faults };
  const measures = draft.root.columns.filter(isNew).map(({ name }) => name);
  const lost = old.root.columns.filter(isLost);
  const causes = distinct(lost.flatMap(({ inputs }) => inputs.filter((input) => impact.dropped.includes(input))));
  const notes = [
    ...(measures.length > 0 ? [`Gains ${measures.join(', ')}.`] : []),
    ...(lost.length > 0 ? [`Loses ${lost.map(({ name }) => name).join(', ')}, made from ${causes.join(', ')}.`] : []),
    ...(await hiddenValues(impact, draft)),
  ];
  return { faults, departure: { measures, changesColumns: measures.length + lost.length > 0, notes } };
}
