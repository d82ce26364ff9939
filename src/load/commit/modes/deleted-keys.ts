// A deleted row leaves no `orderBy` value in the table to compare a late row with, so the ledger keeps it.

import { keepErasedKeysSql } from '../../../ledger/erasure.ts';
import { deletionsIn, keepDeletionsSql, keyDigest } from '../../../ledger/replaced.ts';
import { quote } from '../../../model/object-names.ts';
import type { CompareInputs } from '../../inputs.ts';
import { ranked, rankOf } from '../../values/instants.ts';
import { ROWS_PER_FILE } from '../../values/stage-columns.ts';
import { andFile, assignments, GONE, listOf, type Movement, precedes } from './plan.ts';

function startsAfresh({ table, history }: CompareInputs): boolean {
  return !table || history.emptied;
}

/** A SELECT of each earlier deletion's `_KEY` digest and `_ORDER`, if there can be any. An erased row counts as one. */
export function deletions(inputs: CompareInputs, { order }: Movement): string | undefined {
  if (!order || startsAfresh(inputs)) return undefined;
  const value = order.type.kind === 'text' ? '"POSITION"' : inputs.warehouse.dialect.tryCast('"POSITION"', order.type);
  const { warehouse, feed, late, state } = inputs;
  const earlier = deletionsIn(
    { dialect: warehouse.dialect, target: feed.target },
    late === 'placed' ? state : undefined,
  );
  return `SELECT "KEY_DIGEST" AS "_KEY", ${value} AS "_ORDER" FROM (${earlier}) AS K`;
}

/** `rows`, without those that are older than a deletion of their key. */
export function notDeletedSince(inputs: CompareInputs, movement: Movement, rows: string): string {
  const earlier = deletions(inputs, movement);
  if (!earlier || !movement.order) return rows;
  const { dialect } = inputs.warehouse;
  return `SELECT S.* FROM (${rows}) AS S
LEFT JOIN (SELECT "_KEY", MAX(${ranked(dialect, movement.order, '"_ORDER"')}) AS "_ORDER" FROM (${earlier}) AS K GROUP BY "_KEY") AS K
ON K."_KEY" = ${keyDigest(dialect, movement.keys, 'S')}
WHERE NOT ${precedes(rankOf(dialect, movement.order, 'S'), 'K."_ORDER"')}`;
}

/** Each file's last row for each key and `orderBy` value. */
export function eventsOf(inputs: CompareInputs, { marked, keys, order }: Movement): string {
  return `SELECT * FROM (${marked}) AS O
QUALIFY ROW_NUMBER() OVER (PARTITION BY ${listOf(order ? [...keys, order] : keys)}${andFile(inputs)} ORDER BY "_SOURCE_ROW" DESC) = 1`;
}

/** Records the file's deletions. It runs after the rows have moved, since their plan reads only earlier ones. */
export function deletionStatements(inputs: CompareInputs, movement: Movement): string[] {
  const { warehouse, feed } = inputs;
  const { dialect } = warehouse;
  const { keys, order } = movement;
  const { erased } = inputs.layout;
  if (!order || !(feed.deleteWhen || erased)) return [];
  const position = dialect.toText(`S.${quote(order.name)}`, order.type);
  const load = new Map(assignments({ ...inputs, managed: true }, movement.outflow)).get('_LOAD_ID');
  const made = `SELECT ${keyDigest(dialect, keys, 'S')} AS "KEY_DIGEST", ${position} AS "POSITION", ${load} AS "LOAD_ID"
FROM (${eventsOf(inputs, movement)}) AS S WHERE S.${GONE} AND S.${quote(order.name)} IS NOT NULL
QUALIFY ROW_NUMBER() OVER (PARTITION BY ${listOf([...keys, order])} ORDER BY "_SOURCE_ROW") = 1`;
  const unnamed = (erased?.effects ?? []).flatMap((one) =>
    'digest' in one ? { ...one, load: (inputs.files[Math.floor(one.row / ROWS_PER_FILE)] ?? inputs.state).id } : [],
  );
  return [
    keepDeletionsSql({ dialect, target: feed.target }, made),
    ...keepErasedKeysSql(dialect, feed.target, unnamed),
  ];
}
