import { Document, isScalar, visit } from 'yaml';
import { feedNamed } from '../feeds/feed-of.ts';
import { rememberedFeeds } from '../ledger/feed-memories.ts';
import type { Context } from '../model/context.ts';
import { displayName } from '../model/object-names.ts';
import type { Feed } from '../model/settings.ts';
import { visible } from '../model/text.ts';
import { resolveName, settingsByName } from '../schema/match.ts';
import type { FeedMemory } from '../schema/memory.ts';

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

/** The lines to paste into `driftline.yml`. A header's control characters are escaped, so they are safe to print. */
export function aliasesYaml(found: ApprovedAliases[]): string {
  const document = new Document({});
  for (const { feed, column, aliases } of found)
    document.setIn(['feeds', feed, 'columns', column, 'aliases'], document.createNode(aliases, { flow: true }));
  visit(document, (_, node) => {
    if (isScalar(node) && visible(String(node.value)) !== node.value) node.type = 'QUOTE_DOUBLE';
  });
  return document
    .toString({ lineWidth: 0, flowCollectionPadding: false, doubleQuotedAsJSON: true })
    .replace(/[^\n]/gu, (letter) =>
      visible(letter) === letter ? letter : `\\U${letter.codePointAt(0)?.toString(16).padStart(8, '0')}`,
    );
}
