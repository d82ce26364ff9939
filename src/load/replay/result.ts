// The table as a replay would leave it: the work table's rows, and what no kept file accounts for.

import { among } from '../../ledger/rows.ts';
import { replayedIds } from '../../ledger/work-table.ts';
import type { Column, TypedName } from '../../model/columns.ts';
import { DriftlineError } from '../../model/errors.ts';
import { displayName, type ObjectName, qualified, quote } from '../../model/object-names.ts';
import type { Dialect, Warehouse } from '../../model/ports/warehouse.ts';
import type { Feed } from '../../model/settings.ts';
import { isOwnColumn } from '../../schema/names.ts';
import { listOf, sameKey } from '../commit/modes/plan.ts';
import { differs, retypes } from '../compare/table-edit.ts';

export interface Sides {
  dialect: Dialect;
  feed: Feed;
  work: ObjectName;
  /** The live table's columns, and the work table's, which start with those. */
  before: Column[];
  after: TypedName[];
  /** The table records which file wrote each row. */
  managed: boolean;
  without: string[];
  keys: TypedName[];
  /** Columns that no file fills, but a person, another process or a default, and those of them to carry over. */
  unfed: string[];
  foreign: TypedName[];
}

const PROVENANCE = ['_LOAD_ID', '_SOURCE_ROW'];

/** Whether the replay accounts for the live row `T`. */
export function isReplayed({ dialect, work, managed, without }: Sides): string {
  if (!managed) return 'TRUE';
  const theirs = `T."_LOAD_ID" IN (${replayedIds(dialect, work)})`;
  return `(T."_LOAD_ID" IS NOT NULL AND (${theirs}${without.length > 0 ? ` OR T.${among(dialect, '_LOAD_ID', without)}` : ''}))`;
}

/** What tells one row from the others, if anything does. */
export function identityOf({ feed, keys, after, managed }: Sides): TypedName[] {
  if (keys.length > 0)
    return feed.mode === 'history' ? [...keys, ...after.filter(({ name }) => name === '_VALID_FROM')] : keys;
  return managed ? after.filter(({ name }) => PROVENANCE.includes(name)) : [];
}

/** The live columns whose values a replay matches on, converts or writes back. A mask on any other does no harm. */
export function liveColumnsRead({ before, after, keys, foreign }: Sides): string[] {
  const own = before.filter(({ name }) => isOwnColumn(name));
  return [...own, ...keys, ...foreign, ...retypes({ before, after })].map(({ name }) => name);
}

/** A live value in the type that its column is to have, or NULL if it has no place there. */
export function converted(dialect: Dialect, { name, type: from }: TypedName, to: TypedName['type']): string {
  const text = from.kind === 'text' ? quote(name) : dialect.toText(quote(name), from);
  if (to.kind === 'text') return text;
  return from.kind === 'text' ? dialect.tryCast(text, to) : `CAST(${quote(name)} AS ${dialect.type(to)})`;
}

/** The live table with the columns that it is to have. */
export function liveAsAfter({ dialect, feed, before, after }: Sides): string {
  const values = after.map(({ name, type }, index) => {
    const old = before[index];
    const value = !old
      ? `CAST(NULL AS ${dialect.type(type)})`
      : differs(old.type, type)
        ? converted(dialect, old, type)
        : quote(name);
    return `${value} AS ${quote(name)}`;
  });
  return `(SELECT ${values.join(', ')} FROM ${qualified(feed.target)})`;
}

/** The work table's rows `W`, each beside the row `B` that it was in `old`. A key that is carried over keeps its row. */
export function arrivingRows(sides: Sides, old: string): string {
  const { work, keys, foreign } = sides;
  const same = sameKey(identityOf(sides), 'W', 'B');
  const carried = `(SELECT DISTINCT ${listOf(keys)}, TRUE AS "_HIT" FROM ${old} AS T WHERE NOT ${isReplayed(sides)})`;
  return `${qualified(work)} AS W
    ${foreign.length > 0 ? `LEFT JOIN (SELECT *, TRUE AS "_WAS" FROM ${old} AS T WHERE ${isReplayed(sides)}) AS B ON ${same}` : ''}
    ${keys.length > 0 ? `LEFT JOIN ${carried} AS C ON ${sameKey(keys, 'W', 'C')} WHERE C."_HIT" IS NULL` : 'WHERE TRUE'}`;
}

export function arrivingValue({ foreign }: Sides, name: string): string {
  return `${foreign.some((column) => column.name === name) ? 'B' : 'W'}.${quote(name)}`;
}

/** A relation of every row that the table would have. */
export function resultOf(sides: Sides): string {
  const live = liveAsAfter(sides);
  const values = sides.after.map(({ name }) => `${arrivingValue(sides, name)} AS ${quote(name)}`);
  return `(SELECT ${values.join(', ')} FROM ${arrivingRows(sides, live)}
    UNION ALL SELECT ${listOf(sides.after)} FROM ${live} AS T WHERE NOT ${isReplayed(sides)})`;
}

/** Throws if something in the table can be neither built again nor carried over. */
export async function refuseLosses(warehouse: Warehouse, sides: Sides): Promise<void> {
  const { dialect, feed, before, after, foreign } = sides;
  const name = displayName(feed.target);
  const live = `${qualified(feed.target)} AS T`;
  const carried = `FROM ${live} WHERE NOT ${isReplayed(sides)}`;
  const risks: [select: string, why: string][] = [];
  if (feed.mode === 'history')
    risks.push([
      `SELECT 1 AS ONE ${carried}`,
      'it has rows that no kept file accounts for, and a history has no place for them. Move those rows out first',
    ]);
  for (const [index, old] of before.entries()) {
    const type = after[index]?.type ?? old.type;
    if (old.type.kind !== 'text' || type.kind === 'text') continue;
    const unfit = `${quote(old.name)} IS NOT NULL AND ${converted(dialect, old, type)} IS NULL`;
    risks.push([
      `SELECT 1 AS ONE ${carried} AND ${unfit}`,
      `rows that no kept file accounts for have values in ${old.name} that do not fit its new type. Correct those rows first`,
    ]);
  }
  if (foreign.length > 0) {
    const identity = identityOf(sides);
    const unclear = ['COUNT(*) > 1', ...identity.map((column) => `${quote(column.name)} IS NULL`)].join(' OR ');
    const why = `no file fills ${foreign.map((column) => column.name).join(', ')}, and the rows cannot be told apart to carry those values over. Copy them elsewhere and drop the column first`;
    risks.push([
      `SELECT 1 AS ONE FROM ${live} WHERE ${isReplayed(sides)} GROUP BY ${listOf(identity)} HAVING ${unclear}`,
      why,
    ]);
  }
  for (const [select, why] of risks) {
    if ((await warehouse.query(`${select} LIMIT 1`)).length > 0)
      throw new DriftlineError(`${name} cannot be built again: ${why}.`);
  }
}
