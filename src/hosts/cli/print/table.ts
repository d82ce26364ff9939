import type { SqlResult } from '../../../model/ports/warehouse.ts';
import { counted } from '../../../model/text.ts';
import { clip, paint, plain, type Tint, widthOf } from './text.ts';

export interface TableColumn {
  title: string;
  align?: 'right';
  /** Never cut, as for an id that people copy. Right-aligned columns are never cut either. */
  whole?: boolean;
  /** For paths, whose end says most. */
  keep?: 'end';
}

export type TableCell = string | null | { text: string; tint?: Tint };
type Shown = { text: string; tint?: Tint };

const GAP = '  ';
const NARROWEST = 12;

/** Output that goes to a file or a pipe is never cut. */
function terminalWidth(): number {
  return (process.stdout.isTTY && process.stdout.columns) || Number.POSITIVE_INFINITY;
}

function shown(cell: TableCell): Shown {
  if (cell === null) return { text: 'NULL', tint: 'dim' };
  return typeof cell === 'string' ? { text: plain(cell) } : { ...cell, text: plain(cell.text) };
}

/** Narrows the widest columns first. Nothing, if they cannot all fit. */
function fittedWidths(columns: TableColumn[], natural: number[], width: number): number[] | undefined {
  const room = width - GAP.length * (columns.length - 1);
  const capped = (cap: number): number[] =>
    natural.map((own, i) => (columns[i]?.whole || columns[i]?.align ? own : Math.min(own, cap)));
  for (let cap = Math.min(width, Math.max(NARROWEST, ...natural)); cap >= NARROWEST; cap--) {
    const widths = capped(cap);
    if (widths.reduce((sum, own) => sum + own, 0) <= room) return widths;
  }
  return undefined;
}

function records(titles: Shown[], rows: Shown[][]): string {
  const width = Math.max(...titles.map(({ text }) => widthOf(text)));
  const labels = titles.map(({ text }) => paint('bold', text) + ' '.repeat(width - widthOf(text)));
  return rows
    .map((row) => row.map(({ text, tint }, i) => `${labels[i]}${GAP}${paint(tint, text)}`.trimEnd()).join('\n'))
    .join('\n\n');
}

/** Cells are made safe here. Where the columns cannot fit side by side, each row is printed as a block of lines. */
export function table(columns: TableColumn[], rows: TableCell[][], width = terminalWidth()): string {
  const titles = columns.map(({ title }): Shown => ({ text: plain(title), tint: 'bold' }));
  const body = rows.map((row) => row.map(shown));
  const natural = titles.map((title, i) =>
    body.reduce((most, row) => Math.max(most, widthOf(row[i]?.text ?? '')), widthOf(title.text)),
  );
  const widths = fittedWidths(columns, natural, width);
  if (!widths) return body.length > 0 ? records(titles, body) : titles.map(({ text }) => text).join(GAP);
  const line = (row: Shown[]): string =>
    widths
      .map((own, i) => {
        const text = clip(row[i]?.text ?? '', own, columns[i]?.keep);
        const padding = ' '.repeat(Math.max(0, own - widthOf(text)));
        const painted = paint(row[i]?.tint, text);
        return columns[i]?.align ? padding + painted : painted + padding;
      })
      .join(GAP)
      .trimEnd();
  const rule = paint('dim', widths.map((own) => '─'.repeat(own)).join(GAP));
  return [line(titles), rule, ...body.map(line)].join('\n');
}

export function resultTable({ columns, rows }: SqlResult, width = terminalWidth()): string {
  if (columns.length === 0) return 'Done.';
  const heads = columns.map(({ name, type }): TableColumn => {
    if (type === 'integer' || type === 'decimal' || type === 'float') return { title: name, align: 'right' };
    // A lone row is asked for to be read in full.
    return { title: name, whole: rows.length === 1 || (type !== 'text' && type !== 'other') };
  });
  // Quotes tell the text NULL from the absence of a value where there is no colour.
  const cells = rows.map((row) => row.map((cell) => (cell === null ? null : cell === 'NULL' ? '"NULL"' : `${cell}`)));
  return `${table(heads, cells, width)}\n${paint('dim', counted(rows.length, 'row'))}`;
}
