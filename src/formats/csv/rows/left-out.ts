import type { LeftOut } from '../../../model/records.ts';
import { readable } from '../../unreadable.ts';

const EXAMPLES = 5;
const EXAMPLE_LENGTH = 200;

/** The count of a file's lines that are not data. */
export class LeftOutTally {
  readonly entries: LeftOut[] = [];

  add(reason: LeftOut['reason'], line: number, text: string): void {
    const entry = this.entryFor(reason);
    entry.count++;
    if (entry.examples.length < EXAMPLES) {
      const start = [...text.slice(0, 2 * EXAMPLE_LENGTH)].slice(0, EXAMPLE_LENGTH).join('');
      entry.examples.push({ line, text: readable(start) + (start.length < text.length ? '…' : '') });
    }
  }

  /** Adds the entries of a later stretch of the file. */
  absorb(entries: LeftOut[]): void {
    for (const { reason, count, examples } of entries) {
      const entry = this.entryFor(reason);
      entry.count += count;
      entry.examples = [...entry.examples, ...examples].slice(0, EXAMPLES);
    }
  }

  private entryFor(reason: LeftOut['reason']): LeftOut {
    let entry = this.entries.find((one) => one.reason === reason);
    if (!entry) {
      entry = { reason, count: 0, examples: [] };
      this.entries.push(entry);
    }
    return entry;
  }

  linesWithText(): number {
    return this.entries.reduce((sum, { reason, count }) => sum + (reason === 'empty' ? 0 : count), 0);
  }

  warnings(): string[] {
    return this.entries.flatMap(({ reason, count, examples: [first] }) => {
      if (!first || (reason !== 'title' && reason !== 'total' && reason !== 'footer')) return [];
      const what = count === 1 ? `a ${reason} line` : `${count} ${reason} lines`;
      const fix = reason === 'title' ? ' Set csv.skipRows if the header is elsewhere.' : '';
      return [`Left out ${what} (line ${first.line}: ${JSON.stringify(first.text.slice(0, 80))}).${fix}`];
    });
  }
}
