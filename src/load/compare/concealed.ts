import { UsageError } from '../../model/errors.ts';
import { blocker, byHand, type Hold } from '../../model/hold.ts';
import type { ObjectName } from '../../model/object-names.ts';
import type { Warehouse } from '../../model/ports/warehouse.ts';
import { strategyOf } from '../../model/strategy.ts';
import { concealmentFinding, EXEMPT_THE_ROLE } from '../../wording/policies.ts';
import type { CompareInputs } from '../inputs.ts';

/** A load that deletes or matches rows would pass over those that a policy hides. One that only inserts is safe. */
export async function concealedHolds({ warehouse, feed, table }: CompareInputs, keys: string[]): Promise<Hold[]> {
  const { onlyAppends, overwrites } = strategyOf(feed);
  if (!table || onlyAppends) return [];
  const concealed = await warehouse.concealment(feed.target, [...keys, ...(overwrites ? ['_SOURCE_FILE'] : [])]);
  if (!concealed) return [];
  const finding = `${concealmentFinding(feed.target, concealed)}, so old rows would stay beside the new ones`;
  return [blocker('policy', undefined, finding, byHand(`${EXEMPT_THE_ROLE}, and then approve`))];
}

/** For a command that must reach every row, and matches on these columns, or on all. */
export async function requireFullView(warehouse: Warehouse, table: ObjectName, columns?: string[]): Promise<void> {
  const concealed = await warehouse.concealment(table, columns);
  if (concealed)
    throw new UsageError(`Nothing was changed: ${concealmentFinding(table, concealed)}. ${EXEMPT_THE_ROLE}.`);
}
