// A batch under `history`, where each row can only follow its key's latest version.
import { keyDigest } from '../../../ledger/replaced.ts';
import { timeLiteral } from '../../../ledger/rows.ts';
import { timeOf } from '../../../model/file-time.ts';
import { quote } from '../../../model/object-names.ts';
import type { CompareInputs } from '../../inputs.ts';
import type { Order } from '../../values/instants.ts';
import { byFileSql } from '../../values/stage-columns.ts';
import { cases } from '../../values/text-sql.ts';
import { endsAt, FILE, SO_FAR, turnsOf, withSteps } from './batch-keys.ts';
import { deletions, eventsOf } from './deleted-keys.ts';
import {
  carriedColumns,
  currentRows,
  isTime,
  isTimeline,
  latestRows,
  moment,
  startOf,
  versionPlan,
} from './history.ts';
import { assignments, GONE, isFound, listOf, type Movement, type RowPlan, sameKey } from './plan.ts';

/** `_LOAD_ID`, `_SOURCE_ROW` and `_VALID_FROM` of the version that the event P opened, or else of the table's row T. */
export function versionClosed(inputs: CompareInputs, { outflow, keys }: Movement): string {
  const own = new Map([...assignments({ ...inputs, managed: true }, outflow, 'P'), ['_VALID_FROM', 'P."_AT"']]);
  return ['_LOAD_ID', '_SOURCE_ROW', '_VALID_FROM']
    .map((name) => `${cases([[isFound(keys, 'P'), String(own.get(name))]], `T.${quote(name)}`)} AS ${quote(name)}`)
    .join(', ');
}

/** A file with a row that is left out gets a warning of its own, unless that row is a version already. */
function staleRows({ marked, keys, order, stamps }: Movement, table: string): string[] {
  if (!order) return [];
  // A row that only has a newer stamp opens no version, so a later one need not be as new.
  if (stamps?.includes(order.name)) return [endsAt('"_RANKED" WHERE "_BEHIND"')];
  const both = [...keys, order];
  const known = `SELECT ${listOf(both)}, MIN("_FILE") AS "_FILE" FROM (SELECT ${listOf(both)}, "_FILE" FROM "_TURNS" WHERE NOT ${GONE}
UNION ALL SELECT ${listOf(both)}, -1 FROM ${table} AS T) AS U GROUP BY ${listOf(both)}`;
  return [
    endsAt(`(SELECT S."_FILE" FROM (SELECT *, ${FILE} AS "_FILE" FROM (${marked}) AS O WHERE NOT ${GONE}) AS S
LEFT JOIN (${known}) AS V ON ${sameKey(both, 'V', 'S')} WHERE COALESCE(V."_FILE" > S."_FILE", TRUE)) AS R`),
  ];
}

/** Where a row's moment is its file's, it can only follow its key's latest version if it is later than all else about the key. */
function notLatest(inputs: CompareInputs, movement: Movement, table: string, order: Order): string {
  const { dialect } = inputs.warehouse;
  const { keys } = movement;
  const deleted = deletions(inputs, movement);
  const digest = (alias: string): string => `${keyDigest(dialect, keys, alias)} AS "_KEY"`;
  const moments = [
    `SELECT ${digest('S')}, ${FILE} AS "_FILE", ${moment(dialect, listOf([order], 'S'), order)} AS "_AT" FROM (${eventsOf(inputs, movement)}) AS S`,
    `SELECT ${digest('L')}, -1, COALESCE(L."_VALID_TO", ${startOf(dialect, 'L')}) FROM (${latestRows(keys, table)}) AS L`,
    ...(deleted ? [`SELECT "_KEY", -1, ${moment(dialect, '"_ORDER"', order)} FROM (${deleted}) AS K`] : []),
  ];
  const before = 'LAG("_AT") OVER (PARTITION BY "_KEY" ORDER BY "_FILE", "_AT")';
  return endsAt(`(SELECT "_FILE" FROM (${moments.join('\nUNION ALL ')}) AS U
QUALIFY "_FILE" >= 0 AND ("_AT" IS NULL OR ${before} >= "_AT")) AS R`);
}

