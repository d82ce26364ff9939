// A file is late if one that arrived after it has already loaded.
import { byHand, type Hold, question } from '../../../model/hold.ts';
import { displayName } from '../../../model/object-names.ts';
import { strategyOf } from '../../../model/strategy.ts';
import type { CompareInputs } from '../../inputs.ts';

/** A late file that cannot be put in its place needs a person. In a table that the user made, `orderBy` may decide. */
export function lateHolds({ feed, history, managed, late }: CompareInputs): Hold[] {
  if (late !== 'blind' || (!managed && feed.orderBy && !feed.snapshot)) return [];
  const { keepsVersions, unit } = strategyOf(feed);
  const added = unit === 'slice' ? 'rows whose replaceBy values' : 'keys that';
  const approval =
    feed.snapshot || (keepsVersions && !feed.orderBy)
      ? 'Approval records the file, and changes no row'
      : feed.orderBy
        ? `Approval lets ${feed.orderBy} alone decide`
        : `Approval adds only the ${added} the table lacks${feed.deleteWhen ? ', even one that a later file has deleted' : ''}`;
  const why = history.obstacle ?? `${displayName(feed.target)} does not record which file wrote a row`;
  const remedies = history.obstacle ? [byHand('If you mend that first, approval puts the file in its place')] : [];
  return [
    question(
      'older-file',
      undefined,
      `${history.newer} arrived later and has loaded, and ${why}. ${approval}`,
      ...remedies,
    ),
  ];
}
