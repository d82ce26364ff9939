import { quote } from '../../../model/object-names.ts';
import { strategyOf } from '../../../model/strategy.ts';
import type { CompareInputs } from '../../inputs.ts';
import { rankOf } from '../../values/instants.ts';
import { fileIndexSql } from '../../values/stage-columns.ts';
import { cases } from '../../values/text-sql.ts';
import { carried } from './carry.ts';
import { notDeletedSince } from './deleted-keys.ts';
import {
  absentRows,
  assignments,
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

/** Whether the stage holds several files that are merged at once, though each is a load of its own. */
export function isMergedBatch({ feed, files, together }: CompareInputs): boolean {
  return strategyOf(feed).commit === 'merge' && files.length > 1 && !together;
}

/** A SELECT of each `_FILE`'s winning row for each key, of how many `_COPIES`, and what it would do in its turn as `_OUTCOME`. */
export function turnsOf({ warehouse }: CompareInputs, movement: Movement, table: string): string {
  const { marked, keys } = movement;
  const differs = (old: string): string => cases([[changes(warehouse.dialect, movement, old), "'updated'"]]);
  const outcome = cases(
    ['P', 'T'].map((old) => [isFound(keys, old), differs(old)]),
    "'inserted'",
  );
  return `WITH "_ROWS" AS (SELECT *, ${fileIndexSql('"_SOURCE_ROW"')} AS "_FILE" FROM (${marked}) AS O),
"_WINNERS" AS (SELECT *, COUNT(*) OVER (PARTITION BY ${listOf(keys)}, "_FILE") AS "_COPIES" FROM "_ROWS"
QUALIFY ROW_NUMBER() OVER (PARTITION BY ${listOf(keys)}, "_FILE" ORDER BY "_SOURCE_ROW" DESC) = 1),
"_TURNS" AS (SELECT *, ROW_NUMBER() OVER (PARTITION BY ${listOf(keys)} ORDER BY "_FILE") AS "_TURN" FROM "_WINNERS")
SELECT S.*, ${outcome} AS "_OUTCOME" FROM "_TURNS" AS S
LEFT JOIN "_TURNS" AS P ON ${sameKey(keys, 'P', 'S')} AND P."_TURN" = S."_TURN" - 1
LEFT JOIN ${table} AS T ON ${sameKey(keys, 'T', 'S')}`;
}

/** Of a batch, the last row that changes each key. Each such row replaces the one before it, or else the table's. */
function batchRows(inputs: CompareInputs, movement: Movement, table: string): Pick<RowPlan, 'rows' | 'replaced'> {
  const { outflow, keys } = movement;
  const changing = `SELECT *, ROW_NUMBER() OVER (PARTITION BY ${listOf(keys)} ORDER BY "_FILE") AS "_CHANGE",
COUNT(*) OVER (PARTITION BY ${listOf(keys)}) AS "_CHANGES" FROM (${turnsOf(inputs, movement, table)}) AS X WHERE "_OUTCOME" IS NOT NULL`;
  const earlier = new Map(assignments(inputs, outflow, 'P'));
  const values = (inputs.table?.columns ?? []).map(({ name }) => {
    const [stored, given] = [`T.${quote(name)}`, earlier.get(name)];
    return `${given ? cases([[isFound(keys, 'P'), given]], stored) : stored} AS ${quote(name)}`;
  });
  return {
    rows: `SELECT * FROM (${changing}) AS C WHERE "_CHANGE" = "_CHANGES"`,
    replaced: `WITH "_CHANGING" AS (${changing}) SELECT ${values.join(', ')}, S."_SOURCE_ROW" AS "_BY" FROM "_CHANGING" AS S
LEFT JOIN "_CHANGING" AS P ON ${sameKey(keys, 'P', 'S')} AND P."_CHANGE" = S."_CHANGE" - 1
LEFT JOIN ${table} AS T ON ${sameKey(keys, 'T', 'S')} WHERE S."_OUTCOME" = 'updated'`,
  };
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
  const isBatch = isMergedBatch(inputs);
  return {
    clears: listed && !unsure && late !== 'blind' ? [{ rows: absent, on: sameKey(keys, 'T', 'D') }] : [],
    ...(isBatch ? batchRows(inputs, movement, table) : { rows: winners(inputs, movement, table) }),
    match: sameKey(keys, 'T', 'S'),
    deletes: feed.deleteWhen || inputs.layout.erased ? `S.${GONE} AND ${wins}` : undefined,
    updates: {
      when: isBatch || strategyOf(feed).overwrites ? wins : differs,
      set: newValues(movement, 'T').map(([{ name }, value]) => [name, value]),
      credits: true,
    },
    inserts: [{ when: `NOT S.${GONE}`, more: [] }],
    outcome: cases([
      [`NOT (${isFound(keys, 'T')})`, cases([[`NOT S.${GONE}`, "'inserted'"]])],
      [`${wins} AND S.${GONE}`, "'deleted'"],
      [isBatch ? 'TRUE' : differs, "'updated'"],
    ]),
  };
}
