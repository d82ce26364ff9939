// A row may speak for only some columns: JSON leaves keys out, and Debezium leaves out long values that did not change.
import type { TypedName } from '../../../model/columns.ts';
import { quote } from '../../../model/object-names.ts';
import { cases } from '../../values/text-sql.ts';
import { GONE, listOf, type Movement, sameKey } from './plan.ts';

/** What the table says of its keys. */
export interface Earlier {
  /** SELECTs of the table's rows, each with a `_RANK`. One that is `GONE` says that its key ends there. */
  rows: string[];
  /** SQL for the place of the file's row `O` among them. */
  rank: string;
}

/** The column of `carried` that says whether a row is silent about the column at this place in `gaps.columns`. */
export const silentAt = (index: number): string => `"_SILENT${index}"`;

/**
 * The file's rows, each with the values that its key had just before it wherever it is silent, as if the rows had come
 * one at a time.
 */
export function carried({ marked, outflow, keys, gaps }: Movement, earlier: Earlier): string {
  if (!gaps) return marked;
  const placeOf = ({ name }: TypedName): number => gaps.columns.findIndex((column) => column.name === name);
  const flags = gaps.columns.map(({ name, computed }, at) => {
    const lacks = computed ? `(F.${quote(`${name}?`)} AND O.${quote(name)} IS NULL) OR ` : '';
    return { at, sql: `COALESCE(NOT O.${GONE} AND (${lacks}F.${quote(name)}), FALSE) AS ${silentAt(at)}` };
  });
  const stage = gaps.columns.flatMap(({ name, silent, computed }) => [
    `${silent} AS ${quote(name)}`,
    ...(computed ? [`${computed} AS ${quote(`${name}?`)}`] : []),
  ]);
  const own = `SELECT ${listOf(outflow.columns, 'O')}, O."_SOURCE_ROW", O.${GONE}, ${earlier.rank} AS "_RANK", 1 AS "_OWN", ${flags.map(({ sql }) => sql).join(', ')}
FROM (${marked}) AS O LEFT JOIN (SELECT "_ROW", ${stage.join(', ')} FROM ${gaps.stage}) AS F ON F."_ROW" = O."_SOURCE_ROW"`;
  const read = outflow.columns.map((column) =>
    placeOf(column) >= 0 || keys.some(({ name }) => name === column.name) ? `T.${quote(column.name)}` : 'NULL',
  );
  const stored = earlier.rows.map(
    (rows) => `SELECT ${read.join(', ')}, 0, T.${GONE}, T."_RANK", 0, ${flags.map(() => 'FALSE').join(', ')}
FROM (${rows}) AS T JOIN (SELECT DISTINCT ${listOf(keys)} FROM "_SENT") AS K ON ${sameKey(keys, 'T', 'K')}`,
  );
  const inOrder = `ORDER BY "_RANK" NULLS FIRST, "_OWN", "_SOURCE_ROW", ${GONE} DESC`;
  const soFar = `OVER (PARTITION BY ${listOf(keys)} ${inOrder} ROWS BETWEEN UNBOUNDED PRECEDING AND CURRENT ROW)`;
  // A row that speaks starts a run, and the silent rows after it take its value.
  const runs = flags.map(({ at }) => `SUM(${cases([[silentAt(at), '0']], '1')}) ${soFar} AS "_RUN${at}"`);
  const values = outflow.columns.map((column) => {
    const [name, at] = [quote(column.name), placeOf(column)];
    if (at < 0) return name;
    const run = `OVER (PARTITION BY ${listOf(keys)}, "_RUN${at}" ${inOrder} ROWS BETWEEN UNBOUNDED PRECEDING AND CURRENT ROW)`;
    return `FIRST_VALUE(${cases([[`NOT ${silentAt(at)} AND NOT ${GONE}`, name]])}) ${run} AS ${name}`;
  });
  const marks = `"_SOURCE_ROW", ${GONE}, ${flags.map(({ at }) => silentAt(at)).join(', ')}`;
  return `WITH "_SENT" AS (${own})
SELECT ${listOf(outflow.columns)}, ${marks} FROM (SELECT ${values.join(', ')}, ${marks}, "_OWN"
FROM (SELECT *, ${runs.join(', ')} FROM (${['SELECT * FROM "_SENT"', ...stored].join('\nUNION ALL ')}) AS U) AS U) AS U WHERE "_OWN" = 1`;
}
