import type { FeedSettings } from '../../model/settings.ts';
import { isSameFeed } from '../../queue/pauses.ts';
import type { Mistake } from './mistakes.ts';

/** A name's loads can be only one feed's. */
export function formerMistakes(feeds: Record<string, FeedSettings>, name: string): Mistake[] {
  return (feeds[name]?.formerly ?? []).flatMap((former, index) => {
    const [rival] =
      Object.entries(feeds).find(
        ([other, { formerly = [] }]) => other !== name && [other, ...formerly].some((one) => isSameFeed(one, former)),
      ) ?? [];
    const why = rival && isSameFeed(rival, former) ? 'is still a feed' : `is also a former name of ${rival}`;
    return rival === undefined
      ? []
      : { path: ['formerly', index], message: `${former} ${why}. Remove one of the two.` };
  });
}
