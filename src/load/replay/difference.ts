// The rows that a job is to insert, update and delete. They are worked out once, into a table, which is then shown,
// tested and committed.
import { among } from '../../ledger/rows.ts';
import { differenceOf, loadTimes } from '../../ledger/work-table.ts';
import type { TypedName } from '../../model/columns.ts';
import { qualified, quote } from '../../model/object-names.ts';
import type { Row, Warehouse } from '../../model/ports/warehouse.ts';
import type { ExampleRow, Replay } from '../../model/replay.ts';
import { strategyOf } from '../../model/strategy.ts';
import { isOwnColumn } from '../../schema/names.ts';
import { type Compared, comparedIn, listOf } from '../commit/modes/plan.ts';
import { cases } from '../values/text-sql.ts';
import {
  arrivingRows,
  goesByLoad,
  identityOf,
  isReached,
  isTouched,
  keysOf,
  liveAsAfter,
  moversOf,
  type Sides,
} from './result.ts';

/**
 * Its table has the row as it is to be, `_DO`, and in `_M0`… the values of `match` in the live rows that it is about.
 * `_OLD` and `_NEW` count the rows that have these values before and after, and `_SHOWS` says that more changes than
 * which file wrote it.
 */
export interface Difference {
  match: TypedName[];
  select: string;
}

export interface Tally {
  before: number;
  inserts: number;
  deletes: number;
  updates: number;
  /** Updates of a value. */
  changes: number;
  /** Rows that are deleted and inserted again, because they cannot be told apart. */
  rewrites: number;
}

const isShown = ({ name }: TypedName): boolean => !isOwnColumn(name) || name === '_VALID_TO';

export function matchOf(match: Compared[], row: string, alias = 'D'): string {
  return (
    match.map((column, at) => `(${comparedIn(row, column)} IS NOT DISTINCT FROM ${alias}."_M${at}")`).join(' AND ') ||
    'TRUE'
  );
}

/** A value of the live row `T` that the same file gives again stays, whatever a person or a lookup table has done since. */
function finalValue({ dialect, plan, written }: Sides, column: TypedName): string {
  const [old, fresh] = [`T.${quote(column.name)}`, `W.${quote(column.name)}`];
  if (!written.includes(column)) return old;
  const lacking = plan.lacking[column.name];
  if (!lacking || plan.isMasked) return fresh;
  const same = `T."_LOAD_ID" = W."_LOAD_ID" AND (T."_SOURCE_ROW" IS NOT DISTINCT FROM W."_SOURCE_ROW")`;
  return cases(
    [[`${same}${lacking.length > 0 ? ` AND NOT T.${among(dialect, '_LOAD_ID', lacking)}` : ''}`, old]],
    fresh,
  );
}

/** The work table's rows. One that a repair gives another key is still the row that it was, and keeps its other values. */
function workRows(sides: Sides): string {
  const { plan, after, unit, managed } = sides;
  if (!plan.movesRows || plan.isMasked || !managed) return arrivingRows(sides);
  const values = after.map(
    (column) =>
      `${unit.includes(column) ? `W.${quote(column.name)}` : finalValue(sides, column)} AS ${quote(column.name)}`,
  );
  const live = `SELECT * FROM ${liveAsAfter(sides)} AS T QUALIFY COUNT(*) OVER (PARTITION BY "_LOAD_ID", "_SOURCE_ROW") = 1`;
  return `SELECT ${values.join(', ')} FROM (${arrivingRows(sides)}) AS W
LEFT JOIN (${live}) AS T ON T."_LOAD_ID" = W."_LOAD_ID" AND T."_SOURCE_ROW" = W."_SOURCE_ROW"`;
}

