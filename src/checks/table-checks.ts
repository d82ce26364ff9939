import picomatch from 'picomatch';
import { dataTestsOf, feedNamed, takesUnlisted } from '../feeds/feed-of.ts';
import { rememberedFeeds } from '../ledger/feed-memories.ts';
import { openLedger } from '../ledger/open.ts';
import type { WatchedSettings } from '../model/check-settings.ts';
import type { Context } from '../model/context.ts';
import { displayName, HOME_SCHEMA, locate, type ObjectName, parseName } from '../model/object-names.ts';
import type { Catalog } from '../model/ports/catalog.ts';
import { inProduction, seenIn } from '../model/previews.ts';
import type { DataTest } from '../model/project-files.ts';
import type { Config, Feed } from '../model/settings.ts';

/** What a feed, or an entry of `watch`, asks of one table or view. */
export interface TableChecks extends Pick<WatchedSettings, 'columns' | 'description' | 'freshness'> {
  target: ObjectName;
  feed?: Feed;
  tests: DataTest[];
}

/** Whether a pattern such as `GOLD.*` means the object, with or without its schema, or by one of its other names. */
export function isNamed(patterns: string[], object: ObjectName, others: string[] = []): boolean {
  const spellings = [object.name, `${object.schema}.${object.name}`, displayName(object), ...others];
  return patterns.some((pattern) =>
    spellings.some((spelling) => picomatch.isMatch(spelling, pattern, { nocase: true, dot: true })),
  );
}

/** The tables and views that an entry of `watch` means. A plain name stands even if nothing has it. */
async function watchedBy(catalog: Catalog, pattern: string): Promise<ObjectName[]> {
  if (!/[*?]/.test(pattern)) {
    const object = parseName(pattern);
    return [locate([object.name], object, catalog.database)];
  }
  const [name = '', schema = HOME_SCHEMA, written] = (pattern.match(/(?:"[^"]*"|[^."])+/g) ?? []).reverse();
  const database = written && parseName(written).name;
  const like = (part: string, text: string): boolean =>
    picomatch.isMatch(text, part.replaceAll('"', ''), { nocase: !part.includes('"'), dot: true });
  const views = await catalog.around({ database, schema: HOME_SCHEMA, name: '_' });
  return inProduction([...(await catalog.tables(database)), ...views.map((view) => view.name)]).filter(
    (object) =>
      (object.database ?? catalog.database) === (database ?? catalog.database) &&
      like(schema, object.schema) &&
      like(name, object.name),
  );
}

export function hasChecks({
  dataTests,
  freshness,
  description,
  columns,
}: NonNullable<Config['watched']>[number]): boolean {
  return Boolean(dataTests.length || freshness || description || Object.keys(columns).length);
}

function checksOf(
  settings: Omit<WatchedSettings, 'table'>,
  target: ObjectName,
  tests: DataTest[],
  feed?: Feed,
): TableChecks {
  const { columns, description, freshness: limits, loaded_at_field: field } = settings;
  const freshness = limits && { ...limits, loadedAtField: limits.loadedAtField ?? field };
  return { target, feed, columns, description, freshness, tests };
}

/** The feeds that have loaded without being listed, if the defaults ask anything of them. */
export async function unlistedFeeds({ config, warehouse }: Pick<Context, 'config' | 'warehouse'>): Promise<string[]> {
  if (!config.unlisted || !takesUnlisted(config)) return [];
  await openLedger(warehouse);
  const names = (await rememberedFeeds(warehouse, {})).map(({ feed }) => feed);
  return [...new Set(names)].filter((name) => !feedNamed(config, name).configured);
}

/** The feeds, and then whatever these entries of `watch` mean. Several may have one target. */
export async function declaredChecks(
  { config, warehouse }: Pick<Context, 'config' | 'warehouse'>,
  watched = config.watched ?? [],
  unlisted?: string[],
): Promise<TableChecks[]> {
  const names = [...Object.keys(config.feeds), ...(unlisted ?? (await unlistedFeeds({ config, warehouse })))];
  const checks = names.map((name) => {
    const feed = feedNamed(config, name);
    return checksOf(feed, feed.target, dataTestsOf(config, feed), feed);
  });
  for (const entry of watched) {
    const targets = await watchedBy(warehouse.catalog(), entry.table);
    // A pattern that matches nothing stands for a missing object, or its checks could never fail.
    if (targets.length === 0 && hasChecks(entry)) targets.push({ schema: HOME_SCHEMA, name: entry.table });
    for (const target of seenIn(config.preview, targets)) checks.push(checksOf(entry, target, entry.dataTests));
  }
  return checks;
}
