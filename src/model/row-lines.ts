// Where a table's rows are in the sender's file. Titles, empty lines and values with line breaks put the two apart.

import { shorten } from './text.ts';

/** `count` rows from `row` on, the first on `line`, and each `step` lines below the one before. */
export type Run = [row: number, count: number, line: number, step: number];

/** The rows of one text or sheet. */
export interface Section {
  /** Its name in its archive. */
  member?: string;
  sheet?: string;
  /** It has no lines, and its records are counted instead. */
  byRecord?: true;
  /** The header's line, and how many columns lie to the left of the table. */
  header?: number;
  indent?: number;
  /** The rows of a very irregular file go on after the last run, and their lines are not known. */
  runs: Run[];
}

export interface RowPlace extends Omit<Section, 'runs'> {
  line: number;
}

/** Enough for messages, and for a report. */
export const MOST_RUNS = 2000;
export const RUNS_IN_A_REPORT = 1_000_000;

/** Gathers runs from rows that come in order. */
export class RowLines {
  readonly runs: Run[] = [];

  constructor(private readonly most = MOST_RUNS) {}

  add(row: number, line: number): void {
    const last = this.runs.at(-1);
    if (last && last[0] + last[1] !== row) return;
    if (last?.[1] === 1) last[3] = line - last[2];
    if (last && line === last[2] + last[1] * last[3]) last[1]++;
    else if (this.runs.length < this.most) this.runs.push([row, 1, line, 1]);
  }

  /** The same as adding each of their rows. After three, a run's step has taken over. */
  absorb(runs: Run[]): void {
    for (const [row, count, line, step] of runs) {
      for (let at = 0; at < Math.min(count, 3); at++) this.add(row + at, line + at * step);
      const last = this.runs.at(-1);
      if (last && count > 3 && last[0] + last[1] === row + 3) last[1] += count - 3;
    }
  }
}

/** For a format without lines. */
export function asRecords(rows: number): Section[] {
  return [{ byRecord: true, runs: [[1, rows, 1, 1]] }];
}

/** The sections of a part whose rows come after `before` others. */
export function shifted(sections: Section[], before: number): Section[] {
  return sections.map((one) => ({ ...one, runs: one.runs.map(([row, ...rest]): Run => [row + before, ...rest]) }));
}

function runWith(runs: Run[], row: number): Run | undefined {
  let [low, high] = [0, runs.length];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    [low, high] = (runs[middle] as Run)[0] <= row ? [middle, high] : [low, middle];
  }
  const run = runs[low];
  return run && row >= run[0] && row < run[0] + run[1] ? run : undefined;
}

export function placeOfRow(sections: Section[] | undefined, row: number): RowPlace | undefined {
  for (const { runs, ...section } of sections ?? []) {
    const run = runWith(runs, row);
    if (run) return { ...section, line: run[2] + (row - run[0]) * run[3] };
  }
  return undefined;
}

/** Such as `line 46, row 40`. The row is the one that `_SOURCE_ROW` and the ledger count. */
export function lineAndRow(row: number, place?: Partial<RowPlace>): string {
  const { member, sheet, byRecord, line } = place ?? {};
  const own = line === undefined || (byRecord && !member) ? undefined : `${byRecord ? 'record' : 'line'} ${line}`;
  return [member && shorten(member, 100), sheet && `sheet ${sheet}`, own, `row ${row}`].filter(Boolean).join(', ');
}
