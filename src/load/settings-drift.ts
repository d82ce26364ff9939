// A feed's settings drift too. What they would do to the rows that are there is counted, and a person decides.

import { changedSettings, type SettingChange } from '../feeds/settings-drift.ts';
import { commitNow, fenceSql, type Lease } from '../ledger/lease.ts';
import { digestOf } from '../ledger/loads.ts';
import { type Remembered, readPast } from '../ledger/past.ts';
import { renamedSql } from '../ledger/renamed-table.ts';
import { wroteAnyOf } from '../ledger/standing.ts';
import { byHand, type Hold, question } from '../model/hold.ts';
import { displayName, type ObjectName, parseName, qualified, quote } from '../model/object-names.ts';
import type { Table, Warehouse } from '../model/ports/warehouse.ts';
import type { Feed } from '../model/settings.ts';
import { counted, grouped } from '../model/text.ts';
import { memoriesByName } from '../schema/memory.ts';
import { downstreamOf } from '../sql/lineage.ts';
import type { Comparison } from './compare/index.ts';
import { keyColumns } from './compare/presence.ts';
import type { CompareInputs } from './inputs.ts';

type Known = Pick<Remembered, 'feedMemory' | 'targetMemory' | 'settings' | 'former'>;

/** The settings that the table's rows are in line with. */
export function settingsThen({ feedMemory, settings }: Pick<Known, 'feedMemory' | 'settings'>): Feed | undefined {
  return settings[feedMemory.settings ?? ''];
}

async function rowsIn(
  warehouse: Warehouse,
  table: ObjectName,
  key: string[],
): Promise<{ rows: number; spare: number }> {
  const from = qualified(table);
  const keys =
    key.length > 0
      ? `SELECT COUNT(*) FROM (SELECT DISTINCT ${key.map(quote).join(', ')} FROM ${from}) AS K`
      : 'COUNT(*)';
  const [row] = await warehouse.query(`SELECT COUNT(*) AS N, (${keys}) AS K FROM ${from}`);
  return { rows: Number(row?.N), spare: Number(row?.N) - Number(row?.K) };
}

function viewsClause(views: string[]): string {
  return `${counted(views.length, 'view')} (${views.slice(0, 3).join(', ')}${views.length > 3 ? ', …' : ''})`;
}

/** What the change would do, as a clause. Nothing, if it is harmless here. */
async function harmOf(
  warehouse: Warehouse,
  { target }: Feed,
  { harms, column }: SettingChange,
  { rows, spare }: { rows: number; spare: number },
  stored: string | undefined,
): Promise<string | undefined> {
  const table = displayName(target);
  const all = `the ${counted(rows, 'row')} of ${table}`;
  const repeats = `${grouped(spare)} of ${all} repeat another's key`;
  if (harms.includes('exposes'))
    return `its plain values would be stored in ${table}, beside ${counted(rows, 'protected row')}`;
  if (rows === 0) return undefined;
  if (harms.includes('deletes')) return `a file can delete any of ${all}`;
  if (harms.includes('keeps'))
    return `a file's rows would be added to ${all}, where they used to update or remove some`;
  if (harms.includes('rekeys'))
    return spare > 0
      ? `${repeats}, and would be merged`
      : `a file's rows may no longer match ${all}, which would split their keys`;
  if (harms.includes('restates')) return `later rows would not be like ${all}`;
  if (harms.includes('unscoped')) {
    const [row] = stored ? await warehouse.query(`SELECT COUNT(${quote(stored)}) AS N FROM ${qualified(target)}`) : [];
    const bare = rows - Number(row?.N ?? 0);
    return bare > 0
      ? `no file would update or remove the ${counted(bare, 'row')} of ${table} with no ${column}`
      : undefined;
  }
  if (harms.includes('repeated keys') && spare > 0) return `${repeats}, and would be merged`;
  const readers = harms.includes('views') ? await downstreamOf(warehouse.catalog(), target) : [];
  const views = readers.filter(({ object }) => !column || object.text.toUpperCase().includes(column.toUpperCase()));
  return views.length > 0
    ? `${viewsClause(views.map(({ key }) => key))} over ${all} would mean something else`
    : undefined;
}

