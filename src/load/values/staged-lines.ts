// The sender's own lines for the rows of a stage.

import { baseName } from '../../feeds/parts.ts';
import type { Layout } from '../../formats/layout.ts';
import type { Warehouse } from '../../model/ports/warehouse.ts';
import { lineAndRow, MOST_RUNS, placeOfRow, RowLines, type Run } from '../../model/row-lines.ts';
import { bandSql } from '../../sql/bands.ts';
import type { Staged, StagedFile } from '../staged-files.ts';
import { ROWS_PER_FILE, rowInFileSql, stageColumn } from './stage-columns.ts';

/** Where a stage's `_ROW` is, for a message. */
export function stagedRow(files: StagedFile[], staged: number): string {
  const [file, row] = [files[Math.floor(staged / ROWS_PER_FILE)], staged % ROWS_PER_FILE];
  const where = lineAndRow(row, placeOfRow(file?.layout.sections, row));
  return file && files.length > 1 ? `${baseName(file.file)}, ${where}` : where;
}

/** The profiles, with where each example is. */
export function withPlaces(staged: Staged, files: StagedFile[]): Staged {
  const profiles = staged.profiles.map((profile) => ({
    ...profile,
    tallies: profile.tallies.map((tally) => ({ ...tally, place: stagedRow(files, tally.row) })),
  }));
  return { ...staged, profiles };
}

/** Each file counts its own rows here, so among several it is not known whose the row is. */
export function withTurnedPlaces(layout: Layout, files: StagedFile[]): Layout {
  if (files.length > 1 || !layout.sent?.some(({ turnedRow }) => turnedRow)) return layout;
  const sent = layout.sent.map((one) =>
    one.turnedRow ? { ...one, turnedPlace: stagedRow(files, one.turnedRow) } : one,
  );
  return { ...layout, sent };
}

/** Halving keeps a row to a few comparisons. */
function runsSql(runs: Run[], row: string): string {
  const half = runs.length >> 1;
  const [first, count, line, step] = runs[half] as Run;
  if (half > 0)
    return `CASE WHEN ${row} < ${first} THEN ${runsSql(runs.slice(0, half), row)} ELSE ${runsSql(runs.slice(half), row)} END`;
  return `CASE WHEN ${row} < ${first + count} THEN ${line} + (${row} - ${first}) * ${step} END`;
}

/** The line of a stage's row, or NULL. A statement has room for only so many runs. */
export function lineSql(files: StagedFile[]): string {
  const room = Math.max(Math.floor(MOST_RUNS / files.length), 2);
  const lines = files.map(({ layout: { sections = [] } }) => {
    const runs = sections.flatMap((section) => (section.byRecord ? [] : section.runs)).slice(0, room);
    return runs.length > 0 ? runsSql(runs, rowInFileSql(files, '"_ROW"')) : 'NULL';
  });
  return bandSql(lines, '"_ROW"', ROWS_PER_FILE);
}

/**
 * The warehouse reads a large plain file as it is, and each of its rows is taken for one line. This gives the file with
 * its true lines, if some values have line breaks.
 */
export async function withTrueLines(
  warehouse: Warehouse,
  stage: string,
  staged: Staged,
  state: StagedFile,
): Promise<StagedFile | undefined> {
  const columns = staged.profiles.map((_, index) => stageColumn(index));
  const breaks = columns.map((one) => `COALESCE(LENGTH(${one}) - LENGTH(REPLACE(${one}, CHR(10), '')), 0)`);
  const long = await warehouse.query(`SELECT "_ROW", ${breaks.join(' + ')} AS N FROM ${stage}
WHERE ${columns.map((one) => `CONTAINS(${one}, CHR(10))`).join(' OR ')} ORDER BY "_ROW" LIMIT ${MOST_RUNS}`);
  if (long.length === 0) return undefined;
  const lines = new RowLines();
  let [row, line] = [1, 2];
  for (const { _ROW, N } of [...long, ...(long.length < MOST_RUNS ? [{ _ROW: staged.rows, N: 0 }] : [])]) {
    const count = Number(_ROW) - row + 1;
    lines.absorb([[row, count, line, 1]]);
    [row, line] = [row + count, line + count + Number(N)];
  }
  return { ...state, layout: { ...state.layout, sections: [{ header: 1, runs: lines.runs }] } };
}
