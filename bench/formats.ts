import { execFileSync } from 'node:child_process';
import path from 'node:path';
import { grouped } from '../src/model/text.ts';
import { once, orders } from './data.ts';
import { peer, python, readCsv, times } from './loads.ts';
import { CLI, type Contender, driftline, type Measure, node, race, report } from './measure.ts';

type Format = 'xlsx' | 'jsonl' | 'parquet';

/** A share of the full sizes, for a quick look. The aims are for the full ones. */
const SCALE = Number(process.env.BENCH_SCALE ?? 1);
const ROWS: Record<Format, number> = { xlsx: 500_000 * SCALE, jsonl: 1_000_000 * SCALE, parquet: 1_000_000 * SCALE };

function ordersAs(format: Format, rows = ROWS[format]): string {
  return once(`clean-${rows}/orders.${format}`, (file) =>
    execFileSync(python(), [peer('convert.py'), format, orders(rows), file]),
  );
}

export function benchWorkbook(): boolean[] {
  const file = ordersAs('xlsx');
  const peerRun = { command: [python(), peer('read_excel.py'), file], rowsOf: Number };
  const { ours, pandas } = race({ ours: driftline(file), pandas: peerRun }, ROWS.xlsx, 1);
  const lead = pandas.seconds / ours.seconds;
  return [
    report(`${grouped(ROWS.xlsx)} rows: Driftline loads a workbook`, ours),
    report('pandas with openpyxl reads it', pandas, `${times(lead)} Driftline's time (aim: over 1×)`, lead > 1),
  ];
}

export function benchFormats(): boolean[] {
  const rows = ROWS.jsonl;
  const { csv, json, parquet } = race(
    { csv: driftline(orders(rows)), json: driftline(ordersAs('jsonl')), parquet: driftline(ordersAs('parquet')) },
    rows,
    3,
  );
  const beside = (work: string, measure: Measure): boolean => {
    const ratio = measure.seconds / csv.seconds;
    return report(work, measure, `${times(ratio)} the CSV (aim: 4×)`, ratio <= 4);
  };
  return [
    report(`${grouped(rows)} rows as CSV`, csv),
    beside('the same rows as JSON lines', json),
    beside('the same rows as Parquet', parquet),
  ];
}

function readAlone(format: Format, rows: number): Measure {
  const script = path.join(import.meta.dirname, 'read-process.ts');
  const command = node('--import', import.meta.resolve('tsx'), script, ordersAs(format, rows));
  return race({ reader: { command, rowsOf: Number } }, rows, 1).reader;
}

export function benchReaders(): boolean[] {
  return (Object.entries(ROWS) as [Format, number][]).flatMap(([format, rows]) => {
    const [few, all] = [readAlone(format, rows / 4), readAlone(format, rows)];
    const growth = all.megabytes / few.megabytes;
    return [
      report(`${format}: the reader alone, ${grouped(rows / 4)} rows`, few),
      report('four times the rows', all, `${times(growth)} the memory (aim: 1.25×)`, growth <= 1.25),
    ];
  });
}

/** BENCH_BASELINE is the `dist/cli.js` of another build. */
export function benchStart(): boolean[] {
  const file = orders(100);
  const ours = driftline(file);
  const baseline = process.env.BENCH_BASELINE;
  const other: Contender = baseline
    ? { ...ours, command: ours.command.map((part) => (part === CLI ? path.resolve(baseline) : part)) }
    : readCsv(file);
  const [name, aim] = baseline ? ['the other build', 1.05] : ['a bare read_csv', 2];
  const measures = race({ ours, other }, 100, 15);
  const ratio = measures.ours.seconds / measures.other.seconds;
  return [
    report(`100 rows of CSV: ${name}`, measures.other),
    report('100 rows of CSV: Driftline', measures.ours, `${times(ratio)} the time (aim: ${aim}×)`, ratio <= aim),
  ];
}
