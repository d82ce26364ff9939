// A deleted row leaves no `orderBy` value in the table to compare a late row with, so the ledger keeps it.
import { matching } from '../../../ledger/rows.ts';
import { ledger } from '../../../ledger/tables.ts';
import type { TypedName } from '../../../model/columns.ts';
import { displayName, quote } from '../../../model/object-names.ts';
import type { Dialect } from '../../../model/ports/warehouse.ts';
import type { CompareInputs } from '../../inputs.ts';
import { GONE, listOf, type Movement, precedes } from './plan.ts';

/** A digest of the key of the row `alias`. It stays the same when a column of the key widens. */
export function keyDigest(dialect: Dialect, keys: TypedName[], alias: string): string {
  const parts = keys.map(({ name, type }) => {
    const text = dialect.toText(`${alias}.${quote(name)}`, type);
    return `MD5(${type.kind === 'timestamp' ? `REPLACE(${text}, ' 00:00:00', '')` : text})`;
  });
  return `MD5(${parts.join(' || ')})`;
}

function ofTarget({ warehouse, feed }: CompareInputs): string {
  return matching(warehouse.dialect, 'DELETED_KEYS', { TARGET: displayName(feed.target) });
}

function startsAfresh({ table, history }: CompareInputs): boolean {
  return !table || history.emptied;
}

/** A SELECT of each earlier deletion's `_KEY` digest and `_ORDER`, if the feed keeps them. */
export function deletions(inputs: CompareInputs, { order }: Movement): string | undefined {
  if (!order || !inputs.feed.deleteWhen || startsAfresh(inputs)) return undefined;
  const value = order.type.kind === 'text' ? '"POSITION"' : inputs.warehouse.dialect.tryCast('"POSITION"', order.type);
  return `SELECT "KEY_DIGEST" AS "_KEY", ${value} AS "_ORDER" FROM ${ledger('DELETED_KEYS')} WHERE ${ofTarget(inputs)}`;
}

/** `rows`, without those that are older than a deletion of their key. */
export function notDeletedSince(inputs: CompareInputs, movement: Movement, rows: string): string {
  const earlier = deletions(inputs, movement);
  if (!earlier || !movement.order) return rows;
  return `SELECT S.* FROM (${rows}) AS S
LEFT JOIN (SELECT "_KEY", MAX("_ORDER") AS "_ORDER" FROM (${earlier}) AS K GROUP BY "_KEY") AS K
ON K."_KEY" = ${keyDigest(inputs.warehouse.dialect, movement.keys, 'S')}
WHERE NOT ${precedes(`S.${quote(movement.order.name)}`, 'K."_ORDER"')}`;
}

/** The file's last row for each key and `orderBy` value. */
export function eventsOf({ marked, keys, order }: Movement): string {
  return `SELECT * FROM (${marked}) AS O
QUALIFY ROW_NUMBER() OVER (PARTITION BY ${listOf(order ? [...keys, order] : keys)} ORDER BY "_SOURCE_ROW" DESC) = 1`;
}

/** Records the file's deletions. It runs after the rows have moved, since their plan reads only earlier ones. */
export function deletionStatements(inputs: CompareInputs, movement: Movement): string[] {
  const { warehouse, feed } = inputs;
  const { dialect } = warehouse;
  const { keys, order } = movement;
  if (!order || !feed.deleteWhen) return [];
  const table = ledger('DELETED_KEYS');
  const position = dialect.toText(`S.${quote(order.name)}`, order.type);
  return [
    ...(startsAfresh(inputs) ? [`DELETE FROM ${table} WHERE ${ofTarget(inputs)}`] : []),
    `INSERT INTO ${table} ("TARGET", "KEY_DIGEST", "POSITION")
SELECT ${dialect.literal(displayName(feed.target))}, ${keyDigest(dialect, keys, 'S')}, ${position}
FROM (${eventsOf(movement)}) AS S WHERE S.${GONE} AND S.${quote(order.name)} IS NOT NULL
EXCEPT SELECT "TARGET", "KEY_DIGEST", "POSITION" FROM ${table} WHERE ${ofTarget(inputs)}`,
  ];
}
