// Which loads stand, and which have taken the place of others.

import type { ObjectName } from '../model/object-names.ts';
import { displayName, qualified } from '../model/object-names.ts';
import type { Place } from '../model/order.ts';
import type { Dialect, Warehouse } from '../model/ports/warehouse.ts';
import { type Sender, senderKey } from '../model/scope.ts';
import type { Feed } from '../model/settings.ts';
import { amendLoadsSql, arrivedAfter, type LoadRecord, loadRecords, NEWEST_FIRST, standingIn } from './loads.ts';
import { forgetReplacedSql } from './replaced.ts';
import { among, matching, updateSql } from './rows.ts';
import { fromSenders } from './senders.ts';
import { ledger } from './tables.ts';
import { loadsOf } from './work-table.ts';

/** The table has been found dropped or empty. */
export function noneStandsSql(dialect: Dialect, target: ObjectName): string {
  return updateSql(dialect, 'LOADS', { STANDS: false }, standingIn(dialect, target));
}

/** Marks the standing loads whose rows the load `by` takes the place of: these, those of these paths, a feed's, or all. */
export function replacedBySql(
  dialect: Dialect,
  target: ObjectName,
  by: string,
  which: { ids: string[] } | { files: string[] } | { feed: string } | 'all',
): string {
  const theirs =
    which === 'all'
      ? 'TRUE'
      : 'ids' in which
        ? among(dialect, 'ID', which.ids)
        : 'feed' in which
          ? matching(dialect, 'LOADS', { FEED: which.feed })
          : among(dialect, 'FILE', which.files);
  const where = `${standingIn(dialect, target)} AND "REPLACED_BY" IS NULL AND ${theirs}`;
  return updateSql(dialect, loadsOf(target), { REPLACED_BY: by }, where);
}

/** The load that takes the place of `id` once the loads `gone` are out, if any does. */
function successorOf(id: string | undefined, gone: LoadRecord[]): string | undefined {
  const out = gone.find(({ load }) => load.id === id);
  return out ? successorOf(out.load.replacedBy, gone) : id;
}

/** The loads that only those `gone` have taken the place of. */
export function restoredBy(warehouse: Warehouse, gone: LoadRecord[]): Promise<LoadRecord[]> {
  const { dialect } = warehouse;
  const ids = gone.map(({ load }) => load.id);
  const last = ids.filter((id) => successorOf(id, gone) === undefined);
  return loadRecords(
    warehouse,
    `"STANDS" AND ${among(dialect, 'REPLACED_BY', last)} AND NOT ${among(dialect, 'ID', ids)}`,
  );
}

/** The records of loads that are taken out. Their kept files stay. */
export function unloadedSql(dialect: Dialect, target: ObjectName, gone: LoadRecord[], REASON: string): string[] {
  const ids = gone.map(({ load }) => load.id);
  const record = {
    STATUS: 'unloaded',
    STANDS: false,
    REASON,
    ROWS_LOADED: 0,
    ROWS_REJECTED: 0,
    REPLACED_BY: undefined,
  };
  return [
    ...(['REJECTED', 'RESCUED'] as const).map(
      (table) => `DELETE FROM ${ledger(table)} WHERE ${among(dialect, 'LOAD_ID', ids)}`,
    ),
    ...forgetReplacedSql(dialect, target, ids),
    ...[...new Set(ids.map((id) => successorOf(id, gone)))].map((REPLACED_BY) => {
      const theirs = ids.filter((id) => successorOf(id, gone) === REPLACED_BY);
      return updateSql(dialect, 'LOADS', { REPLACED_BY }, among(dialect, 'REPLACED_BY', theirs));
    }),
    ...amendLoadsSql(dialect, ids, record),
  ];
}

/** A feed's newest standing load, but for these. */
export async function newestBut(
  warehouse: Warehouse,
  target: ObjectName,
  feed: string,
  ids: string[],
): Promise<LoadRecord | undefined> {
  const { dialect } = warehouse;
  const where = `${standingIn(dialect, target)} AND ${matching(dialect, 'LOADS', { FEED: feed })} AND NOT ${among(dialect, 'ID', ids)}`;
  return (await loadRecords(warehouse, `${where} ORDER BY ${NEWEST_FIRST} LIMIT 1`))[0];
}

