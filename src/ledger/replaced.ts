// What each load replaced or deleted, so that a table's keys or slices can be stepped back to any load.
import type { TypedName } from '../model/columns.ts';
import { displayName, type ObjectName, qualified, quote } from '../model/object-names.ts';
import type { Place } from '../model/order.ts';
import type { Dialect } from '../model/ports/warehouse.ts';
import type { Strategy } from '../model/strategy.ts';
import { standingIn } from './loads.ts';
import { among, matching } from './rows.ts';
import { ledger } from './tables.ts';

/** A table, and the columns of its key or its slices. */
export interface Units {
  dialect: Dialect;
  target: ObjectName;
  unit: TypedName[];
}

/** A digest of these columns of the row `alias`. It stays the same when one of them widens. */
export function keyDigest(dialect: Dialect, keys: TypedName[], alias: string): string {
  const parts = keys.map(({ name, type }) => {
    const text = dialect.toText(`${alias}.${quote(name)}`, type);
    return `COALESCE(MD5(${type.kind === 'timestamp' ? `REPLACE(${text}, ' 00:00:00', '')` : text}), '-')`;
  });
  return `MD5(${parts.join(' || ')})`;
}

function ofTarget({ dialect, target }: Omit<Units, 'unit'>): string {
  return matching(dialect, 'REPLACED', { TARGET: displayName(target) });
}

/** A SELECT of the loads that stepping back to this place undoes. */
function undoneFrom({ dialect, target }: Omit<Units, 'unit'>, place: Place): string {
  return `SELECT "ID" FROM ${ledger('LOADS')} WHERE ${standingIn(dialect, target, place)}`;
}

/** Keeps these `columns` of `rows`, each of which names in `_BY` the load that replaces it. */
export function keepReplacedSql(units: Units, rows: string, columns: TypedName[]): string {
  const { dialect, target, unit } = units;
  return `INSERT INTO ${ledger('REPLACED')} ("TARGET", "LOAD_ID", "WRITTEN_BY", "KEY_DIGEST", "ROW")
SELECT ${dialect.literal(displayName(target))}, R."_BY", R."_LOAD_ID", ${keyDigest(dialect, unit, 'R')}, ${dialect.record('R', columns)} FROM (${rows}) AS R`;
}

/** Notes the units of `rows` as a load's, although it has replaced nothing. */
export function markUnitsSql({ dialect, target, unit }: Units, rows: string, load: string): string {
  return `INSERT INTO ${ledger('REPLACED')} ("TARGET", "LOAD_ID", "KEY_DIGEST")
SELECT DISTINCT ${dialect.literal(displayName(target))}, ${dialect.literal(load)}, ${keyDigest(dialect, unit, 'R')} FROM (${rows}) AS R`;
}

/** Forgets what these loads replaced or deleted. Without any, all of the table's. */
export function forgetReplacedSql(dialect: Dialect, target: ObjectName, loads?: string[]): string[] {
  if (loads?.length === 0) return [];
  const where = `${ofTarget({ dialect, target })}${loads ? ` AND ${among(dialect, 'LOAD_ID', loads)}` : ''}`;
  return (['REPLACED', 'DELETED_KEYS'] as const).map((table) => `DELETE FROM ${ledger(table)} WHERE ${where}`);
}

/** A SELECT of the `_KEY` digest of each unit that these loads wrote, deleted or marked. */
export function touchedBy(units: Units, loads: string[]): string {
  const { dialect, target, unit } = units;
  const theirs = (column: string): string => among(dialect, column, loads);
  return `SELECT ${keyDigest(dialect, unit, 'T')} AS "_KEY" FROM ${qualified(target)} AS T WHERE ${theirs('_LOAD_ID')}
UNION SELECT "KEY_DIGEST" FROM ${ledger('REPLACED')} WHERE ${ofTarget(units)} AND (${theirs('LOAD_ID')} OR ${theirs('WRITTEN_BY')})
UNION SELECT "KEY_DIGEST" FROM ${ledger('DELETED_KEYS')} WHERE ${ofTarget(units)} AND ${theirs('LOAD_ID')}`;
}

/** A SELECT of the digests of the units that have a row from this place or later. */
export function writtenSince(units: Units, place: Place): string {
  const { dialect, target, unit } = units;
  return `SELECT ${keyDigest(dialect, unit, 'T')} FROM ${qualified(target)} AS T WHERE "_LOAD_ID" IN (${undoneFrom(units, place)})`;
}

/** The entries for rows that were there at this place, and have been replaced since. `within` is a SELECT of digests. */
function replacedSince(units: Omit<Units, 'unit'>, place: Place, within?: string): string {
  const undone = undoneFrom(units, place);
  return `FROM ${ledger('REPLACED')} WHERE ${ofTarget(units)} AND "ROW" IS NOT NULL AND "LOAD_ID" IN (${undone})
AND COALESCE("WRITTEN_BY", '') NOT IN (${undone})${within ? ` AND "KEY_DIGEST" IN (${within})` : ''}`;
}

/** A condition on `LOADS`, for those that wrote such rows. */
export function wroteReplaced(units: Units, place: Place, within: string): string {
  return `"STANDS" AND "ID" IN (SELECT "WRITTEN_BY" ${replacedSince(units, place, within)})`;
}

