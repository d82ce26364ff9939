import type { UnitResult } from '../../../checks/unit/run.ts';
import type { Cell } from '../../../model/ports/warehouse.ts';
import type { Load } from '../../../model/records.ts';
import { counted, grouped } from '../../../model/text.ts';
import type { CheckReport } from '../../../project/check.ts';
import type { Difference } from '../../../project/diff.ts';
import { type TableCell, table } from './table.ts';
import { indent, paint, plain, plainLines, section, type Tint } from './text.ts';

const SHOWN_ROWS = 25;
const MARKS = { passed: ['green', '✓'], warn: ['yellow', '!'], failed: ['red', '✗'], error: ['red', '✗'] } as const;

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

export function failedTestLines({ failedTests = [] }: Load, limit = SHOWN_ROWS): string[] {
  return failedTests.flatMap(({ name, kind, severity, failures, rows }) => {
    const columns = [...new Set(rows.flatMap(({ values }) => Object.keys(values)))];
    const cells = rows
      .slice(0, limit)
      .map(({ inFile, row, values }) => [
        ...(kind === 'sql' ? [] : [row ? grouped(row) : inFile ? 'file' : 'table']),
        ...columns.map((column) => (column in values ? cellOf(values[column]) : '')),
      ]);
    return [
      marked(severity, `${name}: ${counted(failures, 'row')}`),
      ...grid([...(kind === 'sql' ? [] : ['ROW']), ...columns], cells, failures),
    ];
  });
}

export function unitLines({ name, model, at, status, error, diff }: UnitResult): string {
  const head = marked(status, `${name} (${model})`);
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

export function unitSummary(results: UnitResult[]): string {
  if (results.length === 0) return 'No unit tests. Write them in tests/*.yml, under unit_tests.';
  const counts = Object.entries({ passed: 'passed', failed: 'failed', error: 'could not run' }).flatMap(
    ([status, words]) => {
      const count = results.filter((result) => result.status === status).length;
      return count > 0 ? `${grouped(count)} ${words}` : [];
    },
  );
  return `${counted(results.length, 'test')}: ${counts.join(', ')}.`;
}

export function checkReport({ coverage, freshness, mistakes, warnings }: CheckReport): string {
  const lines = [
    ...section(
      'Coverage',
      coverage.flatMap(({ table: name, status, lacks }) => [marked(status, name), ...indent(lacks.map(plain))]),
    ),
    ...section(
      'Freshness',
      freshness.map(({ feed, status, message }) => marked(status, `${feed}: ${message}`)),
    ),
    ...section('Mistakes', mistakes.flatMap(plainLines)),
    ...section('Warnings', warnings.map(plain)),
  ];
  return lines.slice(1).join('\n') || 'Nothing is required. Add coverage, or freshness to a feed, in driftline.yml.';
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
