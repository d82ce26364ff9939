// A slowly changing dimension of type 2. Each of the file's rows is an event at a moment `_AT`, which ends the version
// that was in force then and, unless it deletes, opens another.

import { keyDigest } from '../../../ledger/replaced.ts';
import { timeLiteral } from '../../../ledger/rows.ts';
import type { TypedName } from '../../../model/columns.ts';
import { timeOf } from '../../../model/file-time.ts';
import { quote } from '../../../model/object-names.ts';
import type { Dialect } from '../../../model/ports/warehouse.ts';
import { isOwnColumn } from '../../../schema/names.ts';
import { isDated } from '../../../schema/values/fit.ts';
import type { CompareInputs } from '../../inputs.ts';
import { type Order, ranked, rankOf } from '../../values/instants.ts';
import { cases } from '../../values/text-sql.ts';
import { carried as carriedOver } from './carry.ts';
import { deletions, eventsOf, notDeletedSince } from './deleted-keys.ts';
import { carriedInMerge } from './merge.ts';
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

/** Files can share a moment, and the version that the first one opens must still be in force for some time. */
const INSTANT = `INTERVAL '1 microsecond'`;

const TIMESTAMP = { kind: 'timestamp' } as const;

export const isTime = ({ type, instants = false }: Order): boolean => instants || isDated(type.kind);

/** A value of a date or timestamp column, as a timestamp in UTC. */
export function moment(dialect: Dialect, value: string, order: Order): string {
  const { type, instants } = order;
  if (instants) return dialect.tryCast(`LEFT(${ranked(dialect, order, value)}, 26)`, TIMESTAMP);
  if (type.kind !== 'timestamptz') return `CAST(${value} AS ${dialect.type(TIMESTAMP)})`;
  return dialect.tryCast(`REPLACE(${dialect.toText(value, type)}, '+00:00', '')`, TIMESTAMP);
}

/** A row that was in the table before it kept history has no start, and counts as having always been there. */
export function startOf(dialect: Dialect, alias: string): string {
  return `COALESCE(${alias}."_VALID_FROM", ${timeLiteral(dialect, '0001-01-01T00:00:00')})`;
}

export function never(dialect: Dialect): string {
  return timeLiteral(dialect, '9999-12-31T23:59:59.999999');
}

/** Joins compare with this, because one with an OR in its condition tries every pair of rows on DuckDB. */
export function endOf(dialect: Dialect, alias: string): string {
  return `COALESCE(${alias}."_VALID_TO", ${never(dialect)})`;
}

/** Whether each row names its own moment, so that a late one can take its place among the versions. */
export function isTimeline({ feed }: CompareInputs, { order }: Movement): boolean {
  return order !== undefined && isTime(order) && !feed.snapshot;
}

/** Each key's current version, or else the one that ended last. */
export function latestRows(keys: TypedName[], table: string): string {
  return `SELECT * FROM ${table} AS T
QUALIFY ROW_NUMBER() OVER (PARTITION BY ${listOf(keys)} ORDER BY "_VALID_TO" DESC NULLS FIRST) = 1`;
}

