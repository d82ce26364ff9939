import { isoOf, jsonOf, matching, textOf, timeLiteral } from '../ledger/rows.ts';
import { ledger } from '../ledger/tables.ts';
import type { Arrival } from '../model/arrival.ts';
import { displayName, qualified } from '../model/object-names.ts';
import type { Dialect, Warehouse } from '../model/ports/warehouse.ts';
import type { Feed } from '../model/settings.ts';
import type { FeedMemory, Place, TargetMemory } from '../schema/memory.ts';
import type { Ending, LoadState } from './state.ts';

/** What the ledger knows that bears on one file. */
export interface FileHistory {
  /** The token of whoever holds the target's lease. */
  token?: string;
  feedMemory: FeedMemory;
  targetMemory: TargetMemory;
  /** This very load has committed, in this execution. */
  loadedBy?: string;
  /** The change that this load was last recorded with. */
  priorChange?: string;
  /** A load that makes this one a duplicate. */
  original?: string;
  /** A file with the same content under another name. */
  twin?: string;
  /** A file that arrived later and has loaded. */
  newer?: string;
  /** This path has since been sent again, and that has loaded. */
  superseded: boolean;
  /** An earlier arrival of the same path and content, which is held. Other content since makes this one news. */
  held?: Arrival;
  /** When the same path and content arrived before, and failed or was skipped. Only where order decides which rows stand. */
  triedAt?: string;
  /** A change to the target whose DDL was interrupted. */
  unfinished?: string;
  /** The ledger has loads for the table, but the table has lost their rows. */
  emptied: boolean;
}

/** A condition on `LOADS`. */
export function arrivedAfter(dialect: Dialect, { arrivedAt, file }: Place): string {
  const time = timeLiteral(dialect, arrivedAt);
  return `("ARRIVED_AT" > ${time} OR ("ARRIVED_AT" = ${time} AND "FILE" > ${dialect.literal(file)}))`;
}

/** One query, and two more only for a file that has been seen before. */
export async function readHistory(warehouse: Warehouse, feed: Feed, state: LoadState): Promise<FileHistory> {
  const { dialect } = warehouse;
  const table = displayName(feed.target);
  const target = matching(dialect, 'TARGETS', { TARGET: table });
  const self = `"ID" = ${dialect.literal(state.id)}`;
  const path = `"FILE" = ${dialect.literal(state.file)}`;
  const content = `"CHECKSUM" = ${dialect.literal(state.pinned?.checksum ?? '')}`;
  const later = arrivedAfter(dialect, state);
  const any = (column: string, where: string): string => `MAX(CASE WHEN ${where} THEN "${column}" END)`;
  const latest = (where: string): string => `MAX_BY("ID", CASE WHEN "STANDS" AND ${where} THEN "ARRIVED_AT" END)`;
  const [row = {}] = await warehouse.query(`SELECT L.*,
  (SELECT MAX("TOKEN") FROM ${ledger('TARGETS')} WHERE ${target}) AS "TOKEN",
  (SELECT MAX("MEMORY") FROM ${ledger('TARGETS')} WHERE ${target}) AS "TARGET_MEMORY",
  (SELECT MAX("MEMORY") FROM ${ledger('FEEDS')} WHERE ${matching(dialect, 'FEEDS', { FEED: feed.name, TARGET: table })}) AS "FEED_MEMORY",
  (SELECT MIN("ID") FROM ${ledger('CHANGES')} WHERE ${target} AND "UNFINISHED") AS "UNFINISHED"
FROM (SELECT
  ${any('EXECUTION', `${self} AND "STATUS" = 'loaded'`)} AS "LOADED_BY",
  ${any('CHANGE_ID', self)} AS "PRIOR_CHANGE",
  ${any('ID', `"STANDS" AND ${path} AND ${content}`)} AS "ANY_SAME",
  ${latest(`${path} AND ${content}`)} AS "SAME",
  ${latest(path)} AS "LATEST",
  ${any('FILE', `"STANDS" AND ${content} AND NOT ${path}`)} AS "TWIN",
  ${any('FILE', `"STANDS" AND ${later}`)} AS "NEWER",
  ${any('ID', `("STANDS" OR "STATUS" = 'duplicate') AND ${path} AND NOT ${content} AND ${later}`)} AS "SUPERSEDED",
  MAX_BY("ARRIVAL", CASE WHEN "STATUS" = 'held' AND ${path} AND ${content} AND NOT ${self} THEN "ARRIVED_AT" END) AS "HELD",
  ${any('ARRIVED_AT', `"STATUS" IN ('failed', 'skipped') AND ${path} AND ${content} AND NOT ${self}`)} AS "TRIED",
  ${any('ARRIVED_AT', `${path} AND NOT ${content}`)} AS "REWRITTEN"
FROM ${ledger('LOADS')} WHERE ${target}) AS L`);

  const held = jsonOf<Arrival>(row.HELD);
  const tried = row.TRIED === null ? undefined : isoOf(row.TRIED);
  const isCurrent = (arrivedAt: string): boolean => row.REWRITTEN === null || isoOf(row.REWRITTEN) < arrivedAt;
  const onlyAppends = feed.mode === 'append' && feed.onOverwrite === 'append';
  const repeats = row.ANY_SAME !== null && (onlyAppends || row.SAME === row.LATEST);
  const emptied = repeats && row.LOADED_BY === null && !(await hasRows(warehouse, feed));
  return {
    token: textOf(row.TOKEN),
    feedMemory: jsonOf(row.FEED_MEMORY) ?? { columns: [] },
    targetMemory: jsonOf(row.TARGET_MEMORY) ?? { managed: false, undecided: [] },
    loadedBy: textOf(row.LOADED_BY),
    priorChange: textOf(row.PRIOR_CHANGE),
    original: repeats && !emptied ? textOf(row.SAME) : undefined,
    twin: textOf(row.TWIN),
    newer: emptied ? undefined : textOf(row.NEWER),
    superseded: row.SUPERSEDED !== null,
    held: held && isCurrent(held.arrivedAt) ? held : undefined,
    triedAt: tried && !onlyAppends && isCurrent(tried) && tried < state.arrivedAt ? tried : undefined,
    unfinished: textOf(row.UNFINISHED),
    emptied,
  };
}

async function hasRows(warehouse: Warehouse, { target }: Feed): Promise<boolean> {
  if (!(await warehouse.describe(target))) return false;
  if ((await warehouse.query(`SELECT 1 AS ONE FROM ${qualified(target)} LIMIT 1`)).length > 0) return true;
  return (await warehouse.concealment(target, [])) !== undefined;
}

/** How a file ends that has nothing to add. */
export function needless({ original, newer, superseded }: FileHistory, feed: Feed): Ending | undefined {
  const replacesAll = feed.mode === 'replace' && !feed.replaceBy;
  if (original) return { status: 'duplicate', reason: `The same content under this name was loaded as ${original}.` };
  if (replacesAll && newer)
    return { status: 'skipped', reason: `${newer} arrived later and has replaced the table's rows.` };
  if (superseded && (replacesAll || feed.onOverwrite === 'replace')) {
    return { status: 'skipped', reason: 'A newer version of this file has loaded.' };
  }
  return undefined;
}