export function rowDifference(sides: Sides): Difference {
  const { dialect, feed, plan, work, after, written, managed } = sides;
  const match = identityOf(sides);
  const whole = goesByLoad(sides);
  const plain = (value: string, { type }: TypedName): string =>
    type.kind === 'other' ? dialect.toText(value, type) : value;
  const compared = whole ? [] : written.filter((column) => column.name !== '_LOADED_AT' && !match.includes(column));
  const [ids, values] = [match.map((_, at) => `"_M${at}"`), compared.map((_, at) => `"_V${at}"`)];
  const side = (rows: string, isOld: number): string => {
    const list = [...match, ...compared].map(
      (column, at) => `${plain(quote(column.name), column)} AS ${[...ids, ...values][at]}`,
    );
    return `SELECT ${[...list, `${isOld} AS "_IS_OLD"`].join(', ')} FROM ${rows}`;
  };
  const grouped = (list: string[], sums: string, from: string): string =>
    `SELECT ${[...list, sums].join(', ')} FROM (${from}) AS U${list.length > 0 ? ` GROUP BY ${list.join(', ')}` : ''}`;
  const alike = grouped(
    [...ids, ...values],
    'SUM("_IS_OLD") AS O, SUM(1 - "_IS_OLD") AS N',
    `${side('"_LIVE"', 1)} UNION ALL ${side('"_WORK"', 0)}`,
  );
  const differing = `${grouped(ids, 'SUM(O) AS "_OLD", SUM(N) AS "_NEW"', alike)} HAVING ${whole ? 'LEAST(SUM(O), SUM(N)) = 0' : 'MAX(ABS(O - N)) > 0'}`;

  const isPair = whole ? 'FALSE' : 'G."_OLD" = 1 AND G."_NEW" = 1';
  // Correcting a column brings no row back, and takes none away, but a key in the corrected files may then have other versions.
  const keys = keysOf(sides);
  const hasKeyIn = (rows: string): string => `EXISTS (SELECT 1 FROM ${rows} AS K WHERE ${matchOf(keys, 'K', 'G')})`;
  const theirs = (rows: string): string =>
    `SELECT ${listOf(keys)} FROM ${rows} WHERE ${among(dialect, '_LOAD_ID', plan.corrected ?? [])}`;
  const isCorrected =
    managed && plan.corrected && keys.length > 0
      ? hasKeyIn(`(${theirs('"_LIVE"')} UNION ALL ${theirs('"_WORK"')})`)
      : 'TRUE';
  const mayMove =
    plan.reach !== 'columns'
      ? 'TRUE'
      : strategyOf(plan.layout).keepsVersions
        ? `${hasKeyIn('"_LIVE"')} AND ${isCorrected}`
        : 'G."_OLD" = G."_NEW"';
  const moves = `SELECT * FROM "_GROUPS" AS G WHERE NOT (${isPair}) AND ${mayMove}`;
  const times = managed ? `LEFT JOIN (${loadTimes(dialect, feed.target, work)}) AS L ON L."ID" = W."_LOAD_ID"` : '';
  const timed = (column: TypedName, value: string): string =>
    managed && column.name === '_LOADED_AT' && written.includes(column) ? 'COALESCE(L."AT", W."_LOADED_AT")' : value;
  const row = (action: string, value: (column: TypedName) => string, shows = 'TRUE'): string =>
    `SELECT ${after.map((column) => `${value(column)} AS ${quote(column.name)}`).join(', ')}, '${action}' AS "_DO", ${shows} AS "_SHOWS", G.*`;
  const differs = (columns: TypedName[]): string =>
    `(${columns.map((column) => `(${plain(finalValue(sides, column), column)} IS DISTINCT FROM ${plain(`T.${quote(column.name)}`, column)})`).join(' OR ') || 'FALSE'})`;
  const confined = (rows: string): string =>
    moversOf(sides) ? `SELECT * FROM (${rows}) AS T WHERE ${isTouched(sides)}` : rows;
  const select = `WITH "_LIVE" AS (${confined(`SELECT * FROM ${liveAsAfter(sides)} AS T WHERE ${isReached(sides)}`)}),
"_WORK" AS (${confined(workRows(sides))}), "_GROUPS" AS (${differing}), "_MOVES" AS (${moves})
${row('insert', (column) => timed(column, `W.${quote(column.name)}`))}
FROM "_MOVES" AS G JOIN "_WORK" AS W ON ${matchOf(match, 'W', 'G')} ${times}
UNION ALL ${row('delete', () => 'NULL')} FROM "_MOVES" AS G WHERE G."_OLD" > 0
${
  whole
    ? ''
    : `UNION ALL ${row('update', (column) => timed(column, finalValue(sides, column)), differs(compared.filter(isShown)))}
FROM "_GROUPS" AS G JOIN "_WORK" AS W ON ${matchOf(match, 'W', 'G')} JOIN "_LIVE" AS T ON ${matchOf(match, 'T', 'G')} ${times}
WHERE ${isPair} AND ${differs(compared)}`
}`;
  return { match, select };
}

const tableOf = ({ work }: Sides): string => qualified(differenceOf(work));
const those = (sides: Sides, action: string): string =>
  `(SELECT * FROM ${tableOf(sides)} WHERE "_DO" = '${action}') AS D`;