/**
 * A SELECT of the table's `columns` as they were before the load at this place. Of a slice that has been replaced, there
 * is only one row for each load that had written it.
 */
export function steppedBack(
  units: Units,
  { unit: kind, keepsVersions }: Strategy,
  columns: TypedName[],
  place: Place,
  within?: string,
): string {
  const { dialect, target, unit } = units;
  const digest = keyDigest(dialect, unit, 'T');
  const replaced = replacedSince(units, place, within);
  const kept = ({ name, type }: TypedName): string => {
    const text = dialect.field('"ROW"', name);
    return `${type.kind === 'text' ? text : dialect.tryCast(text, type)} AS ${quote(name)}`;
  };
  const older = `COALESCE(T."_LOAD_ID", '') NOT IN (${undoneFrom(units, place)})${within ? ` AND ${digest} IN (${within})` : ''}`;
  const live = columns.map(({ name }) => `T.${quote(name)}`);
  if (!keepsVersions) {
    // Someone may have put a row in by hand since its key was deleted.
    const unreplaced = kind === 'key' ? ` AND ${digest} NOT IN (SELECT "KEY_DIGEST" ${replaced})` : '';
    return `SELECT ${live.join(', ')} FROM ${qualified(target)} AS T WHERE ${older}${unreplaced}
UNION ALL SELECT ${columns.map(kept).join(', ')} ${replaced}`;
  }
  // A version is never removed, and its end only moves earlier.
  const version = ['_LOAD_ID', '_SOURCE_ROW', '_VALID_FROM'].map(quote);
  const closed = `SELECT * FROM (SELECT "KEY_DIGEST", ${columns.filter(isOfVersion).map(kept).join(', ')} ${replaced}) AS R
QUALIFY ROW_NUMBER() OVER (PARTITION BY "KEY_DIGEST", ${version.join(', ')} ORDER BY "_VALID_TO" DESC NULLS FIRST) = 1`;
  const end = 'CASE WHEN R."KEY_DIGEST" IS NULL THEN T."_VALID_TO" ELSE R."_VALID_TO" END AS "_VALID_TO"';
  return `SELECT ${columns.map(({ name }, at) => (name === '_VALID_TO' ? end : live[at])).join(', ')}
FROM (SELECT *, ${digest} AS "_KEY" FROM ${qualified(target)} AS T WHERE ${older}) AS T LEFT JOIN (${closed}) AS R
ON R."KEY_DIGEST" = T."_KEY" AND ${version.map((name) => `(R.${name} IS NOT DISTINCT FROM T.${name})`).join(' AND ')}`;
}

/** What is kept of a version that a load closes. Its values stay in the table. */
export function isOfVersion({ name }: TypedName): boolean {
  return ['_LOAD_ID', '_SOURCE_ROW', '_VALID_FROM', '_VALID_TO'].includes(name);
}

/**
 * A SELECT of the `KEY_DIGEST` and the `orderBy` value, `POSITION`, of each deletion, or of those before a place. A
 * deleted row leaves nothing in the table to compare an older one with.
 */
export function deletionsIn(units: Omit<Units, 'unit'>, before?: Place): string {
  const earlier = before ? ` AND COALESCE("LOAD_ID", '') NOT IN (${undoneFrom(units, before)})` : '';
  return `SELECT "KEY_DIGEST", "POSITION", "LOAD_ID" FROM ${ledger('DELETED_KEYS')} WHERE ${ofTarget(units)}${earlier}`;
}

/** Records those of `deletions`, a SELECT of the same form, that are new. */
export function keepDeletionsSql(units: Omit<Units, 'unit'>, deletions: string): string {
  return `INSERT INTO ${ledger('DELETED_KEYS')} ("TARGET", "KEY_DIGEST", "POSITION", "LOAD_ID")
SELECT ${units.dialect.literal(displayName(units.target))}, N."KEY_DIGEST", N."POSITION", N."LOAD_ID" FROM (${deletions}) AS N
LEFT JOIN (${deletionsIn(units)}) AS O ON O."KEY_DIGEST" = N."KEY_DIGEST" AND O."POSITION" = N."POSITION" WHERE O."POSITION" IS NULL`;
}

/**
 * Gives the table the work table's entries in place of its own. With `within`, only for those units, and with `place`
 * as well, only for the loads from there on, of which `placed` do not stand yet.
 */
export function adoptReplacedSql(
  live: Omit<Units, 'unit'>,
  work: ObjectName,
  only: { within?: string; place?: Place; placed: string[] },
): string[] {
  const { dialect } = live;
  const { within, place, placed } = only;
  const units = within ? ` AND "KEY_DIGEST" IN (${within})` : '';
  const later = place ? ` AND ("LOAD_ID" IN (${undoneFrom(live, place)}) OR ${among(dialect, 'LOAD_ID', placed)})` : '';
  const move = (table: 'REPLACED' | 'DELETED_KEYS', where: string, whole: string): string[] => [
    `DELETE FROM ${ledger(table)} WHERE ${ofTarget(live)}${where}`,
    `UPDATE ${ledger(table)} SET ${ofTarget(live)} WHERE ${ofTarget({ dialect, target: work })}${where}${whole}`,
  ];
  return [...move('REPLACED', units + later, ' AND "ROW" IS NOT NULL'), ...move('DELETED_KEYS', units, '')];
}
