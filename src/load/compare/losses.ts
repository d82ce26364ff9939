// Rows that a file loses, or makes the table lose, and that someone must hear of.
import { counted, quoted, shorten } from '../../model/text.ts';
import { sensitivity } from '../../schema/sensitive.ts';
import { FILE } from '../commit/modes/batch-keys.ts';
import { GONE, isBatch, listOf, type Movement } from '../commit/modes/plan.ts';
import type { CompareInputs } from '../inputs.ts';

/** A smaller table may well lose half of its rows from one day to the next. */
const SHRINK_FROM = 20;

export function shrinks(had: number, left: number): boolean {
  return had >= SHRINK_FROM && left * 2 < had;
}

/** A SELECT of the rows whose `group` occurs more than once, unless that is meant. */
function repeatsOf(inputs: CompareInputs, movement: Movement): { repeated?: string; group: string } {
  const { marked, keys, order } = movement;
  const group = `${listOf(order ? [...keys, order] : keys)}, "_FILE"`;
  // In a log of changes a key is meant to repeat. With orderBy, only a tie is left to the order of the rows.
  const isSilent = movement.gaps?.columns.some(({ unsure }) => unsure || !isBatch(inputs));
  if (keys.length === 0 || (inputs.feed.deleteWhen && !order) || isSilent) return { group };
  const repeated = `SELECT * FROM (SELECT *, ${isBatch(inputs) ? FILE : '0'} AS "_FILE" FROM (${marked}) AS O) AS O WHERE NOT ${GONE} QUALIFY COUNT(*) OVER (PARTITION BY ${group}) > 1`;
  return { repeated, group };
}

/** A SELECT of the `_SOURCE_ROW` of each row whose key another row has, with other values. */
export function clashingRows(inputs: CompareInputs, movement: Movement): string | undefined {
  const { repeated, group } = repeatsOf(inputs, movement);
  const { columns, numbered } = movement.outflow;
  if (!repeated || !numbered) return undefined;
  return `SELECT "_SOURCE_ROW" FROM (SELECT *, DENSE_RANK() OVER (PARTITION BY ${group} ORDER BY ${listOf(columns)}) AS "_VERSION"
FROM (${repeated}) AS R) AS R QUALIFY MAX("_VERSION") OVER (PARTITION BY ${group}) > 1`;
}

/** For each `_FILE` that has any, a SELECT of how many rows a later one with the same key and other values has `DROPPED`, and an `EXAMPLE` of such a key. */
export function droppedRows(inputs: CompareInputs, movement: Movement): string | undefined {
  const { warehouse } = inputs;
  const { outflow, keys } = movement;
  const { repeated, group } = repeatsOf(inputs, movement);
  if (!repeated) return undefined;
  const key = keys.map((column) => warehouse.dialect.toText(listOf([column]), column.type)).join(" || ', ' || ");
  return `SELECT "_FILE", SUM(N - 1) AS "DROPPED", MIN(K) AS "EXAMPLE" FROM (SELECT "_FILE", COUNT(*) AS N, MIN(${key}) AS K
FROM (SELECT DISTINCT ${listOf(outflow.columns)}, "_FILE" FROM (${repeated}) AS R) AS R GROUP BY ${group} HAVING COUNT(*) > 1) AS R GROUP BY "_FILE"`;
}

export function dropWarning({ config }: CompareInputs, { keys, order }: Movement, count: number, key: string): string {
  const isHidden = keys.some(({ name }) => sensitivity(config)(name));
  const example = isHidden ? '' : ` (such as ${quoted(shorten(key, 60))})`;
  const [tie, advice] = order
    ? [` and ${order.name}`, '']
    : ['', ', or set orderBy to the column that says which is newest'];
  return `${counted(count, 'row')} ${count === 1 ? 'was' : 'were'} dropped, because a later row has the same key${example}${tie} but other values. Add a column to key if they are separate rows${advice}.`;
}
