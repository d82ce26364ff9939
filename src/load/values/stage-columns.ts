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

/** The value for the row's own file, given one for each file. Halving keeps a row to a few comparisons. */
export function byFileSql(values: string[], row: string, from = 0): string {
  if (new Set(values).size === 1) return values[0] as string;
  const half = Math.ceil(values.length / 2);
  const [early, late] = [byFileSql(values.slice(0, half), row, from), byFileSql(values.slice(half), row, from + half)];
  return `CASE WHEN ${row} < ${(from + half) * ROWS_PER_FILE} THEN ${early} ELSE ${late} END`;
}