/** Events that can only follow the key's latest version. One that is older than that is left out. */
function successors(inputs: CompareInputs, movement: Movement, table: string): string {
  const { dialect } = inputs.warehouse;
  const { keys, order } = movement;
  const arrival = timeLiteral(dialect, timeOf(inputs.state));
  const own = order && isTime(order) ? moment(dialect, `S.${quote(order.name)}`, order) : arrival;
  // A key that returns with its old value has been away until this file.
  const at = cases(
    [[`${own} <= L."_VALID_TO"`, `GREATEST(${arrival}, L."_VALID_TO")`]],
    `GREATEST(${own}, ${startOf(dialect, 'L')} + ${INSTANT})`,
  );
  // Nothing finds the place of such a file if its rows do not say where they belong.
  const isBlind = inputs.late === 'blind';
  const isStale =
    order && !(inputs.feed.snapshot && isBlind)
      ? `L."_VALID_TO" IS NULL AND ${precedes(rankOf(dialect, order, 'S'), rankOf(dialect, order, 'L'))}`
      : String(isBlind).toUpperCase();
  const rows = `SELECT S.*, ${at} AS "_OWN_AT" FROM (${notDeletedSince(inputs, movement, eventsOf(inputs, movement))}) AS S
LEFT JOIN (${latestRows(keys, table)}) AS L ON ${sameKey(keys, 'L', 'S')} WHERE NOT (${isStale})`;
  const frame = `PARTITION BY ${listOf(keys)} ORDER BY ${order ? rankOf(dialect, order) : '"_SOURCE_ROW"'} ROWS BETWEEN UNBOUNDED PRECEDING AND CURRENT ROW`;
  return `SELECT *, MAX("_OWN_AT") OVER (${frame}) AS "_AT" FROM (${rows}) AS S`;
}

/** The table's columns that the file has no part in, whose values a new version takes from the one before. */
export function carriedColumns({ table, memories }: CompareInputs, { outflow }: Movement): TypedName[] {
  const given = new Set(outflow.columns.map(({ name }) => name));
  return (table?.columns ?? []).filter(
    ({ name, hasDefault }) => !given.has(name) && !isOwnColumn(name) && (!hasDefault || memories.has(name)),
  );
}

/**
 * Gives each event the `_NEAREST` of the `marks` (the columns `by`, and `_AT`): the last one up to its own moment, or
 * the first one after it. A join on a range would try each event against every version of its key.
 */
function withNearest(side: 'before' | 'after', events: string, names: string[], marks: string, by: string[]): string {
  const [pick, way] = side === 'before' ? ['MAX', 'ASC'] : ['MIN', 'DESC'];
  const frame = `PARTITION BY ${by.map(quote).join(', ')} ORDER BY "_AT" ${way}, "_IS_EVENT" ${way} ROWS BETWEEN UNBOUNDED PRECEDING AND CURRENT ROW`;
  return `SELECT * FROM (SELECT *, ${pick}(CASE WHEN "_IS_EVENT" = 0 THEN "_AT" END) OVER (${frame}) AS "_NEAREST"
FROM (SELECT ${names.map(quote).join(', ')}, "_AT", 1 AS "_IS_EVENT" FROM (${events}) AS S
UNION ALL SELECT ${names.map((name) => (by.includes(name) ? quote(name) : 'NULL')).join(', ')}, "_AT", 0 FROM (${marks}) AS M) AS U) AS U WHERE "_IS_EVENT" = 1`;
}

function eventNames({ outflow }: Movement): string[] {
  return [...outflow.columns.map(({ name }) => name), '_SOURCE_ROW', '_GONE'];
}

