import { isPartOfSame } from '../../feeds/parts.ts';
import { byHand, type Hold, question } from '../../model/hold.ts';
import type { Feed } from '../../model/settings.ts';
import { strategyOf } from '../../model/strategy.ts';
import type { CompareInputs } from '../inputs.ts';

/** Without `parts`, each part of one export would replace the part before it, or under `replaceBy` the slices that they share. */
export function isLonePart(feed: Feed, last: string | undefined, file: string, rowsDeleted: number): boolean {
  if (feed.replaceBy && rowsDeleted === 0) return false;
  return strategyOf(feed).replaces && !feed.parts && last !== undefined && isPartOfSame(last, file);
}

export function lonePart({ feed, state, memory }: CompareInputs, rowsDeleted: number): Hold[] {
  const last = memory.last?.file;
  if (!isLonePart(feed, last, state.file, rowsDeleted)) return [];
  const finding = `it and ${last} look like parts of one export, and replacing would remove that part's rows`;
  return [
    question('parts', undefined, finding, byHand('To load them together, set parts.marker and load the folder again')),
  ];
}
