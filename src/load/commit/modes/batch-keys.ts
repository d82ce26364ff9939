// What the files of a batch would each do to a key in their turn, worked out for all of them at once.
import type { CompareInputs } from '../../inputs.ts';
import { rankOf } from '../../values/instants.ts';
import { fileIndexSql, ROWS_PER_FILE } from '../../values/stage-columns.ts';
import { cases } from '../../values/text-sql.ts';
import { notDeletedSince } from './deleted-keys.ts';
import { changes, GONE, isFound, listOf, type Movement, precedes, sameKey } from './plan.ts';

export const FILE = fileIndexSql('"_SOURCE_ROW"');
export const SO_FAR = 'ROWS BETWEEN UNBOUNDED PRECEDING AND CURRENT ROW';

/** Common table expressions, in order, by name. */
export type Steps = Record<string, string>;

export function withSteps(steps: Steps, select: string): string {
  const list = Object.entries(steps).map(([name, sql]) => `"${name}" AS (${sql})`);
  return `WITH ${list.join(',\n')}\n${select}`;
}

/** A part of `RowPlan.tally` that says that the batch must end before each `_FILE` of `from`. */
export function endsAt(from: string): string {
  return `SELECT "_FILE", 'odd' AS "_OUTCOME", 1 AS "_ROWS" FROM ${from}`;
}

/**
 * Where a row takes values from the one before it, which that is depends on the rows that were left out. So the batch
 * ends before a file repeats a key.
 */
export function repeats({ feed }: CompareInputs, { marked, keys, order, partial, gaps }: Movement): string[] {
  if (partial.length === 0 && !(gaps && (order || feed.snapshot))) return [];
  const later = `SELECT ${FILE} AS "_FILE" FROM (${marked}) AS O QUALIFY ${FILE} > MIN(${FILE}) OVER (PARTITION BY ${listOf(keys)})`;
  return [endsAt(`(${later}) AS R`)];
}

/** Each key that a snapshot is the first to lack, with that `_FILE`. */
function absences({ files }: CompareInputs, { keys, listed, scope }: Movement, current: string): string {
  const list = listOf(keys);
  const seen = (names: string): string => `SELECT DISTINCT ${names}, ${FILE} AS "_LAST" FROM (${listed}) AS L
UNION ALL SELECT DISTINCT ${names}, -1 FROM ${current} AS T WHERE ${isFound(keys, 'T')}`;
  if (scope?.columns) {
    const own = listOf(scope.columns);
    const next = `SELECT *, LEAD("_LAST") OVER (PARTITION BY ${own} ORDER BY "_LAST") AS "_NEXT" FROM (${seen(own)}) AS L`;
    return `SELECT ${listOf(keys, 'L')}, N."_NEXT" AS "_FILE" FROM (${seen(list)}) AS L
JOIN (${next}) AS N ON ${sameKey(scope.columns, 'N', 'L')} AND N."_LAST" = L."_LAST"
QUALIFY COALESCE(LEAD(L."_LAST") OVER (PARTITION BY ${listOf(keys, 'L')} ORDER BY L."_LAST"), ${files.length}) > N."_NEXT"`;
  }
  return `SELECT ${list}, "_LAST" + 1 AS "_FILE" FROM (${seen(list)}) AS L
QUALIFY COALESCE(LEAD("_LAST") OVER (PARTITION BY ${list} ORDER BY "_LAST"), ${files.length}) > "_LAST" + 1`;
}

export interface Turns {
  /**
   * `_TURNS` has the rows that count, and a row that `_IS_ABSENT` for each key that a snapshot drops. Each has its `_FILE`,
   * whether its key `_WAS_THERE`, and its `_OUTCOME`. With `orderBy`, `_RANKED` says which rows are left out as `_BEHIND`.
   */
  steps: Steps;
  /** Parts of `RowPlan.tally`. */
  tally: string[];
}

