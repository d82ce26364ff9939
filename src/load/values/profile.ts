import type { Warehouse } from '../../model/ports/warehouse.ts';
import type { ColumnProfile, Form, Tally } from '../../schema/values/forms.ts';
import { countOf } from '../../schema/values/reading.ts';
import { familiarPattern, familiarSql } from './familiar.ts';
import { fileIndexSql, ROWS_PER_FILE } from './stage-columns.ts';
import { type Depth, tallySql, UNUSUAL } from './tally-sql.ts';

/** Text values to profile. */
export interface Cells {
  /** A relation. */
  from: string;
  /** SQL for each row's number. */
  row: string;
  /** SQL for each column. */
  columns: string[];
  /** Which rows count. */
  where?: string;
  /** A SELECT of one text that goes along with the last query, to save a round trip. It is given any sample's profiles. */
  rider?: { select(sample?: ColumnProfile[]): string; take(text: string): void };
}

/** About this many values are classified in full before the rest are checked against them. */
const SAMPLE = 10_000;

/** With `apart`, a tally is of the values of one file, which its `row` tells. */
async function tally(
  warehouse: Warehouse,
  cells: Cells,
  depth: Depth,
  apart = false,
  sample?: ColumnProfile[],
): Promise<{ columns: Tally[][]; depth: Depth }> {
  const { from, row, columns, where = 'TRUE', rider } = cells;
  const names = columns.map((_, index) => `C${index + 1}`);
  const select = `SELECT ${row} AS R, ${columns.map((column, index) => `${column} AS ${names[index]}`).join(', ')} FROM ${from} WHERE ${where}`;
  const sql = tallySql(warehouse.dialect, select, names, depth, apart ? fileIndexSql('R') : undefined);
  const all = await warehouse.query(
    rider ? `SELECT * FROM (${sql}) AS T FULL JOIN (SELECT (${rider.select(sample)}) AS "RIDER") AS R ON FALSE` : sql,
  );
  const rows = all.filter(({ C }) => C !== null);
  rider?.take(String(all.find(({ C }) => C === null)?.RIDER));
  if (rows.some(({ F }) => F === UNUSUAL)) return tally(warehouse, { ...cells, rider: undefined }, 'all', apart);
  const tallies = columns.map((): Tally[] => []);
  for (const found of rows) {
    // A value of nothing but spaces is empty, and says only that the column needs trimming.
    if (found.F === null && found.PADDED === '0') continue;
    tallies[Number(String(found.C).slice(1)) - 1]?.push({
      form: (found.F ?? 'null') as Form,
      mark: String(found.M),
      count: found.F === null ? 0 : Number(found.COUNT),
      whole: Math.max(0, Number(found.WHOLE)),
      scale: Math.max(0, Number(found.SCALE)),
      digits: Number(found.DIGITS),
      years: found.EARLIEST === null ? undefined : [Number(found.EARLIEST), Number(found.LATEST)],
      length: Number(found.LENGTH),
      padded: Number(found.PADDED),
      row: Number(found.FIRST),
      example: String(found.EXAMPLE),
    });
  }
  return { columns: tallies.map((column) => column.sort((a, b) => a.row - b.row)), depth };
}

/** Gives the profile of each of a stage's files, by its index. */
export async function profileByFile(warehouse: Warehouse, cells: Cells): Promise<(file: number) => ColumnProfile[]> {
  const { columns: all } = await tally(warehouse, cells, 'usual', true);
  return (file) =>
    all.map((tallies) => ({
      tallies: tallies.filter(({ row }) => Math.floor(row / ROWS_PER_FILE) === file),
      partial: false,
    }));
}

/** Measures every value. Given about how many `rows` there are, numbered from 1, a large stage takes the short cut. */
export async function profile(warehouse: Warehouse, cells: Cells, rows = 0): Promise<ColumnProfile[]> {
  // An odd stride does not fall into step with a file whose rows alternate.
  const stride = Math.floor((rows * cells.columns.length) / SAMPLE) | 1;
  if (stride === 1)
    return (await tally(warehouse, cells, 'usual')).columns.map((tallies) => ({ tallies, partial: false }));

  const { row, columns, where = 'TRUE' } = cells;
  const sampled = `MOD(${row}, ${stride}) = 1`;
  const found = await tally(warehouse, { ...cells, where: `${where} AND ${sampled}`, rider: undefined }, 'usual');
  const sample = found.columns.map((tallies) => ({
    tallies,
    partial: countOf(tallies, ['text']) * 2 > countOf(tallies),
  }));
  const news = sample.map((seen, index) => {
    const column = columns[index] as string;
    return `CASE WHEN NOT (${familiarSql(warehouse.dialect, column, seen)}) THEN ${column} END`;
  });
  const names = columns.map((_, index) => `N${index + 1}`);
  const { columns: rest } = await tally(
    warehouse,
    {
      from: `(SELECT ${row} AS R, ${news.map((value, index) => `${value} AS ${names[index]}`).join(', ')} FROM ${cells.from} WHERE ${where})`,
      row: 'R',
      columns: names,
      where: `MOD(R, ${stride}) <> 1 AND COALESCE(${names.join(', ')}, NULL) IS NOT NULL`,
      rider: cells.rider,
    },
    found.depth,
    false,
    sample,
  );
  return sample.map(({ tallies, partial }, index) => {
    const skipped = (seen: Tally): boolean => partial || seen.form === 'null' || familiarPattern(seen) !== undefined;
    const scaled = tallies.map((seen) => (skipped(seen) ? { ...seen, count: seen.count * stride } : seen));
    return { tallies: [...scaled, ...(rest[index] ?? [])].sort((a, b) => a.row - b.row), partial, sampled: true };
  });
}
