// Whether a file brings rows that the table already has from another file.

import { namesOneDelivery } from '../../feeds/kinship.ts';
import { replacedBySql } from '../../ledger/standing.ts';
import { blocker, byHand, type Hold, question } from '../../model/hold.ts';
import { displayName } from '../../model/object-names.ts';
import { isBefore } from '../../model/order.ts';
import { counted, grouped } from '../../model/text.ts';
import type { Movement } from '../commit/modes/plan.ts';
import type { CompareInputs } from '../inputs.ts';
import { findConcealed } from './concealed.ts';
import type { PlannedEdit } from './table-edit.ts';
import { sharingRows, sharingRowsInPart, versionRows } from './versions.ts';

export interface Overlap {
  holds: Hold[];
  warnings: string[];
  /** The loads whose rows the file takes the place of. */
  replaces: string[];
  actions: string[];
  /** For the ledger, so that unloading this file brings those back. */
  statements: string[];
}

/** New content under a known name may be a correction, or the next delivery. Rows that both have tell which. */
export async function findOverlap(
  inputs: CompareInputs,
  movement: Movement | undefined,
  edit: PlannedEdit,
): Promise<Overlap> {
  const { warehouse, feed, state, managed } = inputs;
  const none = { holds: [], warnings: [], replaces: [], actions: [], statements: [] };
  const versions = movement && versionRows(inputs, movement, edit);
  const last = inputs.history.versions.at(-1);
  if (!versions || !last) return none;
  const isSentAgain = namesOneDelivery(state.file, last.file);
  const whole = await sharingRows(inputs, versions);
  const found = whole.length === 0 ? await sharingRowsInPart(inputs, versions, isSentAgain) : whole;
  const latest = found.at(-1);
  if (!latest) {
    const warning = `Its name is that of ${last.file}, but its rows are others, so the table has both. If this one replaces that one, unload ${last.id}. To decide in advance, set onOverwrite to replace or append.`;
    return { ...none, warnings: isSentAgain && last.rows > 0 ? [warning] : [] };
  }
  const { version, rows, shared, but } = latest;
  const except = but ? `, except for their ${but.join(', ')}` : '';
  const finding = `the file repeats ${grouped(shared)} of the ${counted(rows, 'row')} that ${version.file} brought in load ${version.id}${except}`;
  const keepBoth = 'To keep both, set onOverwrite: append and approve';
  if (isBefore(state, version)) {
    const advice = byHand(`Decline this one. ${keepBoth}`);
    return { ...none, holds: [blocker('overwrite', undefined, `${finding}, which is a later version`, advice)] };
  }
  if (!managed) {
    const why = `${finding}, and ${displayName(feed.target)} does not record which rows those are`;
    return { ...none, holds: [blocker('overwrite', undefined, why, byHand(`Delete them, and approve. ${keepBoth}`))] };
  }
  const replaces = found.map((one) => one.version.id);
  const advice = byHand('To decide without being asked, set onOverwrite to replace or append');
  const concealed = await findConcealed({ ...inputs, feed: { ...feed, onOverwrite: 'replace' } }, ['_LOAD_ID']);
  return {
    warnings: [],
    holds: [
      question(
        'overwrite',
        undefined,
        `${finding}, so it looks like a new version. Approval replaces that one`,
        advice,
      ),
      ...concealed.holds,
    ],
    replaces,
    actions: found.map(
      (one) => `Delete the ${counted(one.rows, 'row')} of load ${one.version.id}, and load this file in their place.`,
    ),
    statements: [replacedBySql(warehouse.dialect, feed.target, state.id, { ids: replaces })],
  };
}

/** For a file whose very content has loaded under a name that does not show it to be a copy. */
export function twinFindings({ history: { twin }, table, staged, together }: CompareInputs): {
  holds: Hold[];
  warnings: string[];
} {
  if (!twin || twin.kinship === 'next' || !table || staged.rows === 0) return { holds: [], warnings: [] };
  const same = `same content was loaded before, as ${twin.file}`;
  if (twin.kinship !== 'unsure' || together) return { holds: [], warnings: [`The ${same}.`] };
  const finding = `the ${same}, and the names do not show whether this is a copy or a new delivery. Approval loads it again`;
  const advice = byHand("If it is a copy, decline it, and add such files to the feed's exclude");
  return { holds: [question('same-content', undefined, finding, advice)], warnings: [] };
}
