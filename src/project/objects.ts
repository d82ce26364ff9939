import { readBy } from '../checks/stand-ins.ts';
import { displayName, HOME_SCHEMA, type ObjectName } from '../model/object-names.ts';
import type { Derived } from '../model/ports/catalog.ts';
import type { Warehouse } from '../model/ports/warehouse.ts';
import { tryReading } from '../sql/syntax/definition.ts';
import { lex, unquoted } from '../sql/syntax/lexer.ts';
import { Unreadable } from '../sql/syntax/tokens.ts';

/** A table, view or dynamic table, with its neighbours. */
export interface DatabaseObject {
  key: string;
  name: ObjectName;
  kind: 'table' | Derived['kind'];
  derived?: Derived;
  /** Why its definition cannot be followed. It is then taken to read whatever it mentions. */
  unreadable?: string;
  reads: DatabaseObject[];
  readers: DatabaseObject[];
  /** What it reads that is not listed: a missing object, or one in another database. */
  beyond: ObjectName[];
}

function mentionedIn(text: string, all: DatabaseObject[]): ObjectName[] {
  const words = new Set(
    [...lex(text)].map(({ kind, text }) => (kind === 'quoted' ? unquoted(text) : text.toUpperCase())),
  );
  return all.map(({ name }) => name).filter(({ name }) => words.has(name));
}

/** Everything that can be reached from `starts`, which are among it, each after what it leads to. */
export function closure<Item>(starts: Item[], next: (item: Item) => Item[]): Item[] {
  const seen = new Set<Item>();
  const ordered: Item[] = [];
  const visit = (item: Item): void => {
    if (seen.has(item)) return;
    seen.add(item);
    for (const other of next(item)) visit(other);
    ordered.push(item);
  };
  for (const start of starts) visit(start);
  return ordered;
}

/** The objects of the connection's database and of `others`, each after all that it reads. It wakes no warehouse. */
export async function listObjects(warehouse: Warehouse, others: string[] = []): Promise<DatabaseObject[]> {
  const catalog = warehouse.catalog();
  const found = new Map<string, DatabaseObject>();
  const enter = (name: ObjectName, derived?: Derived): void => {
    const key = displayName(name);
    found.set(key, { key, name, kind: derived?.kind ?? 'table', derived, reads: [], readers: [], beyond: [] });
  };
  for (const database of new Set([catalog.database, ...others])) {
    for (const table of await catalog.tables(database)) enter(table);
    for (const view of await catalog.around({ database, schema: HOME_SCHEMA, name: '_' })) enter(view.name, view);
  }
  const all = [...found.values()];
  for (const object of all) {
    const { derived } = object;
    if (!derived) continue;
    const read = tryReading(() => readBy(warehouse, derived));
    if (read instanceof Unreadable)
      object.unreadable = derived.text === '' ? 'its definition is hidden from this role' : read.message;
    for (const name of read instanceof Unreadable ? mentionedIn(derived.text, all) : read) {
      const source = found.get(displayName(name));
      if (!source) object.beyond.push(name);
      if (!source || source === object) continue;
      object.reads.push(source);
      source.readers.push(object);
    }
  }
  return closure(all, ({ reads }) => reads);
}
