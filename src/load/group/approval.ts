// One approval answers the changes of all of a delivery's tables, and each of its flags goes to the table that it names.

import type { StoredChange } from '../../ledger/changes.ts';
import type { Approval } from '../../model/records.ts';
import { resolveName } from '../../schema/match.ts';

function hasColumn({ edit, drift }: StoredChange, name: string): boolean {
  const names = [...edit.after.map((column) => column.name), ...drift.flatMap(({ from }) => from ?? [])];
  return resolveName(name, names) !== undefined;
}

function lacksColumn(change: StoredChange, name: string): boolean {
  const reported = change.drift.flatMap(({ kind, column, from = column }) =>
    kind === 'missing' || kind === 'renamed' ? [column, from] : [],
  );
  return resolveName(name, [...reported, ...((change.origin === 'load' && change.absent) || [])]) !== undefined;
}

/** The part of an approval of `lead` that is for `change`, which is `lead` or a sibling. What fits no table is the lead's. */
export function shareOf(lead: StoredChange, change: StoredChange, approval: Approval): Approval {
  const asked = [lead, ...(lead.siblings ?? []).filter(({ reason }) => reason)];
  if (asked.length === 1) return approval;
  const ownOf = <Item>(
    items: Item[] | undefined,
    fits: (one: StoredChange, item: Item) => boolean,
  ): Item[] | undefined => {
    const own = items?.filter((item) => (asked.find((one) => fits(one, item)) ?? lead) === change);
    return own?.length || items?.length === 0 ? own : undefined;
  };
  // A view may read several of the tables.
  const reaches = (one: StoredChange, object: string): boolean => one.plan.objects.some(({ name }) => name === object);
  const isOwn = (object: string): boolean =>
    reaches(change, object) || (change === lead && !asked.some((one) => reaches(one, object)));
  const { renames, alsoSuggested, repairs, ddl, skip, force } = approval;
  const pairs = ownOf(renames, (one, { from }) => lacksColumn(one, from));
  return {
    ...(change === lead && approval),
    changeId: change.id,
    // An empty list speaks for the other tables only if it comes from --no-rename.
    renames: change === lead || pairs?.length || alsoSuggested === false ? pairs : undefined,
    alsoSuggested,
    repairs: ownOf(repairs, (one, { column }) => hasColumn(one, column)),
    ddl: ddl && Object.fromEntries(Object.entries(ddl).filter(([object]) => isOwn(object))),
    skip: skip?.filter(isOwn),
    force,
  };
}
