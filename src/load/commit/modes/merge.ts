import { strategyOf } from '../../../model/strategy.ts';
import type { CompareInputs } from '../../inputs.ts';
import { rankOf } from '../../values/instants.ts';
import { cases } from '../../values/text-sql.ts';
import { carried } from './carry.ts';
import { notDeletedSince } from './deleted-keys.ts';
import {
  absentRows,
  changes,
  GONE,
  isFound,
  listOf,
  type Movement,
  newValues,
  precedes,
  type RowPlan,
  sameKey,
} from './plan.ts';

/** The file's winning row for each key, unless a newer file's row stands against it. */
function winners(inputs: CompareInputs, movement: Movement, table: string): string {
  const { marked, keys, order } = movement;
  const { dialect } = inputs.warehouse;
  const ranking = `${order ? `${rankOf(dialect, order)} DESC NULLS LAST, ` : ''}"_SOURCE_ROW" DESC`;
  const best = `SELECT * FROM (${marked}) AS O QUALIFY ROW_NUMBER() OVER (PARTITION BY ${listOf(keys)} ORDER BY ${ranking}) = 1`;
  const rows = notDeletedSince(inputs, movement, best);
  if (inputs.late !== 'blind') return rows;
  // A newer snapshot has had the last word on every key.
  if (inputs.feed.snapshot) return `SELECT * FROM (${rows}) AS S WHERE FALSE`;
  const outranks = order ? ` OR ${precedes(rankOf(dialect, order, 'N'), rankOf(dialect, order, 'S'))}` : '';
  return `SELECT S.* FROM (${rows}) AS S LEFT JOIN ${table} AS N ON ${sameKey(keys, 'N', 'S')}
WHERE NOT (${isFound(keys, 'N')})${outranks}`;
}

/** The file's rows, with their keys' values wherever they are silent. */
export function carriedInMerge({ warehouse }: CompareInputs, movement: Movement, table: string): string {
  const rank = (alias: string): string => (movement.order ? rankOf(warehouse.dialect, movement.order, alias) : '0');
  return carried(movement, {
    rows: [`SELECT T.*, ${rank('T')} AS "_RANK", FALSE AS ${GONE} FROM ${table} AS T`],
    rank: rank('O'),
  });
}

/** One row for each key. One that the file repeats is left as it is, unless files own their rows and take them along. */
export function mergePlan(inputs: CompareInputs, movement: Movement, table: string): RowPlan {
  const { warehouse, feed, late } = inputs;
  const { keys, order, listed, unsure } = movement;
  const wins = order
    ? `NOT ${precedes(rankOf(warehouse.dialect, order, 'S'), rankOf(warehouse.dialect, order, 'T'))}`
    : 'TRUE';
  const differs = `${wins} AND ${changes(warehouse.dialect, movement, 'T')}`;
  const absent = `SELECT DISTINCT ${listOf(keys)} FROM (${absentRows(movement, table)}) AS A`;
  return {
    clears: listed && !unsure && late !== 'blind' ? [{ rows: absent, on: sameKey(keys, 'T', 'D') }] : [],
    rows: winners(inputs, movement, table),
    match: sameKey(keys, 'T', 'S'),
    deletes: feed.deleteWhen || inputs.layout.erased ? `S.${GONE} AND ${wins}` : undefined,
    updates: {
      when: strategyOf(feed).overwrites ? wins : differs,
      set: newValues(movement, 'T').map(([{ name }, value]) => [name, value]),
      credits: true,
    },
    inserts: [{ when: `NOT S.${GONE}`, more: [] }],
    outcome: cases([
      [`NOT (${isFound(keys, 'T')})`, cases([[`NOT S.${GONE}`, "'inserted'"]])],
      [`${wins} AND S.${GONE}`, "'deleted'"],
      [differs, "'updated'"],
    ]),
  };
}