/** The events that change something, each with its whole row and the start `_WAS_FROM` of the version that it falls in. */
function effectiveEvents(inputs: CompareInputs, movement: Movement, table: string, sent: string): string {
  const { dialect } = inputs.warehouse;
  const { outflow, keys, order } = movement;
  const events =
    order && isTimeline(inputs, movement)
      ? `SELECT *, ${moment(dialect, quote(order.name), order)} AS "_AT" FROM (${sent}) AS S`
      : successors(inputs, movement, table);
  const versions = `SELECT * FROM ${table} AS V WHERE ${startOf(dialect, 'V')} < ${endOf(dialect, 'V')}`;
  const starts = `SELECT ${listOf(keys)}, ${startOf(dialect, 'V')} AS "_AT" FROM (${versions}) AS V`;
  const placed = withNearest(
    'before',
    events,
    eventNames(movement),
    starts,
    keys.map(({ name }) => name),
  );
  // A version's start keeps only microseconds.
  const isNotOlder = order?.instants
    ? `NOT (S."_AT" = ${startOf(dialect, 'C')} AND ${precedes(rankOf(dialect, order, 'S'), rankOf(dialect, order, 'C'))}) AND `
    : '';
  const fresh = new Map(newValues(movement, 'C').map(([{ name }, value]) => [name, value]));
  const values = [
    ...outflow.columns.map(({ name }) => {
      const kept = cases([[isFound(keys, 'C'), `C.${quote(name)}`]], `S.${quote(name)}`);
      return `${fresh.get(name) ?? kept} AS ${quote(name)}`;
    }),
    ...carriedColumns(inputs, movement).map(({ name }) => `C.${quote(name)}`),
  ];
  return `SELECT ${values.join(', ')}, S."_SOURCE_ROW", S.${GONE}, S."_AT",
  ${cases([[isFound(keys, 'C'), startOf(dialect, 'C')]])} AS "_WAS_FROM", C."_VALID_TO" AS "_WAS_TO"
FROM (${placed}) AS S LEFT JOIN (${versions}) AS C
ON ${sameKey(keys, 'C', 'S')} AND ${startOf(dialect, 'C')} = S."_NEAREST" AND S."_AT" < ${endOf(dialect, 'C')}
WHERE NOT (${isFound(keys, 'C')}) OR (${isNotOlder}(S.${GONE} OR ${changes(dialect, movement, 'C')}))`;
}

/** Adds `_BOUND`: when an earlier file next says something about the key. */
function bounded(inputs: CompareInputs, movement: Movement, table: string, events: string): string {
  const { dialect } = inputs.warehouse;
  const { keys, order } = movement;
  if (!order || !isTimeline(inputs, movement)) return `SELECT *, "_WAS_TO" AS "_BOUND" FROM (${events}) AS S`;
  const deleted = deletions(inputs, movement);
  const marks = [
    `SELECT ${keyDigest(dialect, keys, 'T')} AS "_KEY", T."_VALID_FROM" AS "_AT" FROM ${table} AS T`,
    ...(deleted ? [`SELECT "_KEY", ${moment(dialect, '"_ORDER"', order)} FROM (${deleted}) AS K`] : []),
  ];
  const keyed = `SELECT *, ${keyDigest(dialect, keys, 'S')} AS "_KEY" FROM (${events}) AS S`;
  const carried = carriedColumns(inputs, movement).map(({ name }) => name);
  const names = [...eventNames(movement), ...carried, '_WAS_FROM', '_WAS_TO', '_KEY'];
  return `SELECT *, LEAST(COALESCE("_WAS_TO", "_NEAREST"), COALESCE("_NEAREST", "_WAS_TO")) AS "_BOUND"
FROM (${withNearest('after', keyed, names, marks.join(' UNION ALL '), ['_KEY'])}) AS S`;
}

/** Those of the events `sent` that change something, each with its place among the table's versions. */
export function placedEvents(inputs: CompareInputs, movement: Movement, table: string, sent: string): string {
  return bounded(inputs, movement, table, effectiveEvents(inputs, movement, table, sent));
}

export function currentRows(table: string): string {
  return `(SELECT * FROM ${table} AS V WHERE "_VALID_TO" IS NULL)`;
}

/** The file's rows, with the values of the version before them wherever they are silent. */
export function carriedInHistory(inputs: CompareInputs, movement: Movement, table: string): string {
  const { dialect } = inputs.warehouse;
  const { order } = movement;
  if (!order || !isTimeline(inputs, movement)) return carriedInMerge(inputs, movement, currentRows(table));
  const edge = (at: string, isEnd: boolean): string =>
    `SELECT V.*, ${at} AS "_RANK", ${String(isEnd).toUpperCase()} AS ${GONE} FROM ${table} AS V WHERE ${startOf(dialect, 'V')} < ${endOf(dialect, 'V')}`;
  const rows = [edge(startOf(dialect, 'V'), false), edge(endOf(dialect, 'V'), true)];
  return carriedOver(movement, { rows, rank: moment(dialect, `O.${quote(order.name)}`, order) });
}

