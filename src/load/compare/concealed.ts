import { UsageError } from '../../model/errors.ts';
import { blocker, byHand, type Hold } from '../../model/hold.ts';
import type { ObjectName } from '../../model/object-names.ts';
import type { Warehouse } from '../../model/ports/warehouse.ts';
import { strategyOf } from '../../model/strategy.ts';
import { concealmentFinding, EXEMPT_THE_ROLE } from '../../wording/policies.ts';
import type { CompareInputs } from '../inputs.ts';

/**
 * A load that deletes or matches rows would pass over those that a policy hides. One that only inserts is safe.
 * `isMasked` says that other values than those of `keys` are hidden.
 */
export async function findConcealed(
  { warehouse, feed, table }: CompareInputs,
  keys: string[],
): Promise<{ holds: Hold[]; isMasked: boolean }> {
  const { onlyAppends, overwrites } = strategyOf(feed);
  const isMasked = table !== undefined && !onlyAppends && (await warehouse.concealment(feed.target)) !== undefined;
  const concealed =
    isMasked && (await warehouse.concealment(feed.target, [...keys, ...(overwrites ? ['_SOURCE_FILE'] : [])]));
  if (!concealed) return { holds: [], isMasked };
  const finding = `${concealmentFinding(feed.target, concealed)}, so old rows would stay beside the new ones`;
  return { holds: [blocker('policy', undefined, finding, byHand(`${EXEMPT_THE_ROLE}, and then approve`))], isMasked };
}

/** For a command that must reach every row, and matches on these columns, or on all. */
export async function requireFullView(warehouse: Warehouse, table: ObjectName, columns?: string[]): Promise<void> {
  const concealed = await warehouse.concealment(table, columns);
  if (concealed)
    throw new UsageError(`Nothing was changed: ${concealmentFinding(table, concealed)}. ${EXEMPT_THE_ROLE}.`);
}
