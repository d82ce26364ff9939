import { clone } from '../../load/clone.ts';
import { SqlError } from '../../model/errors.ts';
import { displayName, HOME_SCHEMA, type ObjectName } from '../../model/object-names.ts';
import type { Warehouse } from '../../model/ports/warehouse.ts';
import { copyOf, inProduction, longName, type Preview } from '../../model/previews.ts';
import { Unreadable } from '../../sql/syntax/tokens.ts';
import { type DatabaseObject, listObjects } from '../objects.ts';
import { withQualifiedCalls } from './functions.ts';
import { copyStatement } from './redirect.ts';
import { recordCopies } from './registry.ts';

/** What became of one object, as `--json` prints it. */
export interface Copied {
  original: string;
  kind: DatabaseObject['kind'];
  /** Its copy's name, or else why it has none. */
  name?: string;
  reason?: string;
}

/** Production in the connection's database, in those of `objects`, and in any other that these read. */
export async function listProduction(
  warehouse: Warehouse,
  objects: ObjectName[],
): Promise<{ production: DatabaseObject[]; all: DatabaseObject[] }> {
  const databases = new Set(objects.flatMap(({ database }) => database ?? []));
  let all = await listObjects(warehouse, [...databases]);
  for (let known = -1; known < databases.size; ) {
    known = databases.size;
    for (const { database } of all.flatMap(({ beyond }) => beyond)) if (database) databases.add(database);
    if (known === databases.size) break;
    // What reads a database that the role cannot list is left out.
    all = await listObjects(warehouse, [...databases]).catch((error) =>
      error instanceof SqlError ? all : Promise.reject(error),
    );
  }
  const kept = new Set(inProduction(all.map(({ name }) => name)));
  return { production: all.filter(({ name }) => kept.has(name)), all };
}

/** Gives each object that has no copy a name for one: its own, unless another object has that too. */
export async function nameCopies(
  warehouse: Warehouse,
  preview: Preview,
  objects: ObjectName[],
  all: DatabaseObject[],
): Promise<void> {
  const present = all.filter(({ name }) => name.schema === preview.name && !name.database).map(({ name }) => name.name);
  const taken = new Set([...present, ...Object.values(preview.copies)]);
  const fresh = [...new Map(objects.map((object) => [displayName(object), object]))].filter(
    ([, object]) => !copyOf(preview, object),
  );
  const copies = fresh.map(([key, object]): [string, string] => {
    const isPlain = key === displayName({ schema: HOME_SCHEMA, name: object.name });
    const isAlone = fresh.every(([other, { name }]) => other === key || name !== object.name);
    let name = (isPlain || isAlone) && !taken.has(object.name) ? object.name : longName(object);
    while (taken.has(name)) name += '_';
    taken.add(name);
    return [key, name];
  });
  await recordCopies(warehouse, preview, copies);
}

/** Copies objects in the order given. One that cannot be kept apart from production is left out, with its readers. */
export async function copyAll(
  warehouse: Warehouse,
  preview: Preview,
  objects: DatabaseObject[],
  earlier: Copied[] = [],
): Promise<Copied[]> {
  const results = [...earlier];
  for (const { key, name, kind, derived, reads, unreadable } of objects) {
    const copy = copyOf(preview, name) ?? name;
    const lacking = reads.find((source) => results.some(({ original, reason }) => reason && original === source.key));
    try {
      if (copy === name) throw new Unreadable('it has no name in the preview');
      if (unreadable) throw new Unreadable(`Driftline cannot follow its SQL: ${unreadable}`);
      if (lacking) throw new Unreadable(`it reads ${lacking.key}, which is left out`);
      if (derived) {
        // Only the full definition has the policies that were attached after it was created.
        const { text } = await warehouse.catalog().definitionOf(derived);
        const create = (text: string): Promise<unknown> =>
          warehouse.run(copyStatement(warehouse, preview, { name, text }, copy));
        await create(text).catch(async (error) => {
          const qualified = error instanceof SqlError ? await withQualifiedCalls(warehouse, name, text) : text;
          return qualified === text ? Promise.reject(error) : create(qualified);
        });
      } else await clone(warehouse, name, copy);
      results.push({ original: key, kind, name: displayName(copy) });
    } catch (error) {
      if (!(error instanceof Unreadable || error instanceof SqlError)) throw error;
      results.push({ original: key, kind, reason: error.message.replace(/\s+/g, ' ').replace(/\.$/, '') });
    }
  }
  return results;
}