export function historyPlan(inputs: CompareInputs, movement: Movement, table: string): RowPlan {
  const { dialect } = inputs.warehouse;
  const { outflow, order, listed, unsure } = movement;
  const columns = listOf([...outflow.columns, ...carriedColumns(inputs, movement)]);
  const [start, arrival] = [startOf(dialect, 'A'), timeLiteral(dialect, timeOf(inputs.state))];
  const closes = listed && !unsure && inputs.late !== 'blind';
  return versionPlan(inputs, movement, {
    events: placedEvents(inputs, movement, table, eventsOf(inputs, movement)),
    inOrder: `"_AT"${order ? `, ${rankOf(dialect, order)}` : ''}`,
    absent: closes
      ? `SELECT ${columns}, NULL, ${start}, GREATEST(${start} + ${INSTANT}, ${arrival}), 'close', 'deleted' FROM (${absentRows(movement, currentRows(table))}) AS A`
      : undefined,
  });
}

/** Opens a version for each of the `events`, which have the columns of `placedEvents`, and closes those that they fall in. */
export function versionPlan(
  inputs: CompareInputs,
  movement: Movement,
  given: { events: string; inOrder: string; absent?: string },
): RowPlan {
  const { dialect } = inputs.warehouse;
  const { outflow, keys } = movement;
  const carried = carriedColumns(inputs, movement);
  const columns = listOf([...outflow.columns, ...carried]);
  const inOrder = `ORDER BY ${given.inOrder}`;
  const over = `OVER (PARTITION BY ${listOf(keys)}, "_WAS_FROM", "_BOUND" ${inOrder})`;
  const events = `SELECT *, COALESCE(LEAD("_AT") ${over}, "_BOUND") AS "_UNTIL", LAG(${GONE}) ${over} AS "_AFTER_GONE"
FROM (${given.events}) AS S`;
  const outcome = cases(
    [
      ['COALESCE(NOT "_AFTER_GONE", "_WAS_FROM" IS NOT NULL)', cases([[GONE, "'deleted'"]], "'updated'")],
      [GONE, 'NULL'],
    ],
    "'inserted'",
  );
  const action = cases(
    [
      [GONE, "'none'"],
      ['"_WAS_FROM" IS NULL', "'open'"],
    ],
    "'follow'",
  );
  const parts = [
    `SELECT ${columns}, "_SOURCE_ROW", "_AT" AS "_VALID_FROM", "_UNTIL" AS "_VALID_TO", ${action} AS "_DO", ${outcome} AS "_OUTCOME" FROM "_EVENTS"`,
    `SELECT ${columns}, "_SOURCE_ROW", "_WAS_FROM", "_AT", 'close', NULL FROM "_EVENTS" WHERE "_WAS_FROM" IS NOT NULL
QUALIFY ROW_NUMBER() OVER (PARTITION BY ${listOf(keys)}, "_WAS_FROM" ${inOrder}) = 1`,
    ...(given.absent ? [given.absent] : []),
  ];
  const validity = ['_VALID_FROM', '_VALID_TO'];
  const start = startOf(dialect, 'T');
  const closed = cases([[`S."_DO" = 'close'`, 'S."_VALID_FROM"']]);
  return {
    clears: [],
    rows: `WITH "_EVENTS" AS (${events})\n${parts.map((part) => `(${part})`).join('\nUNION ALL ')}`,
    // Versions that were in force for no time at all may share their start, and no event falls in them.
    match: `${sameKey(keys, 'T', 'S')} AND ${start} = ${closed} AND ${endOf(dialect, 'T')} > ${closed}`,
    updates: { when: 'TRUE', set: [['_VALID_TO', 'S."_VALID_TO"']], credits: false },
    inserts: [
      { when: `S."_DO" = 'open'`, more: validity },
      { when: `S."_DO" = 'follow'`, more: [...validity, ...carried.map(({ name }) => name)] },
    ],
    outcome: 'S."_OUTCOME"',
  };
}