/** Whether the feed's table is its former one under a new name. A view may have been left under the old one. */
export async function wasRenamed(
  warehouse: Warehouse,
  { target }: Feed,
  { former, targetMemory }: Known,
): Promise<boolean> {
  if (!former || targetMemory.fed || (await warehouse.describe(parseName(former)))?.kind === 'table') return false;
  const table = await warehouse.describe(target);
  if (!table?.columns.some(({ name }) => name === '_LOAD_ID')) return table !== undefined;
  return wroteAnyOf(warehouse, parseName(former), target);
}

/** Moves the records of a table that has been renamed to its new name. If it has done so, the lease is used up. */
export async function followRename(warehouse: Warehouse, feed: Feed, known: Known, lease: Lease): Promise<boolean> {
  const { dialect } = warehouse;
  if (!known.former || !(await wasRenamed(warehouse, feed, known))) return false;
  const { targetMemory } = await readPast(warehouse, { ...feed, target: parseName(known.former) }, [], []);
  const statements = renamedSql(dialect, known.former, lease.target);
  await commitNow(warehouse, { statements, fence: fenceSql(dialect, lease, targetMemory) });
  return true;
}

async function tableHolds(warehouse: Warehouse, feed: Feed, former: string): Promise<Hold[]> {
  const old = parseName(former);
  const { rows } = (await warehouse.describe(old))?.kind === 'table' ? await rowsIn(warehouse, old, []) : { rows: 0 };
  if (rows === 0) return [];
  const table = displayName(feed.target);
  const views = (await downstreamOf(warehouse.catalog(), old)).map(({ key }) => key);
  const finding = `table was ${former} and is now ${table}, so the ${counted(rows, 'row')} of ${former}${views.length > 0 ? `, and ${viewsClause(views)} over them,` : ''} would get no more files`;
  return [
    question(
      'settings',
      `table ${table}`,
      finding,
      byHand(`To take the rows along, rename ${former} to ${table} first`),
    ),
  ];
}

/** The holds for what has changed since the feed's last load. With the same settings it asks the warehouse nothing. */
export async function settingsHolds(warehouse: Warehouse, feed: Feed, known: Known, table?: Table): Promise<Hold[]> {
  const then = settingsThen(known);
  if (known.former && !then) return tableHolds(warehouse, feed, known.former);
  if (!then || known.feedMemory.settings === digestOf(feed)) return [];
  const names = table?.columns.map(({ name }) => name) ?? [];
  const context = { feed, memories: memoriesByName(known.feedMemory) };
  const columnOf = (name: string): string => keyColumns(context, names, [name])[0] ?? name;
  const changes = changedSettings(then, feed, columnOf, known.feedMemory.last?.file);
  if (changes.length === 0) return [];
  const key = keyColumns(context, names).filter((name) => names.includes(name));
  const size = table
    ? await rowsIn(warehouse, feed.target, key.length === feed.key.length ? key : [])
    : { rows: 0, spare: 0 };
  const advice = byHand(
    `If that is a mistake, change it back and approve. To apply it to the earlier files too, run: driftline replay ${feed.name}`,
  );
  const holds: Hold[] = [];
  for (const change of changes) {
    const stored = names.find((name) => name === columnOf(change.column ?? ''));
    const harm = await harmOf(warehouse, feed, change, size, stored);
    if (harm) holds.push(question('settings', change.subject, `${change.what}, so ${harm}`, advice));
  }
  return holds;
}

/** A change of settings is asked about first, with what this file would do under them. A replay accepts it. */
export async function withSettings(
  { warehouse, feed, history, table, replayed }: CompareInputs,
  comparison: Comparison,
): Promise<Comparison> {
  const holds = replayed
    ? []
    : await settingsHolds(
        warehouse,
        feed,
        { ...history, feedMemory: history.sharedMemory ?? history.feedMemory },
        table,
      );
  const { counts } = comparison;
  if (holds.length === 0) return comparison;
  const effect =
    counts &&
    `This file inserts ${counted(counts.rowsInserted, 'row')}, updates ${grouped(counts.rowsUpdated)} and deletes ${grouped(counts.rowsDeleted)}`;
  return {
    ...comparison,
    holds: [
      ...holds.map((hold) => ({ ...hold, finding: [hold.finding, effect].filter(Boolean).join('. ') })),
      ...comparison.holds,
    ],
    actions: ['Load this file, and later ones, under the new settings.', ...comparison.actions],
  };
}
