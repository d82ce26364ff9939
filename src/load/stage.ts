import { WHOLE_BYTES } from '../formats/csv/inspect.ts';
import { suspectRows } from '../formats/csv/rows/suspects.ts';
import type { Layout } from '../formats/layout.ts';
import type { Context } from '../model/context.ts';
import { BadFile } from '../model/errors.ts';
import { qualified } from '../model/object-names.ts';
import type { CopySource, Dialect, Stage, Warehouse } from '../model/ports/warehouse.ts';
import type { ColumnProfile } from '../schema/values/forms.ts';
import { readDossier, writeDossier } from './dossier.ts';
import { type LoadState, need, type Staged, scratchKey, stageTable } from './state.ts';
import { profile } from './values/profile.ts';
import { stageColumn, WHOLE_ROWS } from './values/stage-columns.ts';
import { trimmed } from './values/text-sql.ts';

export function stageOf(state: LoadState): Stage {
  return { table: stageTable(state.execution), width: need(state.width, 'width') };
}

export async function createStage(state: LoadState, { warehouse }: Context): Promise<LoadState> {
  await warehouse.createStage(stageOf(state));
  return state;
}

/** Conditions for the rows that only the cleaning path deals with. A small file was inspected whole, and has none. */
function oddRows(dialect: Dialect, { headers }: Layout, profiles: ColumnProfile[], size: number): string[] {
  if (size <= WHOLE_BYTES) return [];
  const columns = headers.map((_, index) => stageColumn(index));
  const blank = columns.map((column) => `(${column} IS NULL OR ${trimmed(dialect, column)} = '')`);
  const repeats = headers
    .slice(0, 4)
    .flatMap((header, index) => (header ? [`CONTAINS(${columns[index]}, ${dialect.literal(header)})`] : []));
  const wordy = profiles.map(({ tallies }) => tallies.some(({ form }) => form === 'text'));
  return [
    // The first test is cheap, and spares nearly every row the rest.
    [`("C1" IS NULL OR "C1" < '!' OR "C1" > '~')`, ...blank].join(' AND '),
    repeats.join(' AND '),
    suspectRows(dialect, columns, headers, wordy).join(' OR '),
  ].filter(Boolean);
}

async function audit(
  warehouse: Warehouse,
  stage: Stage,
  odd: string[],
): Promise<Omit<Staged, 'profiles'> & { odd: number }> {
  const from = qualified(stage.table);
  const columns = Array.from({ length: stage.width }, (_, index) => stageColumn(index));
  const counts = odd.map((where) => `(SELECT COUNT(*) FROM ${from} WHERE ${where})`);
  const [row = {}] = await warehouse.query(`SELECT A.*, ${counts.join(' + ') || '0'} AS "ODD"
FROM (SELECT COUNT(*) AS "ROWS", COUNT(NULLIF("_PROBLEM", '')) AS "BROKEN",
  ${columns.map((column) => `COUNT(CASE WHEN ${column} <> '' THEN 1 END) AS ${column}`).join(', ')} FROM ${from}) AS A`);
  const filled = columns.map((_, index) => Number(row[`C${index + 1}`]));
  return { rows: Number(row.ROWS), broken: Number(row.BROKEN), odd: Number(row.ODD), filled };
}

/** A guess that only sizes the profile's sample. */
const BYTES_PER_VALUE = 10;

/** Starts the COPY or polls it. Once it is done, profiles the stage, or sends the file to be cleaned. */
export async function copyIntoStage(polled: LoadState, context: Context): Promise<LoadState> {
  const { warehouse } = context;
  const dossier = await readDossier(context, polled);
  const layout = need(dossier.layout, 'layout');
  const stage = stageOf(polled);
  const source: CopySource = polled.cleaned
    ? { path: 'clean', key: scratchKey(polled.execution, 'clean.csv') }
    : { path: 'direct', key: need(polled.pinned, 'pinned file').key, delimiter: layout.delimiter };
  const progress = await (polled.handle ? warehouse.poll(polled.handle) : warehouse.copy(stage, source));
  if (progress.state === 'running') return { ...polled, next: 'wait', handle: progress.handle };

  const state = { ...polled, handle: undefined };
  if (progress.state === 'unfit') {
    if (state.cleaned) throw new BadFile(`The warehouse could not read the file: ${progress.reason}`);
    return { ...state, next: 'clean' };
  }
  const { size } = need(state.pinned, 'pinned file');
  const columns = layout.headers.map((_, index) => stageColumn(index));
  const cells = { from: qualified(stage.table), row: '"_ROW"', columns, where: WHOLE_ROWS };
  const profiles = await profile(warehouse, cells, layout.rows ?? size / BYTES_PER_VALUE / stage.width);
  const { odd, ...counts } = await audit(
    warehouse,
    stage,
    state.cleaned ? [] : oddRows(warehouse.dialect, layout, profiles, size),
  );
  if (!state.cleaned && (odd > 0 || counts.broken > 0 || counts.rows === 0)) return { ...state, next: 'clean' };
  await writeDossier(context, state, { layout, staged: { ...counts, profiles } });
  return { ...state, next: 'compare' };
}
