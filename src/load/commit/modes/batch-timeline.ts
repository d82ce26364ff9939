// A batch under `history`, where each row names its own moment. The versions are those that one file of all the rows would
// give. What each file is counted as doing, and what it replaces, depends on which of a row's neighbours came before it.
import type { CompareInputs } from '../../inputs.ts';
import type { Order } from '../../values/instants.ts';
import { rankOf } from '../../values/instants.ts';
import { cases } from '../../values/text-sql.ts';
import { versionClosed } from './batch-history.ts';
import { endsAt, FILE, SO_FAR, withSteps } from './batch-keys.ts';
import { eventsOf } from './deleted-keys.ts';
import { carriedColumns, endOf, moment, never, placedEvents, startOf, versionPlan } from './history.ts';
import { changes, GONE, isFound, listOf, type Movement, type RowPlan, sameKey } from './plan.ts';

/** Finding a late row's neighbours tries every event between the same two versions. */
const MOST_NEIGHBOURS = 2000;

/** The files' events, without those that only repeat the last file's for the same key and moment. */
function freshEvents(inputs: CompareInputs, movement: Movement, order: Order): string {
  const both = [...movement.keys, order];
  const differs = `NOT (${isFound(both, 'P')}) OR S.${GONE} <> P.${GONE} OR (NOT S.${GONE} AND ${changes(inputs.warehouse.dialect, movement, 'P')})`;
  return withSteps(
    {
      _GIVEN: `SELECT *, ROW_NUMBER() OVER (PARTITION BY ${listOf(both)} ORDER BY "_SOURCE_ROW") AS "_TURN" FROM (${eventsOf(inputs, movement)}) AS O`,
    },
    `SELECT S.* FROM "_GIVEN" AS S LEFT JOIN "_GIVEN" AS P ON ${sameKey(both, 'P', 'S')} AND P."_TURN" = S."_TURN" - 1 WHERE ${differs}`,
  );
}

