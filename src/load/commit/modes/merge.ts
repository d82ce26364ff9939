import { quote } from '../../../model/object-names.ts';
import type { CompareInputs } from '../../inputs.ts';
import { cases } from '../../values/text-sql.ts';
import { notDeletedSince } from './deleted-keys.ts';
import { isFromNewerFile } from './late.ts';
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
  const ranking = `${order ? `${quote(order.name)} DESC NULLS LAST, ` : ''}"_SOURCE_ROW" DESC`;
  const best = `SELECT * FROM (${marked}) AS O QUALIFY ROW_NUMBER() OVER (PARTITION BY ${listOf(keys)} ORDER BY ${ranking}) = 1`;
  const rows = notDeletedSince(inputs, movement, best);
  if (!inputs.history.newer) return rows;
  // A newer snapshot has had the last word on every key.
  if (inputs.feed.snapshot) return `SELECT * FROM (${rows}) AS S WHERE FALSE`;
  const outranks = order ? ` OR ${precedes(`N.${quote(order.name)}`, `S.${quote(order.name)}`)}` : '';
  return `SELECT S.* FROM (${rows}) AS S
LEFT JOIN (SELECT * FROM ${table} AS T WHERE ${isFromNewerFile(inputs)}) AS N ON ${sameKey(keys, 'N', 'S')}
WHERE NOT (${isFound(keys, 'N')})${outranks}`;
}

/** One row for each key. A row that has not changed is still credited to this file, so that a late one cannot take it. */
export function mergePlan(inputs: CompareInputs, movement: Movement, table: string): RowPlan {
  const { warehouse, feed, history } = inputs;
  const { keys, order, listed, unsure } = movement;
  const wins = order ? `NOT ${precedes(`S.${quote(order.name)}`, `T.${quote(order.name)}`)}` : 'TRUE';
  const absent = `SELECT DISTINCT ${listOf(keys)} FROM (${absentRows(movement, table)}) AS A`;
  return {
    clears: listed && !unsure && !history.newer ? [{ rows: absent, on: sameKey(keys, 'T', 'D') }] : [],
    rows: winners(inputs, movement, table),
    match: sameKey(keys, 'T', 'S'),
    deletes: feed.deleteWhen && `S.${GONE} AND ${wins}`,
    updates: { when: wins, set: newValues(movement, 'T').map(([{ name }, value]) => [name, value]), credits: true },
    inserts: [{ when: `NOT S.${GONE}`, more: [] }],
    outcome: cases([
      [`NOT (${isFound(keys, 'T')})`, cases([[`NOT S.${GONE}`, "'inserted'"]])],
      [`${wins} AND S.${GONE}`, "'deleted'"],
      [`${wins} AND ${changes(warehouse.dialect, movement, 'T')}`, "'updated'"],
    ]),
  };
}