/** Writes the difference into its table, and counts it. */
export async function workOut(warehouse: Warehouse, sides: Sides, { select }: Difference): Promise<Tally> {
  await warehouse.query(`CREATE OR REPLACE TABLE ${tableOf(sides)} AS ${select}`);
  const sum = (when: string, rows = '1'): string => `SUM(CASE WHEN ${when} THEN ${rows} END)`;
  const sums = {
    before: `(SELECT COUNT(*) FROM ${qualified(sides.feed.target)})`,
    inserts: sum(`"_DO" = 'insert'`),
    deletes: sum(`"_DO" = 'delete'`, '"_OLD"'),
    updates: sum(`"_DO" = 'update'`),
    changes: sum(`"_DO" = 'update' AND "_SHOWS"`, '"_OLD"'),
    rewrites: sum(`"_DO" = 'delete' AND "_NEW" > 0`, '"_OLD"'),
  };
  const list = Object.entries(sums).map(([name, sql]) => `${sql} AS "${name.toUpperCase()}"`);
  const [row = {}] = await warehouse.query(`SELECT ${list.join(', ')} FROM ${tableOf(sides)}`);
  return Object.fromEntries(Object.keys(sums).map((name) => [name, Number(row[name.toUpperCase()] ?? 0)])) as Record<
    keyof Tally,
    number
  >;
}

/** A relation of every row that the table would have. */
export function resultOf(sides: Sides, { match }: Difference): string {
  const { after } = sides;
  const acts = `(SELECT * FROM ${tableOf(sides)} WHERE "_DO" <> 'insert') AS D`;
  return `(SELECT ${listOf(after, 'T')} FROM ${liveAsAfter(sides)} AS T LEFT JOIN ${acts} ON ${matchOf(match, 'T')} WHERE D."_DO" IS NULL
UNION ALL SELECT ${listOf(after)} FROM ${tableOf(sides)} WHERE "_DO" <> 'delete')`;
}

const EXAMPLES = 3;

/** The counts, with a few rows of each kind. */
export async function shownDifference(
  warehouse: Warehouse,
  sides: Sides,
  { match }: Difference,
  tally: Tally,
): Promise<NonNullable<Replay['difference']>> {
  const columns = sides.after.filter((column) => isShown(column) || column.name === '_VALID_FROM');
  const examples = async (count: number, from: string, aliases: string[]): Promise<Row[]> => {
    const list = aliases.flatMap((alias) => columns.map(({ name }, at) => `${alias}.${quote(name)} AS ${alias}${at}`));
    return count > 0 ? warehouse.query(`SELECT ${list.join(', ')} FROM ${from} ORDER BY 1 LIMIT ${EXAMPLES}`) : [];
  };
  const shown = (row: Row, alias: string): ExampleRow =>
    Object.fromEntries(columns.map(({ name }, at) => [name, row[`${alias}${at}`] ?? null]));
  const live = `JOIN ${liveAsAfter(sides)} AS T ON ${matchOf(match, 'T')}`;
  const changed = await examples(tally.changes, `${those(sides, 'update')} ${live} WHERE D."_SHOWS"`, ['T', 'D']);
  return {
    rowsAdded: tally.inserts,
    rowsRemoved: tally.deletes,
    rowsChanged: tally.changes,
    added: (await examples(tally.inserts, those(sides, 'insert'), ['D'])).map((row) => shown(row, 'D')),
    removed: (await examples(tally.deletes, `${those(sides, 'delete')} ${live}`, ['T'])).map((row) => shown(row, 'T')),
    changed: changed.map((row) => ({ before: shown(row, 'T'), after: shown(row, 'D') })),
  };
}

/** The DML that makes the difference. The table keeps its grants and policies, and its streams see only these rows. */
export function differenceSql(sides: Sides, { match }: Difference, tally: Tally): string[] {
  const { feed, before, after, written, unfed, managed } = sides;
  const target = qualified(feed.target);
  const isDefaulted = (name: string): boolean =>
    !managed || before.some((column) => column.name === name && column.hasDefault);
  const inserted = listOf(after.filter(({ name }) => !(unfed.includes(name) && isDefaulted(name))));
  const set = written.map(({ name }) => `${quote(name)} = D.${quote(name)}`);
  const isCollated = (name: string): boolean => before.some((column) => column.name === name && column.collation);
  const on = matchOf(
    match.map((column) => (isCollated(column.name) ? { ...column, bytewise: true } : column)),
    'T',
  );
  const statements: [number, string][] = [
    [tally.deletes, `DELETE FROM ${target} AS T USING ${those(sides, 'delete')} WHERE ${on}`],
    [
      tally.updates,
      `MERGE INTO ${target} AS T USING ${those(sides, 'update')} ON ${on} WHEN MATCHED THEN UPDATE SET ${set.join(', ')}`,
    ],
    [tally.inserts, `INSERT INTO ${target} (${inserted}) SELECT ${inserted} FROM ${those(sides, 'insert')}`],
  ];
  return statements.flatMap(([rows, sql]) => (rows > 0 ? sql : []));
}
