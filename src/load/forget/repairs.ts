// A repair changes whom a row is about, or its key, so an erasure judges the row as the repair gives it.

import type { FileBytes } from '../../formats/layout.ts';
import type { LoadRecord } from '../../ledger/loads.ts';
import { SqlError } from '../../model/errors.ts';
import type { GivenRepair } from '../../model/repair.ts';
import { strategyOf } from '../../model/strategy.ts';
import { sourcesOf } from '../compare/repair-stage.ts';
import { allRepairs, repairsAt } from '../compare/repair-standing.ts';
import { stageColumn } from '../values/stage-columns.ts';
import { inputNames, partsOf, protectionOf } from './columns.ts';
import { type FileRow, type OpenFile, open, rowsWhere } from './reading.ts';
import type { KeptFile, Scope, Work } from './scope.ts';
import { type StagedRows, withLines } from './staging.ts';

/** So many of a file's rows go through the warehouse together. */
const AT_ONCE = 50_000;

/** Those that cover one load of the file and, if that is held, those that are proposed for it. */
async function repairsOf(
  { warehouse }: Work,
  { tracer, parts }: KeptFile,
  { load, arrival }: LoadRecord,
): Promise<GivenRepair[]> {
  const others = parts.filter((part) => arrival.delivery && part.arrival.delivery === arrival.delivery);
  const files = [load, ...others.map((part) => part.load)];
  const known = inputNames(tracer).map((name) => ({ name }));
  const replayed = { fresh: load.status !== 'loaded' };
  const all = await allRepairs({ warehouse, feed: tracer.feed, files, known, replayed }, tracer.memory.repairs ?? []);
  const proposed = load.status === 'held' ? (load.repairs ?? []) : [];
  return [...new Map([...repairsAt(all, files), ...proposed].map((repair) => [repair.column, repair])).values()];
}

/** The rows with the staged values of these columns. A value that its repair cannot convert stays as it was sent. */
async function withValues(
  { inputs: { warehouse, stage }, plans }: StagedRows,
  rows: FileRow[],
  names: string[],
  columns: string[],
): Promise<FileRow[]> {
  const list = plans.flatMap(({ name, index }) =>
    columns.includes(name) ? `${stageColumn(index)} AS V${names.indexOf(name)}` : [],
  );
  const found = await warehouse.query(`SELECT "_ROW", "_PROBLEM", ${list.join(', ')} FROM ${stage} AS S`);
  const byRow = new Map(found.map((values) => [Number(values._ROW), values]));
  return rows.map((row) => {
    const values = byRow.get(row.row);
    const unconverted = columns.filter((name) => !values || (values._PROBLEM && !values[`V${names.indexOf(name)}`]));
    const isMade = (name: string): boolean => columns.includes(name) && !unconverted.includes(name);
    const fields = names.map((name, at) => String((isMade(name) ? values?.[`V${at}`] : row.fields[at]) ?? ''));
    return { ...row, fields, sent: row.fields, unconverted };
  });
}

/** As `open`, but the columns that are sought, and those of the key or slice, have the values that their repairs give. */
export async function openRepaired(work: Work, scope: Scope, file: KeptFile, bytes?: FileBytes): Promise<OpenFile> {
  const { tracer } = file;
  const asSent = await open(work, file, bytes);
  const sentNames = asSent.columns.names;
  // The same content may have loaded both before a repair and under it.
  const ways: GivenRepair[][] = [];
  for (const record of file.loads.filter(({ load }, at) => at === 0 || load.status === 'loaded'))
    ways.push((await repairsOf(work, file, record)).filter((repair) => sourcesOf(repair, sentNames)));
  const due = ways.find((way) => way.length > 0) ?? [];
  if (due.length === 0 || asSent.layout.rows === 0) return asSent;

  const unit = partsOf(tracer, strategyOf(tracer.feed).unitColumns);
  const asked = [...tracer.sought.flatMap(({ inputs }) => inputs), ...unit.map(({ name }) => name)];
  const askedIn = (some: GivenRepair[]): string[] =>
    some.map(({ column }) => column).filter((column) => asked.includes(column));
  const doubtOver = (some: GivenRepair[], why: string): string | undefined =>
    askedIn(some).length > 0 ? `the repair of ${askedIn(some).join(' and ')} ${why}` : undefined;
  // A protected value never reaches the warehouse.
  const blind = due.filter((repair) =>
    [repair.column, ...(sourcesOf(repair, sentNames) ?? []).map((place) => sentNames[place] ?? '')].some((name) =>
      protectionOf(tracer, name),
    ),
  );
  const repairs = due.filter((repair) => !blind.includes(repair));
  const doubt = doubtOver(blind, 'cannot be followed, since a column of it is protected. Erase by another column too');
  if (repairs.length === 0) return { ...asSent, doubt };

  const columns = askedIn(repairs);
  const names = [...new Set([...sentNames, ...columns])];
  const countsAsSent = ways.some((way) => askedIn(way).length < askedIn(due).length);
  const opened: OpenFile = { ...asSent, repairs, asSent, countsAsSent, doubt, columns: { ...asSent.columns, names } };
  async function repairedRows(rows: FileRow[]): Promise<FileRow[]> {
    const lines = rows.flatMap(({ raw, line }) => (raw === undefined ? line() : []));
    if (lines.length === 0 || columns.length === 0) return rows;
    return withLines(work, scope, file, opened, { lines }, (staged) => withValues(staged, rows, names, columns));
  }
  async function* repairedBatches(batches: AsyncIterable<FileRow[]>): AsyncGenerator<FileRow[]> {
    let rows: FileRow[] = [];
    for await (const batch of batches) {
      rows = rows.concat(batch);
      if (rows.length >= AT_ONCE) yield await repairedRows(rows.splice(0));
    }
    yield await repairedRows(rows);
  }
  const result: OpenFile = { ...opened, read: (take) => asSent.read((batches) => take(repairedBatches(batches))) };
  if (file.loads[0].load.status === 'loaded') return result;
  // A file may be held because its repair fails on it.
  return rowsWhere(result, () => false).then(
    () => result,
    (error: unknown) => {
      if (!(error instanceof SqlError)) throw error;
      return { ...asSent, doubt: doubtOver(due, 'fails on it. Correct the repair and run forget again') };
    },
  );
}
