import type { Cleaned, Layout, ReadOptions } from '../layout.ts';
import { quoted, rejectedLine } from '../output.ts';
import type { Pausable, TableReader } from './pause.ts';
import type { Plan } from './plan.ts';
import type { CsvRecord } from './record.ts';
import type { OtherRecords } from './record-types.ts';
import { RowSorter } from './rows/rows.ts';
import { RecordReader } from './syntax/records.ts';
import type { ColumnSums } from './table/control-sums.ts';

/** Reads a delimited table by a plan. Under `records` it gets only the selected lines, and `others` has the rest. */
export class DelimitedRows implements TableReader {
  readonly parts: Pausable[];
  private readonly reader: RecordReader;
  private readonly sorter: RowSorter;
  private output = '';

  constructor(
    private readonly plan: Plan,
    private readonly options: ReadOptions,
    private readonly others: OtherRecords,
  ) {
    this.reader = new RecordReader(plan.syntax, plan.width, plan.offset);
    this.sorter = new RowSorter(
      plan,
      (row, record, problem) => {
        this.output += formatRow(row, record, problem, plan);
      },
      options.mostRuns,
    );
    this.parts = [this.reader, this.sorter, this.sorter.checker];
  }

  read(piece: string): string {
    this.add(this.reader.read(piece, false));
    return this.taken();
  }

  flush(): string {
    this.add(this.reader.flush());
    return this.taken();
  }

  end(): string {
    this.add(this.reader.read('', true));
    this.sorter.finish();
    return this.taken();
  }

  layout(): Omit<Cleaned, 'encoding'> {
    const { sorter, options, others } = this;
    const layout = { ...sorter.layout('', options), rows: sorter.rows };
    if (!options.records) return layout;
    const trailer = trailerOf(others, layout.delimiter, sorter.rows, sorter.sums);
    return { ...layout, leftOut: [...layout.leftOut, ...others.tally.entries], ...trailer };
  }

  private add(records: CsvRecord[]): void {
    if (this.options.records) this.others.selected.number(records, this.plan.skipped.length);
    this.sorter.add(records);
  }

  private taken(): string {
    const { output } = this;
    this.output = '';
    return output;
  }
}

export function trailerOf(
  others: OtherRecords,
  delimiter: string,
  rows: number,
  sums?: ColumnSums,
): Pick<Layout, 'trailer'> {
  const [last] = new RecordReader({ delimiter, quote: '"', backslash: false }).read(others.last?.text ?? '', true);
  return others.trailer(last?.fields ?? [], rows, sums);
}

function formatRow(row: number, record: CsvRecord, problem: string | undefined, { from, to, syntax }: Plan): string {
  if (problem) return rejectedLine(row, problem, record.text, to - from);
  const { fields } = record;
  if (
    record.quoting === 'none' &&
    syntax.delimiter === ',' &&
    from === 0 &&
    fields.length === to &&
    !record.text.includes('\0') &&
    syntax.quote === '"'
  ) {
    return `${row},,,${record.text}\n`;
  }
  let line = `${row},,`;
  for (let column = from; column < to; column++) line += `,${quoted(fields[column] ?? '')}`;
  return `${line}\n`;
}
