// Puts a few of a file's rows through a load's own typing and transform, to learn their values and what they did.

import { inMemory } from '../../formats/archive.ts';
import { erasedHeading } from '../../formats/erased.ts';
import { cleanFile } from '../../formats/index.ts';
import { treatColumns } from '../../formats/screen/columns.ts';
import { keyDigest } from '../../ledger/replaced.ts';
import { DriftlineError } from '../../model/errors.ts';
import { qualified, quote } from '../../model/object-names.ts';
import { type ColumnPlan, planColumn } from '../../schema/column-plan.ts';
import { type Family, familyOf } from '../../schema/erasure/values.ts';
import { sized } from '../../schema/values/fit.ts';
import { GONE } from '../commit/modes/plan.ts';
import { fileColumns } from '../compare/columns.ts';
import { planMovement } from '../compare/movement.ts';
import { directOutflow, transformedOutflow } from '../compare/outflow.ts';
import { absentColumns, keyColumns } from '../compare/presence.ts';
import { findRejects } from '../compare/rejects.ts';
import { repaired } from '../compare/repair-stage.ts';
import { type CompareInputs, readInputs } from '../inputs.ts';
import { convert } from '../values/convert.ts';
import { addedByPath } from '../values/path-columns.ts';
import { profile } from '../values/profile.ts';
import { stageColumn, WHOLE_ROWS } from '../values/stage-columns.ts';
import type { OpenFile } from './reading.ts';
import type { KeptFile, Scope, Work } from './scope.ts';

const MOST_EXAMPLES = 2000;

/** These rows, and one of each way that a column is written, since any may show the order of its dates or its separator. */
async function sample({ read }: OpenFile, rows: Set<number>): Promise<string[]> {
  let lines: string[] = [];
  await read(async (batches) => {
    const shapes = new Set<string>();
    lines = [];
    for await (const batch of batches) {
      for (const { row, raw, fields, line } of batch) {
        const before = shapes.size;
        for (const [at, field] of raw !== undefined || before > MOST_EXAMPLES ? [] : fields.entries()) {
          if (/^.{0,12}\d[-/., ]\d.{0,30}$/.test(field) && !field.includes('@'))
            shapes.add(`${at} ${field.replace(/\d+/g, (digits) => `${digits.length}${Number(digits) > 12}`)}`);
        }
        if (raw === undefined && (rows.has(row) || shapes.size > before)) lines.push(line());
      }
    }
  });
  return lines;
}

export interface StagedRows {
  /** Its stage has only the rows that were asked for, as the file's repairs give them. */
  inputs: CompareInputs;
  plans: ColumnPlan[];
}

export async function withStaged<Result>(
  work: Work,
  scope: Scope,
  file: KeptFile,
  opened: OpenFile,
  rows: number[],
  use: (staged: StagedRows) => Promise<Result>,
): Promise<Result> {
  const lines = await sample(opened.asSent ?? opened, new Set(rows));
  return withLines(work, scope, file, opened, { lines, where: `"_ROW" IN (${rows.join(', ')})` }, use);
}

/** Of the `lines`, those that `where` leaves out only show how the columns are written. */
export async function withLines<Result>(
  work: Work,
  scope: Scope,
  { tracer, kept, loads: [{ arrival, recipe }] }: KeptFile,
  opened: OpenFile,
  { lines, where = 'TRUE' }: { lines: string[]; where?: string },
  use: (staged: StagedRows) => Promise<Result>,
): Promise<Result> {
  const { warehouse, store, config } = work;
  const { columns, options } = opened.asSent ?? opened;
  const given = { ...opened.layout, headers: columns.headers, erased: undefined, rows: lines.length };
  if (columns.headers !== opened.layout.headers) given.headerless = tracer.memory.last?.headerless ?? false;
  const text = erasedHeading(given, options, { rows: 0, effects: [] }) + lines.join('');
  const key = work.scratch('rows.csv');
  const bytes = { ...inMemory(Buffer.from(text)), erased: true };
  const plain = { ...options, settings: { trim: options.settings.trim } };
  const layout = await cleanFile(bytes, plain, (body) => store.write(key, body), work.hashSalt);
  const treatments = options.screen ? treatColumns(options.screen, given).treatments : [];
  const names = columns.names.filter((_, at) => at < columns.headers.length && treatments[at]?.protect !== 'drop');
  const stage = { table: work.stage('ROWS'), width: names.length };
  try {
    await fill(work, stage, key);
    const from = qualified(stage.table);
    const cells = { from, row: '"_ROW"', columns: names.map((_, at) => stageColumn(at)), where: WHOLE_ROWS };
    const staged = { rows: lines.length, broken: 0, filled: [], profiles: await profile(warehouse, cells) };
    const feed = { ...tracer.feed, maxRejected: '100%' };
    const history = {
      feedMemory: tracer.memory,
      targetMemory: scope.memory,
      settings: {},
      versions: [],
      superseded: false,
      seen: false,
      emptied: false,
    };
    const unrepaired = await readInputs(warehouse, {
      ...{ store, options, config, feed, history, staged, layout: { ...layout, erased: undefined } },
      files: [{ ...arrival, delivery: undefined, senderNamed: false, entry: '', kept, layout }],
      stage: `(SELECT * FROM ${from} WHERE ${where})`,
    });
    const sent = { inputs: unrepaired, names: [...names, ...addedByPath(unrepaired).map(({ column }) => column)] };
    const { inputs, names: all } = opened.repairs
      ? await repaired(sent, fileColumns(unrepaired, sent.names), opened.repairs)
      : sent;
    const plans = fileColumns(inputs, all).map((column): ColumnPlan => {
      const { typing, ...plan } = planColumn(column, false);
      // The whole file has shown more than these rows can.
      const { order = typing.reading.order, decimal = typing.reading.decimal } = column.sent?.numbers
        ? {}
        : (recipe?.readings[column.name] ?? {});
      return { ...plan, typing: { ...typing, reading: { ...typing.reading, order, decimal } } };
    });
    return await use({ inputs, plans });
  } finally {
    await warehouse.dropStage(stage.table);
    await store.remove([key]);
  }
}

