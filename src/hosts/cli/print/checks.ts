import type { DataResult } from '../../../checks/data/on-demand.ts';
import type { UnitResult } from '../../../checks/unit/run.ts';
import type { Cell } from '../../../model/ports/warehouse.ts';
import type { Load } from '../../../model/records.ts';
import { counted, grouped } from '../../../model/text.ts';
import type { CheckReport } from '../../../project/check.ts';
import type { Difference } from '../../../project/diff.ts';
import type { Share } from '../../../project/lint/index.ts';
import { type TableCell, table } from './table.ts';
import { indent, paint, plain, plainLines, section, type Tint } from './text.ts';

const SHOWN_ROWS = 25;
const MARKS = {
  skipped: ['dim', '-'],
  passed: ['green', '✓'],
  warn: ['yellow', '!'],
  failed: ['red', '✗'],
  error: ['red', '✗'],
} as const;

function marked(status: keyof typeof MARKS, text: string): string {
  const [tint, mark] = MARKS[status];
  return `${paint(tint, mark)} ${plain(text)}`;
}

/** Quotes show what would otherwise look the same as another value. */
function cellOf(cell: Cell | undefined): TableCell {
  if (cell === null || cell === undefined) return null;
  return /^(NULL)?$|^\s|\s$/.test(String(cell)) ? JSON.stringify(cell) : String(cell);
}

function grid(titles: string[], rows: TableCell[][], total: number): string[] {
  const more = total > rows.length ? [paint('dim', `… and ${grouped(total - rows.length)} more`)] : [];
  const lines =
    rows.length > 0
      ? table(
          titles.map((title) => ({ title })),
          rows,
        ).split('\n')
      : [];
  return indent([...lines, ...more]);
}

export function failedTestLines({ failedTests = [] }: Pick<Load, 'failedTests'>, limit = SHOWN_ROWS): string[] {
  return failedTests.flatMap(({ name, kind, severity, failures, rows }) => {
    const columns = [...new Set(rows.flatMap(({ values }) => Object.keys(values)))];
    const isPlaced = rows.some(({ inFile }) => inFile !== undefined);
    const hasLines = rows.some(({ line }) => line);
    const cells = rows
      .slice(0, limit)
      .map(({ inFile, row, line, values }) => [
        ...(hasLines ? [line ? grouped(line) : ''] : []),
        ...(isPlaced ? [row ? grouped(row) : inFile ? 'file' : 'table'] : []),
        ...columns.map((column) => (column in values ? cellOf(values[column]) : '')),
      ]);
    return [
      marked(severity, `${name}: ${counted(failures, 'row')}`),
      ...grid(
        [...(hasLines ? ['LINE'] : []), ...(isPlaced ? ['ROW'] : []), ...columns],
        cells,
        kind === 'equal_rowcount' ? 1 : failures,
      ),
    ];
  });
}

export function dataLines(result: DataResult): string {
  const { name, table: subject, status, error } = result;
  const title = `${subject}: ${name}`;
  if (status !== 'failed' && status !== 'warn')
    return [marked(status, title), ...indent(error ? plainLines(error) : [])].join('\n');
  const severity = status === 'warn' ? 'warn' : 'error';
  return failedTestLines({ failedTests: [{ ...result, name: title, severity }] }).join('\n');
}

export function unitLines({ name, model, at, status, error, diff }: UnitResult): string {
  const head = marked(status, model ? `${name} (${model})` : name);
  if (!diff) return [head, ...indent(error ? plainLines(error) : [])].join('\n');
  const { columns, missing, unexpected } = diff;
  const side = (rows: Cell[][], text: string, tint: Tint): TableCell[][] =>
    rows.slice(0, SHOWN_ROWS).map((row) => [{ text, tint }, ...row.map(cellOf)]);
  const rows = [...side(missing, '- expected', 'red'), ...side(unexpected, '+ actual', 'green')];
  return [
    `${head}  ${paint('dim', plain(at))}`,
    ...grid(['ROW', ...columns], rows, missing.length + unexpected.length),
  ].join('\n');
}

const ENDINGS = { passed: 'passed', warn: 'warned', failed: 'failed', error: 'could not run', skipped: 'skipped' };

export function testSummary(results: Pick<DataResult, 'status'>[]): string {
  const counts = Object.entries(ENDINGS).flatMap(([status, words]) => {
    const count = results.filter((result) => result.status === status).length;
    return count > 0 ? `${grouped(count)} ${words}` : [];
  });
  return `${counted(results.length, 'test')}: ${counts.join(', ')}.`;
}

function lintLines({ lint, shares }: CheckReport): string[] {
  if (!shares) return [];
  const share = ({ count, total }: Share, what: string): string =>
    `${grouped(count)} of ${counted(total, 'table')}${total > 0 ? ` (${Math.floor((100 * count) / total)}%)` : ''} ${what}`;
  return [
    ...lint.map(
      ({ rule, object, message }) => `${marked('warn', `${object}: ${message}`)} ${paint('dim', `[${rule}]`)}`,
    ),
    `${counted(lint.length, 'finding')}. ${share(shares.tested, 'tested')}, and ${share(shares.described, 'described')}.`,
  ];
}

export function checkReport(report: CheckReport): string {
  const { coverage, freshness, mistakes, warnings } = report;
  const lines = [
    ...section(
      'Coverage',
      coverage.flatMap(({ table: name, status, lacks }) => [marked(status, name), ...indent(lacks.map(plain))]),
    ),
    ...section(
      'Freshness',
      freshness.map(({ feed, status, message }) => marked(status, `${feed}: ${message}`)),
    ),
    ...section(
      'Settings',
      report.settings.map(({ feed, message }) => marked('error', `${feed}: ${message}`)),
    ),
    ...section('Lint', lintLines(report)),
    ...section('Mistakes', mistakes.flatMap(plainLines)),
    ...section('Warnings', warnings.map(plain)),
  ];
  return (
    lines.slice(1).join('\n') || "No checks are set up. Add coverage, lint or a feed's freshness to driftline.yml."
  );
}

export function diffReport(a: string, b: string, differences: Difference[]): string {
  if (differences.length === 0) return plain(`${a} and ${b} have the same objects, columns and types.`);
  const lines = differences.map(({ object, column, kind, from, to, breaking }) => {
    const what = [from, to].filter(Boolean).join(' → ');
    return marked(breaking ? 'failed' : 'passed', `${kind.padEnd(8)}  ${object}${column ? `.${column}` : ''}: ${what}`);
  });
  const breaking = differences.filter((difference) => difference.breaking).length;
  const verdict = breaking > 0 ? `${grouped(breaking)} breaking` : `and ${b} has all that ${a} has`;
  return [...lines, plain(`${counted(differences.length, 'difference')}, ${verdict}.`)].join('\n');
}