export function succeedingBatch(inputs: CompareInputs, movement: Movement, table: string): RowPlan {
  const { warehouse, files } = inputs;
  const { dialect } = warehouse;
  const { outflow, keys, order, untouched } = movement;
  const list = listOf(keys);
  const turns = turnsOf(inputs, movement, eventsOf(inputs, movement), currentRows(table));
  const inOrder = `PARTITION BY ${list} ORDER BY "_TURN"`;
  const arrival = byFileSql(
    dialect,
    files.map((file) => timeLiteral(dialect, timeOf(file))),
    '"_SOURCE_ROW"',
  );
  const dated = order && isTime(order) ? order : undefined;
  const own = dated ? cases([['"_IS_ABSENT"', arrival]], moment(dialect, quote(dated.name), dated)) : arrival;
  const opens = `COALESCE(LAG("_FILE") OVER (${inOrder}) < "_FILE", TRUE)`;
  // A key that returns with its old value has been away until this file.
  const returns = (since: string): string => `COALESCE("_OPENS" AND NOT "_WAS_THERE" AND "_OWN" <= ${since}, FALSE)`;
  const before = (column: string): string => `COALESCE(LAG(${column}) OVER (${inOrder}), "_ENDED")`;
  const wanted = dated ? cases([[returns('"_SINCE"'), arrival]], '"_OWN"') : '"_OWN"';
  const carried = carriedColumns(inputs, movement).map(({ name }) => name);
  const isKept = `${isFound(keys, 'T')} AND NOT S."_IS_ANEW"`;
  const values = [
    ...outflow.columns.map(({ name }) => {
      const sent = `S.${quote(name)}`;
      return `${untouched.includes(name) ? cases([[isKept, `T.${quote(name)}`]], sent) : sent} AS ${quote(name)}`;
    }),
    ...carried.map((name) => `${cases([[isKept, `T.${quote(name)}`]])} AS ${quote(name)}`),
  ];
  // Each version lasts a microsecond at least. Taking those off makes the moments a running maximum.
  const unspaced = `MAX(${dialect.later(wanted, '-"_SPACED"')}) OVER (${inOrder} ${SO_FAR})`;
  const steps = {
    ...turns.steps,
    _CHANGES: `SELECT S.*, L."_VALID_TO" AS "_ENDED", COALESCE(L."_VALID_TO", ${startOf(dialect, 'L')}) AS "_FLOOR"
FROM (SELECT *, ROW_NUMBER() OVER (${inOrder}) AS "_CHANGE", ${opens} AS "_OPENS", ${own} AS "_OWN" FROM "_TURNS" WHERE "_OUTCOME" IS NOT NULL) AS S
LEFT JOIN (${latestRows(keys, table)}) AS L ON ${sameKey(keys, 'L', 'S')}`,
    _COUNTED: `SELECT *, SUM(${cases([['"_OPENS" AND "_WAS_THERE"', '1']], '0')}) OVER (${inOrder} ${SO_FAR}) AS "_SPACED",
MAX(${cases([['"_OPENS" AND NOT "_WAS_THERE"', '1']], '0')}) OVER (${inOrder} ${SO_FAR}) = 1 AS "_IS_ANEW", ${before('"_OWN"')} AS "_SINCE" FROM "_CHANGES"`,
    _TIMED: `SELECT *, ${dialect.later(`GREATEST("_FLOOR", ${unspaced})`, '"_SPACED"')} AS "_AT" FROM "_COUNTED"`,
  };
  const events = `SELECT ${values.join(', ')}, S."_SOURCE_ROW", S.${GONE}, S."_AT", S."_TURN",
${cases([[isKept, startOf(dialect, 'T')]])} AS "_WAS_FROM", CAST(NULL AS ${dialect.type({ kind: 'timestamp' })}) AS "_BOUND"
FROM "_TIMED" AS S LEFT JOIN ${currentRows(table)} AS T ON ${sameKey(keys, 'T', 'S')}`;
  // When a key left was taken from the row that said so, and a deletion that does nothing has no moment.
  const misjudged = [
    `(SELECT "_FILE" FROM "_TIMED" QUALIFY ${returns('"_SINCE"')} <> ${returns(before('"_AT"'))}) AS R`,
    `(SELECT "_FILE" FROM "_TURNS" QUALIFY ${GONE} AND NOT "_WAS_THERE" AND LEAD("_FILE") OVER (${inOrder}) = "_FILE") AS R`,
  ];
  const tally = [...turns.tally, ...staleRows(movement, table), ...(dated ? misjudged.map(endsAt) : [])];
  if (dated && isTimeline(inputs, movement)) tally.push(notLatest(inputs, movement, table, dated));
  const plan = versionPlan(inputs, movement, {
    events: withSteps(steps, events),
    inOrder: '"_TURN"',
  });
  return {
    ...plan,
    replaced: withSteps(
      steps,
      `SELECT ${listOf(keys, 'S')}, ${versionClosed(inputs, movement)}, CAST(NULL AS ${dialect.type({ kind: 'timestamp' })}) AS "_VALID_TO", S."_SOURCE_ROW" AS "_BY"
FROM "_TIMED" AS S LEFT JOIN "_TIMED" AS P ON ${sameKey(keys, 'P', 'S')} AND P."_CHANGE" = S."_CHANGE" - 1
LEFT JOIN ${currentRows(table)} AS T ON ${sameKey(keys, 'T', 'S')} WHERE S."_OPENS" AND S."_WAS_THERE"`,
    ),
    tally: withSteps(dated ? steps : turns.steps, tally.join('\nUNION ALL ')),
  };
}
