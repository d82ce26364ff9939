import { among } from '../../ledger/rows.ts';
import { loadsOfFeed } from '../../ledger/senders.ts';
import type { Column } from '../../model/columns.ts';
import { qualified, quote } from '../../model/object-names.ts';
import { senderKey } from '../../model/scope.ts';
import { strategyOf } from '../../model/strategy.ts';
import type { ColumnPlan } from '../../schema/column-plan.ts';
import type { Cells } from '../../schema/renames/finding.ts';
import { joinRows, likelyKeys } from '../../schema/renames/join.ts';
import type { CompareInputs } from '../inputs.ts';
import { plainText } from '../values/plain-text.ts';
import { stageColumn, WHOLE_ROWS } from '../values/stage-columns.ts';
import { cases, trimmed } from '../values/text-sql.ts';
import { type Among, keptRows, type Looked, type Rows } from './kept-rows.ts';
import { keyColumns } from './presence.ts';

/** Samples of the last file's rows and of this one's, chosen so that they have rows in common if the files do. */
export interface SideBySide {
  /** By the column's name. */
  before: Map<string, Cells>;
  /** By the column's place in the file. */
  after: Map<number, Cells>;
}

/** SQL for one side: the text of each column, and the rows to take it from. */
interface Source<Id> {
  columns: Map<Id, string>;
  from: string;
  where: string;
}

const CELLS = 200_000;
const ROWS = 4000;
const STAYED = 60;
/** Columns that are tried as the one to sample both files by, and the pairs that are looked at to find them. */
const TRIES = 4;
const PAIRS = 400;

async function fetch<Id>(
  { warehouse }: CompareInputs,
  { columns, from, where }: Source<Id>,
  limit: number,
  by?: { id: Id; among?: Cells; first?: true },
): Promise<Map<Id, Cells>> {
  const ids = [...columns.keys()];
  const list = [...columns.values()].map((value, at) => `LEFT(${value}, 200) AS V${at}`).join(', ');
  const key = by && `V${ids.indexOf(by.id)}`;
  const wanted = [...new Set(by?.among)].filter((value) => value !== null);
  const filter = key && wanted.length > 0 ? among(warehouse.dialect, key, wanted) : `${key} IS NOT NULL`;
  // Both sides take the rows whose values hash lowest, so a value that is in both samples has all of its rows there.
  const sampled = key ? ` WHERE ${filter} ORDER BY MD5(${key})` : '';
  const chosen = by?.first ? ` ORDER BY ${cases([[filter, '0']], '1')}` : sampled;
  const rows = await warehouse.query(
    `SELECT * FROM (SELECT ${list} FROM ${from} WHERE ${where})${chosen} LIMIT ${limit}`,
  );
  return new Map(ids.map((id, at) => [id, rows.map((row) => row[`V${at}`] as string | null)]));
}

/** Under `merge` a row may be from any earlier file, and the whole table is the state that the sender describes. */
function lastRows({ warehouse, feed, managed, memory, table, state, earlier }: Looked): string {
  if (!managed || !memory.last) return 'TRUE';
  const ids = earlier?.files.map(({ id }) => id) ?? [];
  const own = senderKey(state.scope)
    ? `("_LOAD_ID" IN (${loadsOfFeed(warehouse.dialect, feed.name, state.scope)}) OR ${among(warehouse.dialect, '_LOAD_ID', ids)})`
    : 'TRUE';
  if (table?.columns.some(({ name }) => name === '_VALID_TO')) return `"_VALID_TO" IS NULL AND ${own}`;
  if (strategyOf(feed).unit === 'key') return own;
  if (earlier) return among(warehouse.dialect, '_LOAD_ID', ids.slice(-1));
  const file = `"_SOURCE_FILE" = ${warehouse.dialect.literal(memory.last.file)}`;
  return `"_LOAD_ID" = (SELECT MAX_BY("_LOAD_ID", "_LOADED_AT") FROM ${qualified(feed.target)} WHERE ${file})`;
}