export function timelineBatch(inputs: CompareInputs, movement: Movement, table: string, order: Order): RowPlan {
  const { dialect } = inputs.warehouse;
  const { keys, untouched } = movement;
  const list = listOf(keys);
  const byTime = `"_AT", ${rankOf(dialect, order)}, "_SOURCE_ROW"`;
  const placed = {
    _FRESH: freshEvents(inputs, movement, order),
    _PLACED: placedEvents(inputs, movement, table, 'SELECT * FROM "_FRESH"'),
  };
  const span = `PARTITION BY ${list}, "_BOUND" ORDER BY ${byTime}`;
  const sameSpan = (one: string, other: string): string =>
    `${sameKey(keys, one, other)} AND ${one}."_SPAN" = ${other}."_SPAN"`;
  const last = (value: string): string => `LAG(${value}) OVER (${span})`;
  const steps = {
    ...placed,
    _ORDERED: `SELECT ${list}, "_SOURCE_ROW", ${GONE}, "_AT", "_FILE", "_WAS_FROM", "_WAS_TO", "_BOUND", COALESCE("_BOUND", ${never(dialect)}) AS "_SPAN",
ROW_NUMBER() OVER (${span}) AS "_PLACE", ${last('"_FILE"')} AS "_LAST_FILE", ${last('"_AT"')} AS "_LAST_AT",
MIN(${cases([[GONE, '"_FILE"']])}) OVER (${span} ${SO_FAR}) AS "_FIRST_GONE",
MIN("_FILE") OVER (${span} ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING) AS "_FIRST_AHEAD",
COUNT(*) OVER (PARTITION BY ${list}, "_BOUND") AS "_SIZE" FROM (SELECT *, ${FILE} AS "_FILE" FROM "_PLACED") AS S`,
    _LATE: `SELECT * FROM "_ORDERED" WHERE "_LAST_FILE" > "_FILE" OR ("_FIRST_AHEAD" < "_FILE" AND COALESCE("_LAST_FILE", -1) < "_FILE")`,
    _NEAR: `SELECT ${listOf(keys, 'S')}, S."_SPAN", S."_PLACE",
MAX(${cases([['E."_PLACE" < S."_PLACE"', 'E."_PLACE"']], '0')}) AS "_AFTER",
MIN(${cases([['E."_PLACE" > S."_PLACE" AND E."_FILE" < S."_FILE"', 'E."_AT"']])}) AS "_NEXT"
FROM (SELECT * FROM "_LATE" WHERE "_SIZE" <= ${MOST_NEIGHBOURS}) AS S JOIN "_ORDERED" AS E ON ${sameSpan('E', 'S')} AND E."_FILE" <= S."_FILE"
GROUP BY ${listOf(keys, 'S')}, S."_SPAN", S."_PLACE"`,
    // `_AFTER` is the place of the event that it followed in its turn, and `_NEXT` the moment of the one that it came before.
    _TURNS: `SELECT S.*, COALESCE(N."_AFTER", S."_PLACE" - 1) AS "_AFTER", N."_NEXT" FROM "_ORDERED" AS S
LEFT JOIN "_NEAR" AS N ON ${sameSpan('N', 'S')} AND N."_PLACE" = S."_PLACE"`,
  };
  const followed = `"_TURNS" AS S LEFT JOIN "_ORDERED" AS P ON ${sameSpan('P', 'S')} AND P."_PLACE" = S."_AFTER"`;
  const wasThere = `COALESCE(NOT P.${GONE}, S."_WAS_FROM" IS NOT NULL)`;
  const outcome = cases(
    [
      [wasThere, cases([[`S.${GONE}`, "'deleted'"]], "'updated'")],
      [`S.${GONE}`, 'NULL'],
    ],
    "'inserted'",
  );
  const carries = carriedColumns(inputs, movement).length + untouched.length > 0;
  const at = moment(dialect, listOf([order], 'S'), order);
  const odd = [
    `"_LATE" WHERE "_SIZE" > ${MOST_NEIGHBOURS}`,
    // Of two rows in one microsecond, the older is left out if it comes later.
    `(SELECT "_LAST_FILE" AS "_FILE" FROM "_LATE" WHERE "_LAST_AT" = "_AT" AND "_LAST_FILE" > "_FILE") AS R`,
    // A row that repeats the table's version does change something once an earlier file has ended that.
    `(SELECT S."_FILE" FROM (SELECT S.*, ${at} AS "_AT" FROM (SELECT *, ${FILE} AS "_FILE" FROM "_FRESH") AS S
LEFT JOIN "_ORDERED" AS E ON ${sameKey(keys, 'E', 'S')} AND E."_SOURCE_ROW" = S."_SOURCE_ROW" WHERE E."_FILE" IS NULL) AS S
JOIN "_ORDERED" AS E ON ${sameKey(keys, 'E', 'S')} AND E."_FILE" < S."_FILE" AND E."_AT" <= S."_AT" AND S."_AT" < E."_SPAN") AS R`,
    // After a deletion there is no version to take the other columns from.
    ...(carries ? [`"_ORDERED" WHERE "_WAS_FROM" IS NOT NULL AND NOT ${GONE} AND "_FIRST_GONE" < "_FILE"`] : []),
  ];
  const tally = [`SELECT S."_FILE", ${outcome} AS "_OUTCOME", 1 AS "_ROWS" FROM ${followed}`, ...odd.map(endsAt)];
  const end = `COALESCE(S."_NEXT", ${cases([[isFound(keys, 'P'), 'S."_BOUND"']], 'S."_WAS_TO"')})`;
  return {
    ...versionPlan(inputs, movement, { events: withSteps(placed, 'SELECT * FROM "_PLACED"'), inOrder: byTime }),
    replaced: withSteps(
      steps,
      `SELECT ${listOf(keys, 'S')}, ${versionClosed(inputs, movement)}, ${end} AS "_VALID_TO", S."_SOURCE_ROW" AS "_BY" FROM ${followed}
LEFT JOIN (SELECT * FROM ${table} AS V WHERE ${startOf(dialect, 'V')} < ${endOf(dialect, 'V')}) AS T
ON ${sameKey(keys, 'T', 'S')} AND ${startOf(dialect, 'T')} = S."_WAS_FROM" WHERE ${wasThere} AND COALESCE(P."_FILE", -1) < S."_FILE"`,
    ),
    tally: withSteps(steps, tally.join('\nUNION ALL ')),
  };
}
