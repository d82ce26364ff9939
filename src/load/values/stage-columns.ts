import type { Dialect } from '../../model/ports/warehouse.ts';

export function stageColumn(index: number): string {
  return `"C${index + 1}"`;
}

export const WHOLE_ROWS = `COALESCE("_PROBLEM", '') = ''`;

/** In a stage of several files, `_ROW` is the file's index times this, plus the row's number in its file. */
export const ROWS_PER_FILE = 1_000_000_000;

export function fileIndexSql(row: string): string {
  return `CAST(FLOOR(${row} / ${ROWS_PER_FILE}) AS INTEGER)`;
}

export function rowInFileSql(files: unknown[], row: string): string {
  return files.length > 1 ? `MOD(${row}, ${ROWS_PER_FILE})` : row;
}

/** The constant for the row's own file, given one for each file. */
export function byFileSql(dialect: Dialect, constants: string[], row: string): string {
  return new Set(constants).size === 1 ? (constants[0] as string) : dialect.band(constants, row, ROWS_PER_FILE);
}
