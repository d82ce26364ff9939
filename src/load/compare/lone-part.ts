import { isPartOfSame } from '../../feeds/parts.ts';
import { byHand, type Hold, question } from '../../model/hold.ts';
import { strategyOf } from '../../model/strategy.ts';
import type { CompareInputs } from '../inputs.ts';

/** Without `parts`, each part of one export would replace the part before it, or under `replaceBy` the slices that they share. */
export function lonePart({ feed, state, memory }: CompareInputs, rowsDeleted: number): Hold[] {
  const last = memory.last?.file;
  if (feed.replaceBy && rowsDeleted === 0) return [];
  if (!strategyOf(feed).replaces || feed.parts || !last || !isPartOfSame(last, state.file)) return [];
  const finding = `it and ${last} look like parts of one export, and replacing would remove that part's rows`;
  return [
    question('parts', undefined, finding, byHand('To load them together, set parts.marker and load the folder again')),
  ];
}