const sizeOf = (side: Map<unknown, Cells>): number => [...side.values()][0]?.length ?? 0;

/** The last file's rows are in the table, unless a transform has made others of them. */
async function earlierRows(inputs: Looked, columns: Column[]): Promise<Rows | undefined> {
  const { warehouse, feed } = inputs;
  if (feed.transformSql)
    return keptRows(
      inputs,
      columns.map(({ name }) => name),
    );
  const source: Source<string> = {
    columns: new Map(columns.map(({ name, type }) => [name, warehouse.dialect.toText(quote(name), type)])),
    from: inputs.earlier?.table ?? qualified(feed.target),
    where: lastRows(inputs),
  };
  return (limit, only) => fetch(inputs, source, limit, only);
}

/** The key's columns with their values in the sample, the most varied first. */
function keysAmong(inputs: CompareInputs, plans: ColumnPlan[], sample: SideBySide['after']): Among[] {
  const key = keyColumns(
    inputs,
    plans.map(({ name }) => name),
  );
  return plans
    .filter(({ name }) => key.includes(name))
    .map(({ name, index }): Among => ({ id: name, among: [...new Set(sample.get(index))], first: true }))
    .sort((a, b) => b.among.length - a.among.length);
}

/** `plans` are for the whole file, and `gone` are the columns that it has lost. */
export async function sideBySide(
  inputs: CompareInputs,
  plans: ColumnPlan[],
  gone: Column[],
): Promise<SideBySide | undefined> {
  const { dialect } = inputs.warehouse;
  const stayed = plans.filter(({ existing }) => existing).slice(0, STAYED);
  const added = plans.filter(({ existing }) => !existing);
  const old = await earlierRows(inputs, [...stayed.flatMap(({ existing }) => existing ?? []), ...gone]);
  if (!old) return undefined;
  const textOf = (plan: ColumnPlan): string =>
    inputs.feed.transformSql ? `NULLIF(${trimmed(dialect, stageColumn(plan.index))}, '')` : plainText(dialect, plan);
  const fresh: Source<number> = {
    columns: new Map([...stayed, ...added].map((plan) => [plan.index, textOf(plan)])),
    from: inputs.stage,
    where: WHOLE_ROWS,
  };
  const limit = Math.min(ROWS, Math.ceil(CELLS / (stayed.length + Math.max(gone.length, added.length))));
  const first = await fetch(inputs, fresh, limit);
  // Of a large table, the rows with this file's keys are the ones to have.
  const [key] = inputs.feed.transformSql ? [] : keysAmong(inputs, stayed, first);
  let best = { before: await old(limit, key), after: first };
  if (sizeOf(best.before) < limit && sizeOf(best.after) < limit) return best;

  const pairs = gone.flatMap(({ name }) => added.slice(0, PAIRS).map(({ index }) => ({ name, index })));
  const linksIn = ({ before, after }: SideBySide, columns: { name: string; index: number }[]) =>
    columns.map(({ name, index }) => ({ name, index, before: before.get(name) ?? [], after: after.get(index) ?? [] }));
  const all = [...stayed, ...pairs.slice(0, PAIRS)];
  const joined = (sides: SideBySide): number => joinRows(linksIn(sides, all))?.rows.length ?? 0;
  // Two samples of large files may share no value by chance, so the most varied columns are tried too.
  const varied = linksIn(best, stayed).sort((a, b) => new Set(b.after).size - new Set(a.after).size);
  const likely = likelyKeys(linksIn(best, all));
  let most = joined(best);
  for (const { name, index } of [...likely.slice(0, TRIES / 2), ...varied.slice(0, TRIES / 2)]) {
    if (most >= sizeOf(first) / 4) break;
    const after = await fetch(inputs, fresh, limit, { id: index });
    const sides = { after, before: await old(limit, { id: name, among: after.get(index) ?? [] }) };
    const count = joined(sides);
    if (count > most) [best, most] = [sides, count];
  }
  return best;
}
