import { feedNamed } from '../feeds/feed-of.ts';
import { senderOf } from '../feeds/path-values.ts';
import { rememberedFeeds } from '../ledger/feed-memories.ts';
import type { Context } from '../model/context.ts';
import { displayName } from '../model/object-names.ts';
import type { Place } from '../model/order.ts';
import { isPathOf } from '../model/repair.ts';
import { senderKey } from '../model/scope.ts';
import type { ColumnSettings, Feed } from '../model/settings.ts';
import { settingsByName } from '../schema/match.ts';
import type { FeedMemory } from '../schema/memory.ts';

/** Repairs that a person made for a column, and that only the ledger knows, or only it knows the end of. */
export interface ApprovedRepairs {
  feed: string;
  /** As `driftline.yml` spells it, if it is there. */
  column: string;
  /** The column's whole list. */
  repairs: NonNullable<ColumnSettings['repairs']>;
}

/** An object's key, or a laptop's file with its folder and any that name its sender, which is how it would arrive elsewhere too. */
function pathOf(feed: Feed, { file }: Place): string {
  const parts = file.split('/');
  if (file.startsWith('s3://')) return parts.slice(3).join('/');
  const endings = parts.slice(1).map((_, more) => parts.slice(-2 - more).join('/'));
  return endings.find((ending) => senderKey(senderOf(feed, ending)) === senderKey(senderOf(feed, file))) ?? file;
}

function undeclared(feed: Feed, { columns, repairs: stored = [] }: FeedMemory): ApprovedRepairs[] {
  const declared = settingsByName(
    feed.columns,
    columns.map(({ name }) => name),
  );
  return columns.flatMap(({ name }) => {
    const { aliases: [column = name] = [], repairs: written = [] } = declared.get(name) ?? {};
    const byStart = new Map(written.map((repair) => [repair.from, repair]));
    for (const { from, until, sql } of stored.filter((repair) => repair.column === name && !repair.undone)) {
      const known = written.find((one) => isPathOf(one.from, from));
      const start = known?.from ?? pathOf(feed, from);
      byStart.set(start, {
        from: start,
        until: known?.until ?? (until && pathOf(feed, until)),
        sql: known?.sql ?? sql,
      });
    }
    const repairs = [...byStart.values()];
    const isSame = repairs.length === written.length && repairs.every(({ until }, at) => until === written[at]?.until);
    return isSame ? [] : { feed: feed.name, column, repairs };
  });
}

export async function approvedRepairs({
  warehouse,
  config,
}: Pick<Context, 'warehouse' | 'config'>): Promise<ApprovedRepairs[]> {
  return (await rememberedFeeds(warehouse, {})).flatMap(({ feed: name, table, memory }) => {
    const feed = feedNamed(config, name);
    return memory && table === displayName(feed.target) ? undeclared(feed, memory) : [];
  });
}