export async function fill(
  { warehouse }: Work,
  stage: Parameters<Work['warehouse']['createStage']>[0],
  key: string,
): Promise<void> {
  await warehouse.createStage(stage);
  let progress = await warehouse.copy(stage, { path: 'clean', keys: [key] });
  while (progress.state === 'running') {
    await new Promise((resolve) => setTimeout(resolve, 1000));
    progress = await warehouse.poll(progress.handle);
  }
  if (progress.state === 'unfit') throw new DriftlineError('The warehouse could not read the rows of an erasure.');
}

/** By row and then by column, the value as each way of reading it gives it. There are two while nothing shows which is meant. */
export async function typedValues(
  { inputs: { warehouse, stage }, plans }: StagedRows,
  families: Map<string, Family>,
): Promise<Map<number, Map<string, string[]>>> {
  const { dialect } = warehouse;
  const asked = plans.filter(({ name }) => families.has(name));
  const values = asked.flatMap(({ name, index, typing }) =>
    (
      [
        ['DMY', '.'],
        ['MDY', ','],
      ] as const
    ).map(([order, decimal], way) => {
      const reading = {
        ...typing.reading,
        order: typing.reading.order ?? order,
        decimal: typing.reading.decimal ?? decimal,
      };
      const family = families.get(name);
      const type =
        familyOf(typing.type.kind) === family
          ? typing.type
          : sized(family === 'date' ? 'date' : 'decimal', typing.profile.tallies, reading);
      return `${dialect.toText(convert(dialect, stageColumn(index), { ...typing, type, reading }).value, type)} AS V${index}_${way}`;
    }),
  );
  const rows = await warehouse.query(`SELECT ${['"_ROW"', ...values].join(', ')} FROM ${stage} AS S`);
  return new Map(
    rows.map((row) => [
      Number(row._ROW),
      new Map(
        asked.map(({ name, index }) => [
          name,
          [...new Set([0, 1].map((way) => String(row[`V${index}_${way}`] ?? '')))],
        ]),
      ),
    ]),
  );
}

/** What a row did to its key or slice, in the table's terms. A transform that merges rows gives them no number. */
export interface Deed {
  row?: number;
  deletes: boolean;
  /** Of the key and `orderBy`, or of the slice. */
  values: Record<string, string | null>;
  /** Where `orderBy` decides. */
  deletion?: { digest: string; position: string };
}

/** Rows that are rejected, or that the transform leaves out, did nothing. */
export async function deedsOf({ inputs, plans }: StagedRows): Promise<Deed[]> {
  const { warehouse, feed, known } = inputs;
  const { dialect } = warehouse;
  const names = plans.map(({ name }) => name);
  const fileKeys = feed.transformSql ? [] : keyColumns(inputs, [...known.map(({ name }) => name), ...names]);
  const rejects = await findRejects(inputs, plans, fileKeys, true);
  const absent = absentColumns(inputs, names);
  const outflow = feed.transformSql
    ? await transformedOutflow(inputs, rejects.plans, rejects, absent)
    : directOutflow(inputs, rejects.plans, rejects);
  const gaps = { absent: absent.map(({ name }) => name), news: [] };
  const { movement } = await planMovement(inputs, { outflow, rejects, rescued: [] }, gaps);
  if (!movement) return [];
  const { keys, order, slices, marked } = movement;
  const columns = [...keys, ...(order ? [order] : []), ...slices];
  const list = columns.map(({ name, type }, at) => `${dialect.toText(`S.${quote(name)}`, type)} AS V${at}`);
  const digest = order ? keyDigest(dialect, keys, 'S') : 'NULL';
  const rows = await warehouse.query(
    `SELECT DISTINCT "_SOURCE_ROW", ${GONE}, ${digest} AS "DIGEST", ${list.join(', ')} FROM (${marked}) AS S`,
  );
  return rows.map((row) => {
    const values = Object.fromEntries(
      columns.map(({ name }, at) => [name, row[`V${at}`] === null ? null : String(row[`V${at}`])]),
    );
    const position = order && values[order.name];
    return {
      row: outflow.numbered ? Number(row._SOURCE_ROW) : undefined,
      deletes: row._GONE === true,
      values,
      deletion: position ? { digest: String(row.DIGEST), position } : undefined,
    };
  });
}