/** The last standing load of this sender's before a place. */
export async function loadBefore(
  warehouse: Warehouse,
  { name, target }: Feed,
  place: Place & { scope?: Sender },
): Promise<LoadRecord | undefined> {
  const { dialect } = warehouse;
  const own = `${matching(dialect, 'LOADS', { FEED: name })} AND ${fromSenders(dialect, [place.scope])}`;
  const where = `${standingIn(dialect, target)} AND ${own} AND NOT ${arrivedAfter(dialect, place)}`;
  return (await loadRecords(warehouse, `${where} ORDER BY ${NEWEST_FIRST} LIMIT 1`))[0];
}

/** How many loads stand, how many of them have a kept file, and a mark that changes with any load, undo or erasure. */
export async function headOfLog(
  warehouse: Warehouse,
  target: ObjectName,
): Promise<{ loads: number; kept: number; mark: string }> {
  const { dialect } = warehouse;
  const undone = `${matching(dialect, 'DECISIONS', { TARGET: displayName(target) })} AND "ACTION" IN ('unload', 'replay', 'forget')`;
  const [row = {}] =
    await warehouse.query(`SELECT COUNT(*) AS "LOADS", COUNT("KEPT") AS "KEPT", MAX("FINISHED_AT") AS "LATEST",
(SELECT COUNT(*) FROM ${ledger('DECISIONS')} WHERE ${undone}) AS "UNDONE" FROM ${ledger('LOADS')} WHERE ${standingIn(dialect, target)}`);
  return {
    loads: Number(row.LOADS),
    kept: Number(row.KEPT),
    mark: JSON.stringify([row.LOADS, row.LATEST, row.UNDONE]),
  };
}

/** A relation of the `PROFILE`s of each sender's last standing loads before this place, with what `NEWEST_FIRST` reads. */
export function profilesBefore(
  dialect: Dialect,
  target: ObjectName,
  feed: string,
  place: Place,
  limit: number,
  senders: (Sender | undefined)[],
): string {
  const own = `${standingIn(dialect, target)} AND ${matching(dialect, 'LOADS', { FEED: feed })}`;
  const last = senders.some((sender) => senderKey(sender))
    ? `AND ${fromSenders(dialect, senders)} QUALIFY ROW_NUMBER() OVER (PARTITION BY "SCOPE" ORDER BY ${NEWEST_FIRST}) <= ${limit}`
    : `ORDER BY ${NEWEST_FIRST} LIMIT ${limit}`;
  return `(SELECT "PROFILE", "SCOPE", "ARRIVED_AT", "NAME_ORDER" FROM ${ledger('LOADS')}
WHERE ${own} AND "PROFILE" IS NOT NULL AND NOT ${arrivedAfter(dialect, place)} ${last})`;
}

export async function lastLoadOf(
  warehouse: Warehouse,
  target: ObjectName,
  FEED: string,
  FILE: string,
): Promise<LoadRecord | undefined> {
  const { dialect } = warehouse;
  return (
    await loadRecords(
      warehouse,
      `${standingIn(dialect, target)} AND ${matching(dialect, 'LOADS', { FEED, FILE })}`,
      target,
    )
  ).at(-1);
}

/** Whether `table` has no rows, or one that a load into `former` wrote. */
export async function wroteAnyOf(warehouse: Warehouse, former: ObjectName, table: ObjectName): Promise<boolean> {
  const theirs = `SELECT "ID" FROM ${ledger('LOADS')} WHERE ${standingIn(warehouse.dialect, former)}`;
  const [row] = await warehouse.query(
    `SELECT COUNT(*) AS "ALL", (SELECT COUNT(*) FROM ${qualified(table)} WHERE "_LOAD_ID" IN (${theirs})) AS "THEIRS" FROM ${qualified(table)}`,
  );
  return Number(row?.ALL) === 0 || Number(row?.THEIRS) > 0;
}
