import type { LeftOut } from '../../../model/records.ts';
import { RowLines, type Run } from '../../../model/row-lines.ts';
import type { Marks, Pausable, Pause } from '../pause.ts';
import type { Plan } from '../plan.ts';
import type { CsvRecord } from '../record.ts';
import { ColumnSums, type Subtotals } from '../table/control-sums.ts';
import { LeftOutTally } from './left-out.ts';

interface Edge {
  titles: string[];
  held: CsvRecord[];
  recent: CsvRecord[];
}

interface Notes {
  leftOut: LeftOut[];
  above: CsvRecord[];
  footers: CsvRecord[];
  sums?: Subtotals;
  runs: Run[];
}

/** What a `RowSorter` remembers of the records that it has had. */
export class Sorted implements Pausable<Edge, Notes> {
  rows = 0;
  readonly sums: ColumnSums | undefined;
  protected readonly lines: RowLines;
  protected readonly tally = new LeftOutTally();
  protected titles = new Set<string>();
  protected above: CsvRecord[] = [];
  protected footers: CsvRecord[] = [];
  protected held: CsvRecord[] = [];
  protected recent: CsvRecord[] = [];
  protected lastHeaderRow = 0;
  protected lastTotalRow = 0;
  protected lastEmptyLine = -1;
  protected breaks = 0;

  constructor({ shapes, sums, skipped }: Plan, mostRuns?: number) {
    this.lines = new RowLines(mostRuns);
    const summed = shapes.flatMap((shape, column) => (shape === 'number' || shape === 'blank' ? column : []));
    this.sums = sums ? new ColumnSums(summed) : undefined;
    for (const [index, text] of skipped.entries()) this.tally.add('comment', index + 1, text);
  }

  pause(): Pause<Edge, Notes> {
    const { rows, lastHeaderRow, lastTotalRow, lastEmptyLine, breaks, held, recent, above, footers } = this;
    return {
      marks: { rows, lastHeaderRow, lastTotalRow, lastEmptyLine, breaks },
      edge: { titles: [...this.titles], held, recent },
      notes: { leftOut: this.tally.entries, above, footers, sums: this.sums?.subtotals(), runs: this.lines.runs },
    };
  }

  resume({ rows, lastHeaderRow, lastTotalRow, lastEmptyLine, breaks }: Marks, { titles, held, recent }: Edge): void {
    Object.assign(this, { rows, lastHeaderRow, lastTotalRow, lastEmptyLine, breaks, held, recent });
    this.titles = new Set(titles);
    // The skipped lines are in the first stretch's notes.
    this.tally.entries.length = 0;
  }

  absorb({ leftOut, above, footers, sums, runs }: Notes): void {
    this.lines.absorb(runs);
    this.tally.absorb(leftOut);
    this.above = this.above.concat(above);
    this.footers = this.footers.concat(footers);
    if (sums) this.sums?.absorb(sums);
  }
}
