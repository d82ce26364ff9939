// Carries out an erasure's plan in one transaction, once the files have been written anew.
import { decisionSql, listDecisions } from '../../ledger/decisions.ts';
import { eraseKeptOutSql, keepErasedKeysSql, repointSql, rewriteQuotesSql } from '../../ledger/erasure.ts';
import { commitNow, fenceSql, raiseFence } from '../../ledger/lease.ts';
import { clearWorkSql, dropTables, workTable } from '../../ledger/work-table.ts';
import { SqlError } from '../../model/errors.ts';
import { displayName, ownTable } from '../../model/object-names.ts';
import { type FileProfile, withoutValues } from '../../schema/anomalies/profile.ts';
import { eraser, scrubbed } from '../../schema/erasure/quotes.ts';
import { isSearchable } from '../../schema/erasure/values.ts';
import { ownTables } from '../backups.ts';
import type { ErasurePlan } from './plan.ts';
import type { Rewritten } from './rewrite.ts';
import type { Scope, Work } from './scope.ts';
import { chosenIn, countIn, type Holder } from './tables.ts';

interface Commit {
  plan: ErasurePlan;
  holders: Holder[];
  rewritten: Record<string, Rewritten>;
  /** The values, in every spelling that has been met. */
  spellings: string[];
  by: string;
  because?: string;
  /** It tells its record from any other. */
  at: string;
}

/** A short value, and the erased rows' other values, go only from the records of the loads that had those rows. */
function quotesSql(
  { warehouse }: Work,
  { tables, files, loads: all }: Scope,
  { plan, rewritten, spellings }: Commit,
  present: string[],
): Promise<string[]> {
  const loads = files.flatMap((file) => (file.id in plan.files ? file.loads.map(({ load }) => load.id) : []));
  const touched = new Set([...loads, ...plan.places.map(([load]) => load)]);
  // A delivery's first part has the profile of them all.
  const deliveries = new Set(all.flatMap(({ load, arrival }) => (touched.has(load.id) && arrival.delivery) || []));
  for (const { load, arrival } of all) if (deliveries.has(arrival.delivery ?? '')) touched.add(load.id);
  const anywhere = eraser(spellings.filter(isSearchable));
  const theirs = eraser(
    spellings,
    Object.values(rewritten).flatMap(({ others }) => others),
  );
  return rewriteQuotesSql(warehouse, tables, present, ({ load, isProfile, value }) => {
    const isTouched = load === undefined ? touched.size > 0 : touched.has(load);
    const after = scrubbed(value, isTouched ? theirs : anywhere);
    // A profile keeps a file's commonest values, and its percentiles, any of which may be an erased row's.
    if (isProfile)
      return isTouched || JSON.stringify(after) !== JSON.stringify(value) ? withoutValues(value as FileProfile) : value;
    return after;
  });
}

/** It can be repeated. */
export async function commitErasure(work: Work, scope: Scope, commit: Commit): Promise<void> {
  const { warehouse } = work;
  const { dialect } = warehouse;
  const { feed, tables, files, memory, tracers } = scope;
  const { plan, holders, rewritten, by, because, at } = commit;
  const table = displayName(feed.target);
  const chosen = (holder: Holder): string => chosenIn(warehouse, holder, plan.places, plan.keys);
  const deleteSql = (holder: Holder): string =>
    `DELETE FROM ${holder.from} AS T WHERE ${holder.where} AND ${chosen(holder)}`;
  const lease = await raiseFence(warehouse, table);
  // A replay that was killed has left these, and one that waits starts again without them.
  const works = tables.map(workTable);
  const present = await ownTables(warehouse);
  await dropTables(warehouse, present.filter((name) => works.some((one) => name.startsWith(one.name))).map(ownTable));

  const copies = files.flatMap(({ id, loads }) =>
    rewritten[id] ? loads.map(({ load }) => ({ load, ...(rewritten[id] as Rewritten) })) : [],
  );
  const deletions = copies.flatMap(({ load, deletions }) =>
    load.status === 'loaded' ? deletions.map((one) => ({ ...one, load: load.id })) : [],
  );
  const [live] = holders;
  // Otherwise the table would seem to have been emptied by hand, and its files would load again.
  const leftEmpty =
    live?.name === table && plan.shown.rows > 0 && (await countIn(warehouse, live, `NOT ${chosen(live)}`)) === 0;
  const isRecorded = (await listDecisions(warehouse, table)).some((one) => one.action === 'forget' && one.at === at);
  const subject = tracers[0].sought.map(({ column }) => column).join(', ');
  await commitNow(warehouse, {
    statements: [
      ...works.flatMap((one) => clearWorkSql(dialect, one)),
      ...holders.filter(({ kind }) => kind !== 'preview').map(deleteSql),
      ...eraseKeptOutSql(dialect, plan.places, present),
      ...keepErasedKeysSql(dialect, feed.target, deletions),
      ...repointSql(
        dialect,
        copies.map(({ load, kept }) => [load.id, kept]),
      ),
      ...(await quotesSql(work, scope, commit, present)),
      ...(isRecorded ? [] : [decisionSql(dialect, { at, by, because, action: 'forget', table, subject })]),
    ],
    fence: fenceSql(dialect, lease, leftEmpty ? { ...memory, leftEmpty } : undefined),
  });
  for (const holder of holders.filter(({ kind }) => kind === 'preview')) {
    // Another role may own it. The search that follows then lists it.
    await warehouse.query(deleteSql(holder)).catch((error: unknown) => {
      if (!(error instanceof SqlError)) throw error;
    });
  }
}