/** `events` are the rows that each file would offer, and `current` has the table's row for each key. */
export function turnsOf(inputs: CompareInputs, movement: Movement, events: string, current: string): Turns {
  const { dialect } = inputs.warehouse;
  const { outflow, keys, order, listed } = movement;
  const list = listOf(keys);
  const rank = (alias?: string): string => (order ? rankOf(dialect, order, alias) : '');
  const sent = `SELECT *, ${FILE} AS "_FILE" FROM (${notDeletedSince(inputs, movement, events)}) AS S`;
  // A row must be as new as any before it. One that was left out itself is older than another, and so decides nothing.
  const newest = `MAX(${rank('S')}) OVER (PARTITION BY ${listOf(keys, 'S')} ORDER BY S."_FILE", ${rank('S')} NULLS FIRST ${SO_FAR})`;
  const ranked = `SELECT S.*, ${precedes(rank('S'), newest)} OR ${precedes(rank('S'), rank('T'))} AS "_BEHIND"
FROM (${sent}) AS S LEFT JOIN ${current} AS T ON ${sameKey(keys, 'T', 'S')}`;
  const blanks = outflow.columns.map((column) =>
    keys.some(({ name }) => name === column.name) ? listOf([column]) : 'NULL',
  );
  const offered = [
    `SELECT ${listOf(outflow.columns)}, "_SOURCE_ROW", ${GONE}, "_FILE", FALSE AS "_IS_ABSENT" FROM ${order ? '"_RANKED" WHERE NOT "_BEHIND"' : `(${sent}) AS S`}`,
    ...(listed
      ? [`SELECT ${blanks.join(', ')}, CAST("_FILE" AS BIGINT) * ${ROWS_PER_FILE}, TRUE, "_FILE", TRUE FROM "_ABSENT"`]
      : []),
  ];
  const isThere = cases([[isFound(keys, 'P'), `NOT P.${GONE}`]], isFound(keys, 'T'));
  const differs = cases([[isFound(keys, 'P'), changes(dialect, movement, 'P')]], changes(dialect, movement, 'T'));
  const outcome = cases([
    [`S.${GONE}`, cases([[isThere, "'deleted'"]])],
    [`NOT ${isThere}`, "'inserted'"],
    [differs, "'updated'"],
  ]);
  const steps = {
    ...(order && { _RANKED: ranked }),
    ...(listed && { _ABSENT: absences(inputs, movement, current) }),
    _OFFERED: `SELECT *, ROW_NUMBER() OVER (PARTITION BY ${list} ORDER BY "_FILE"${order ? `, ${rank()}` : ''}) AS "_TURN"
FROM (${offered.join('\nUNION ALL ')}) AS U`,
    _TURNS: `SELECT S.*, ${isThere} AS "_WAS_THERE", ${outcome} AS "_OUTCOME" FROM "_OFFERED" AS S
LEFT JOIN "_OFFERED" AS P ON ${sameKey(keys, 'P', 'S')} AND P."_TURN" = S."_TURN" - 1
LEFT JOIN ${current} AS T ON ${sameKey(keys, 'T', 'S')}`,
  };
  // A key that has been absent may return with an older row.
  const returns = `(SELECT S."_FILE" FROM "_RANKED" AS S JOIN (SELECT ${list}, MIN("_FILE") AS "_FILE" FROM "_ABSENT" GROUP BY ${list}) AS A
ON ${sameKey(keys, 'A', 'S')} WHERE S."_BEHIND" AND A."_FILE" < S."_FILE") AS R`;
  return {
    steps,
    tally: [
      `SELECT "_FILE", ${cases([[`"_IS_ABSENT" AND "_WAS_THERE"`, "'absent'"]], '"_OUTCOME"')} AS "_OUTCOME", 1 AS "_ROWS" FROM "_TURNS"`,
      // The table has the key more than once.
      endsAt(`(SELECT "_FILE" FROM "_TURNS" GROUP BY ${list}, "_TURN", "_FILE" HAVING COUNT(*) > 1) AS R`),
      ...(listed && order ? [endsAt(returns)] : []),
    ],
  };
}
