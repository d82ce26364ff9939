import type { Marks, Pausable, Pause } from './pause.ts';
import type { CsvRecord } from './record.ts';

interface Edge {
  /** Of the first that waits, among the selected lines. */
  line: number;
  waiting: { number: number }[];
}

/** Under `records` a reader counts only the selected lines. This gives each record its number in the whole file. */
export class SelectedLines implements Pausable<Edge> {
  private first = 1;
  private waiting: number[] = [];

  add(number: number): void {
    this.waiting.push(number);
  }

  numberOf(line: number): number | undefined {
    return this.waiting[line - this.first];
  }

  /** `skipped` selected lines are above those that the records count. */
  number(records: CsvRecord[], skipped: number): void {
    const last = records.at(-1);
    if (!last) return;
    for (const record of records) record.number = this.numberOf(record.line + skipped);
    const done = last.line + skipped + 1 - this.first;
    [this.first, this.waiting] = [this.first + done, this.waiting.slice(done)];
  }

  pause(): Pause<Edge> {
    const edge = { line: this.first, waiting: this.waiting.map((number) => ({ number })) };
    return { marks: {}, edge, notes: null };
  }

  resume(_: Marks, { line, waiting }: Edge): void {
    [this.first, this.waiting] = [line, waiting.map(({ number }) => number)];
  }
}
