import { feedName, feedNamed } from '../feeds/feed-of.ts';
import type { Context } from '../model/context.ts';
import { UsageError } from '../model/errors.ts';
import { displayName, HOME_SCHEMA, locate, type ObjectName, parseName } from '../model/object-names.ts';
import { copyOf, inProduction } from '../model/previews.ts';
import { parseCall } from '../sql/jinja.ts';

/** dbt's names are unquoted in the warehouse, unless they cannot be. */
export function stored(name: string): string {
  return /^[A-Za-z_][\w$]*$/.test(name) ? name.toUpperCase() : name;
}

/** What a test may mean by a table name, `ref()` or `source()`, the likeliest first. `bare` may be in any schema. */
export function meanings(context: Pick<Context, 'config' | 'warehouse'>, text: string): Meanings {
  const meant = meaningsInProduction(context, text);
  const { preview } = context.config;
  if (!preview) return meant;
  const alike = Object.keys(preview.copies)
    .map(parseName)
    .filter(({ name }) => name === meant.bare);
  return {
    ...meant,
    names: [...meant.names, ...(alike.length === 1 ? alike : [])].map((name) => copyOf(preview, name) ?? name),
  };
}

function meaningsInProduction({ config, warehouse }: Pick<Context, 'config' | 'warehouse'>, text: string): Meanings {
  const call = parseCall(text);
  const word = call?.name ?? text.trim();
  const feed = feedNamed(config, feedName(config, word));
  const fed = feed.configured ? [feed.target] : [];
  if (!call && /[."(]/.test(word)) {
    const { database, schema, name } = parseName(word);
    return { names: [locate([name], { database, schema, name }, warehouse.catalog().database)] };
  }
  const bare = stored(word);
  const sourced = call?.source ? [{ schema: stored(call.source), name: bare }] : [];
  return { names: [...sourced, { schema: HOME_SCHEMA, name: bare }, ...fed], bare };
}

interface Meanings {
  names: ObjectName[];
  bare?: string;
}

/** The one among `objects` that is meant, if any. */
export function meantAmong({ names, bare }: Meanings, objects: ObjectName[]): ObjectName | undefined {
  const keys = new Set(objects.map(displayName));
  const exact = names.find((name) => keys.has(displayName(name)));
  const alike = inProduction(objects).filter(({ name }) => name === bare);
  if (exact || alike.length < 2) return exact ?? alike[0];
  throw new UsageError(`${bare} could be ${alike.map(displayName).join(' or ')}. Write its schema too.`);
}

/** Finds a table or view. Those that are `due` count as there, although they may not have been created yet. */
export async function findObject(
  context: Pick<Context, 'config' | 'warehouse'>,
  text: string,
  ...due: ObjectName[]
): Promise<ObjectName> {
  const { warehouse } = context;
  const meant = meanings(context, text);
  for (const name of meant.names) {
    if (due.some((one) => displayName(one) === displayName(name)) || (await warehouse.describe(name))) return name;
  }
  const catalog = warehouse.catalog();
  const [first = { schema: HOME_SCHEMA, name: text }] = meant.names;
  const all = meant.bare ? [...(await catalog.tables()), ...(await catalog.around(first)).map(({ name }) => name)] : [];
  const unmade = due.filter((one) => !all.some((name) => displayName(name) === displayName(one)));
  const found = meantAmong(meant, [...all, ...unmade]);
  if (found) return found;
  throw new UsageError(`there is no table or view ${displayName(first)}. Check the name, or create or load it first.`);
}
