import { WHOLE_BYTES } from '../../formats/csv/inspect.ts';
import { suspectHeaders, suspectRows } from '../../formats/csv/rows/suspects.ts';
import type { Layout } from '../../formats/layout.ts';
import { MAX_SPLIT_BYTES } from '../../formats/limits.ts';
import { BadFile } from '../../model/errors.ts';
import { qualified } from '../../model/object-names.ts';
import type { Dialect, Stage } from '../../model/ports/warehouse.ts';
import type { ColumnProfile } from '../../schema/values/forms.ts';
import type { ReadableBatch, StagedBatch } from '../batch/batch.ts';
import { stageOf, writeBatch } from '../batch/batch.ts';
import { batchStep } from '../batch/step.ts';
import { rangesOf } from '../split/sizes.ts';
import { waiting } from '../state.ts';
import { profile } from '../values/profile.ts';
import { stageColumn, WHOLE_ROWS } from '../values/stage-columns.ts';
import { trimmed } from '../values/text-sql.ts';

/** Conditions for the rows that only the cleaning path deals with. A small file was inspected whole, and has none. */
function oddRows(dialect: Dialect, { headers }: Layout, profiles: ColumnProfile[], size: number): string[] {
  if (size <= WHOLE_BYTES) return [];
  const columns = headers.map((_, index) => stageColumn(index));
  const blank = columns.map((column) => `(${column} IS NULL OR ${trimmed(dialect, column)} = '')`);
  const repeats = headers
    .slice(0, 4)
    .flatMap((header, index) => (header ? [`CONTAINS(${columns[index]}, ${dialect.literal(header)})`] : []));
  const wordy = profiles.map(({ tallies }) => tallies.some(({ form }) => form === 'text'));
  const mixed = columns.filter(
    (_, index) => wordy[index] && !profiles[index]?.partial && (profiles[index]?.tallies.length ?? 0) > 1,
  );
  return [
    // The first test is cheap, and spares nearly every row the rest. With AND, the engine could reorder them.
    `CASE WHEN "C1" >= '!' AND "C1" <= '~' THEN FALSE ELSE ${blank.join(' AND ')} END`,
    repeats.join(' AND '),
    suspectRows(dialect, columns, headers, wordy).join(' OR '),
    suspectHeaders(dialect, columns, headers, mixed),
  ].filter(Boolean);
}

/** A SELECT of one text: how many rows are `odd`, how many there are, the last one's number, and how many are broken and filled. */
function auditSql(stage: Stage, odd: string[]): string {
  const count = (where: string): string => `COUNT(CASE WHEN ${where} THEN 1 END)`;
  const counts = [
    odd.map(count).join(' + ') || '0',
    'COUNT(*)',
    'COALESCE(MAX("_ROW"), 0)',
    count(`"_PROBLEM" <> ''`),
    ...Array.from({ length: stage.width }, (_, index) => count(`${stageColumn(index)} <> ''`)),
  ];
  return `SELECT CONCAT_WS(',', ${counts.map((sql) => `CAST(${sql} AS VARCHAR)`).join(', ')}) AS N FROM ${qualified(stage.table)}`;
}

/** A guess that only sizes the profile's sample. */
const BYTES_PER_VALUE = 10;

/** Starts the COPY or polls it. Once it is done, profiles the stage, or sends the file to be cleaned. */
export const copyIntoStage = batchStep<ReadableBatch>(async (batch, polled, context) => {
  const { warehouse } = context;
  const { source, layout, files } = batch;
  const cleaned = source.path === 'clean';
  const stage = stageOf(polled, batch);
  const { size } = files[0].kept;
  const from = cleaned ? source : { singleLines: size > rangesOf(context).bytes, ...source };
  const progress = await (polled.handle ? warehouse.poll(polled.handle) : warehouse.copy(stage, from));
  if (progress.state === 'running') return waiting(polled, progress.handle);
  const state = { ...polled, handle: undefined };
  if (progress.state === 'unfit') {
    if (cleaned) throw new BadFile(`The warehouse could not read the file: ${progress.reason}`);
    if (size <= MAX_SPLIT_BYTES || source.singleLines === false) return { ...state, next: 'clean' };
    // It is too large to clean, and may only have a line break in a value.
    await writeBatch(context, state, { ...batch, source: { ...source, singleLines: false } });
    return waiting(state);
  }

  const rows = cleaned ? files.reduce((sum, file) => sum + (file.rows ?? 0), 0) : size / BYTES_PER_VALUE / stage.width;
  const columns = layout.headers.map((_, index) => stageColumn(index));
  const cells = { from: qualified(stage.table), row: '"_ROW"', columns, where: WHOLE_ROWS };
  const auditOf = (seen: ColumnProfile[]): string =>
    auditSql(stage, cleaned ? [] : oddRows(warehouse.dialect, layout, seen, size));
  let [asked, audit] = ['', ''];
  const rider = {
    select: (sample: ColumnProfile[] = []) => (asked = auditOf(sample)),
    take: (text: string) => (audit = text),
  };
  const profiles = await profile(warehouse, { ...cells, rider }, rows);
  // A column may have text that the sample did not show.
  if (auditOf(profiles) !== asked) audit = String((await warehouse.query(auditOf(profiles)))[0]?.N);
  const [odd = 0, total = 0, lastRow, broken = 0, ...filled] = audit.split(',').map(Number);
  const counts = { rows: total, broken, filled };
  // Snowflake does not document how a parallel scan numbers rows, so that is checked.
  if (!cleaned && (odd > 0 || lastRow !== counts.rows || counts.broken > 0 || counts.rows === 0))
    return { ...state, next: 'clean' };
  await writeBatch<StagedBatch>(context, state, { ...batch, staged: { ...counts, profiles } });
  return { ...state, next: 'compare' };
});
