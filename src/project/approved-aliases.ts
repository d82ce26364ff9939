import { feedNamed } from '../feeds/feed-of.ts';
import { rememberedFeeds } from '../ledger/feed-memories.ts';
import type { Context } from '../model/context.ts';
import { displayName } from '../model/object-names.ts';
import { groupBy } from '../model/parallel.ts';
import type { Feed } from '../model/settings.ts';
import { resolveName, settingsByName } from '../schema/match.ts';
import type { FeedMemory } from '../schema/memory.ts';
import { printableYaml } from './printable-yaml.ts';

/** Headers that a person approved for a column, and that only the ledger knows. */
export interface ApprovedAliases {
  feed: string;
  /** As `driftline.yml` spells it, if it is there. */
  column: string;
  /** The column's whole list: the declared aliases, then the approved ones. */
  aliases: string[];
}

function undeclared(feed: Feed, { columns }: FeedMemory): ApprovedAliases[] {
  const declared = settingsByName(
    feed.columns,
    columns.map(({ name }) => name),
  );
  return columns.flatMap(({ name, aliases: approved }) => {
    const [column = name, ...written] = declared.get(name)?.aliases ?? [];
    const aliases = [...written];
    for (const header of approved) if (!resolveName(header, [name, column, ...aliases])) aliases.push(header);
    return aliases.length > written.length ? [{ feed: feed.name, column, aliases }] : [];
  });
}

/** The approved renames that `driftline.yml` lacks, and that another environment would therefore ask about again. */
export async function approvedAliases(
  { warehouse, config }: Pick<Context, 'warehouse' | 'config'>,
  only?: string,
): Promise<ApprovedAliases[]> {
  return (await rememberedFeeds(warehouse, { feed: only })).flatMap(({ feed: name, table, memory }) => {
    const feed = feedNamed(config, name);
    return memory && table === displayName(feed.target) ? undeclared(feed, memory) : [];
  });
}

/** The lines to paste into `driftline.yml`. */
export function aliasesYaml(found: ApprovedAliases[]): string {
  const feeds = [...groupBy(found, ({ feed }) => feed)].map(([feed, theirs]) => [
    feed,
    { columns: Object.fromEntries(theirs.map(({ column, aliases }) => [column, { aliases }])) },
  ]);
  return printableYaml({ feeds: Object.fromEntries(feeds) });
}
