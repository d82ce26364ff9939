import { feedNamed } from '../../feeds/feed-of.ts';
import { displayName } from '../../model/object-names.ts';
import type { Config } from '../../model/settings.ts';
import type { Mistake } from './mistakes.ts';

/** For a project whose feeds are each right by themselves. */
export function groupMistakes(config: Config): Mistake[] {
  const owners = new Map<string, string>();
  return Object.entries(config.groups ?? {}).flatMap(([name, { feeds, marker }]) => {
    const tables = new Map<string, string>();
    return feeds.flatMap((feed, at): Mistake[] => {
      const { configured, target, parts } = feedNamed(config, feed);
      const table = displayName(target);
      const [owner, rival] = [owners.get(feed), tables.get(table)];
      owners.set(feed, name);
      tables.set(table, feed);
      const message = [
        !configured && `there is no feed ${feed}. Add it under feeds.`,
        owner && `${feed} is in the group ${owner} already, and a feed can be in only one.`,
        rival && `${rival} loads ${table} too, and each feed of a group needs its own table.`,
        marker && parts && `${feed} has a marker of its own. Remove its parts, or the group's marker.`,
      ].find(Boolean);
      return message ? [{ path: ['groups', name, 'feeds', at], message }] : [];
    });
  });
}

/** The feeds, each with its group's marker as its own. */
export function withMarkers({ feeds, groups = {} }: Config): Config['feeds'] {
  return Object.fromEntries(
    Object.entries(feeds).map(([name, feed]) => {
      const { marker, timeout } = Object.values(groups).find((group) => group.feeds.includes(name)) ?? {};
      return [name, marker ? { ...feed, parts: { marker, timeout } } : feed];
    }),
  );
}
