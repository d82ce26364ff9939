import { displayName, HOME_SCHEMA, locate } from '../model/object-names.ts';
import type { Warehouse } from '../model/ports/warehouse.ts';
import type { Feed } from '../model/settings.ts';
import { downstreamOf, keyOf } from '../sql/lineage.ts';
import { objectsRead } from '../sql/resolve/query.ts';
import { asDefinition, parseDefinition, tryReading } from '../sql/syntax/definition.ts';
import { STAGE_NAME, transformSelect } from '../sql/transform.ts';

/** The tables and views that the feed's transform reads besides its file. */
export function lookupsOf(warehouse: Warehouse, { transformSql }: Feed): string[] {
  if (!transformSql) return [];
  const home = { schema: HOME_SCHEMA, name: STAGE_NAME };
  const identify = (path: string[]): string => displayName(locate(path, home, warehouse.catalog().database));
  const found = tryReading(() => objectsRead(parseDefinition(asDefinition(transformSelect(transformSql))), identify));
  return Array.isArray(found) ? found.filter((name) => name !== displayName(home)) : [];
}

/** Such a transform would meet all of the table's rows, and not those that were there when each file loaded. */
export async function readsItself(warehouse: Warehouse, feed: Feed): Promise<boolean> {
  const read = lookupsOf(warehouse, feed);
  if (read.length === 0) return false;
  const catalog = warehouse.catalog();
  const own = [keyOf(feed.target, catalog), ...(await downstreamOf(catalog, feed.target)).map(({ key }) => key)];
  return read.some((name) => own.includes(name));
}
