import { UsageError } from '../model/errors.ts';
import { displayName, locate, type ObjectName, parseName } from '../model/object-names.ts';
import type { Catalog, Derived } from '../model/ports/catalog.ts';
import type { Warehouse } from '../model/ports/warehouse.ts';
import { objectsRead } from './resolve/query.ts';
import { parseDefinition, tryReading } from './syntax/definition.ts';
import { Unreadable } from './syntax/tokens.ts';

/** A view or dynamic table downstream of a table. */
export interface Dependant {
  /** Its display name. */
  key: string;
  object: Derived;
  /** The table and the other dependants that it reads. */
  reads: string[];
  /** The length of the longest path from the table. */
  depth: number;
}

export function keyOf({ database, schema, name }: ObjectName, catalog: Catalog): string {
  return displayName(locate([name], { database, schema, name }, catalog.database));
}

function wordsIn(text: string): string[] {
  return text.toUpperCase().match(/[\p{L}\p{N}_$]+/gu) ?? [];
}

/** Finds an object's readers, parsing only the definitions that hold a word of its name. */
function readerFinder(all: Derived[], catalog: Catalog): (object: ObjectName) => Derived[] {
  const byWord = new Map<string, Derived[]>([['', all]]);
  for (const object of all) {
    for (const word of new Set(wordsIn([object.text, ...(object.reads ?? []).map(({ name }) => name)].join(' ')))) {
      if (!byWord.get(word)?.push(object)) byWord.set(word, [object]);
    }
  }
  const parsed = new Map<Derived, string[] | Unreadable>();
  function reads(reader: Derived, key: string): boolean {
    const identify = (path: string[]): string => displayName(locate(path, reader.name, catalog.database));
    const found = parsed.get(reader) ?? tryReading(() => objectsRead(parseDefinition(reader.text), identify));
    parsed.set(reader, found);
    // A definition that cannot be followed is taken to read whatever it mentions.
    return (
      found instanceof Unreadable ||
      found.includes(key) ||
      Boolean(reader.reads?.some((name) => displayName(name) === key))
    );
  }
  return (object) => {
    const key = keyOf(object, catalog);
    const mentions = byWord.get(wordsIn(object.name).at(-1) ?? '') ?? [];
    return mentions.filter((reader) => displayName(reader.name) !== key && reads(reader, key));
  };
}

/** Every view and dynamic table downstream of a table, each after all that it reads. */
export async function downstreamOf(catalog: Catalog, table: ObjectName): Promise<Dependant[]> {
  const readersOf = readerFinder(await catalog.around(table), catalog);
  const root = keyOf(table, catalog);
  const found = new Map<string, Dependant>();
  const readers = new Map<string, Dependant[]>();
  const reached = new Map([[root, table]]);
  for (const [source, name] of reached) {
    const direct = readersOf(name).map((object) => {
      const key = displayName(object.name);
      const dependant = found.get(key) ?? { key, object, reads: [], depth: 0 };
      found.set(key, dependant);
      reached.set(key, object.name);
      dependant.reads.push(source);
      return dependant;
    });
    readers.set(source, direct);
  }

  const waiting = new Map([...found.values()].map((dependant) => [dependant, dependant.reads.length]));
  const ordered: Dependant[] = [];
  const release = (source: string, depth: number): void => {
    for (const reader of readers.get(source) ?? []) {
      const left = waiting.get(reader);
      if (left === undefined) continue;
      reader.depth = Math.max(reader.depth, depth + 1);
      waiting.set(reader, left - 1);
      if (left === 1 && waiting.delete(reader)) ordered.push(reader);
    }
  };
  release(root, 0);
  for (let next = 0; next < found.size; next++) {
    // Only a mention that was mistaken for a read can make a circle. It is broken at its first member.
    const [stuck] = next === ordered.length ? waiting.keys() : [];
    if (stuck && waiting.delete(stuck)) ordered.push(stuck);
    const dependant = ordered[next];
    if (dependant) release(dependant.key, dependant.depth);
  }
  return ordered;
}

/** A model or exposure, which only dbt's manifest ties to what it reads. */
export interface Built {
  name: string;
  kind: `dbt ${string}`;
  reads: string[];
}

export interface Lineage {
  table: string;
  /** In dependency order. */
  objects: { name: string; kind: Derived['kind'] | Built['kind']; reads: string[]; depth: number }[];
}

function unknown(table: ObjectName): UsageError {
  return new UsageError(`There is no table or view ${displayName(table)}. Write SCHEMA.NAME if it is not in PUBLIC.`);
}

/** What is downstream of a table or view, as people are shown it. */
export async function lineageOf(warehouse: Warehouse, table: ObjectName, built: Built[] = []): Promise<Lineage> {
  const catalog = warehouse.catalog();
  const dependants = await downstreamOf(catalog, table);
  const root = keyOf(table, catalog);
  const objects: Lineage['objects'] = dependants.map(({ key, object, reads, depth }) => ({
    name: key,
    kind: object.kind,
    reads,
    depth,
  }));
  const depths = new Map([[root, 0], ...objects.map(({ name, depth }) => [name, depth] as const)]);
  for (const model of built) {
    const reads = model.reads.filter((source) => depths.has(source));
    if (reads.length === 0 || depths.has(model.name)) continue;
    const depth = 1 + Math.max(...reads.map((source) => depths.get(source) ?? 0));
    depths.set(model.name, depth);
    objects.push({ ...model, reads, depth });
  }
  if (objects.length === 0 && !(await warehouse.describe(table))) throw unknown(table);
  return { table: root, objects };
}

export interface Upstream {
  table: string;
  /** What it reads itself. */
  reads: string[];
  /** The nearest first. `depth` is the length of the shortest path to it. */
  objects: {
    name: string;
    kind: Derived['kind'] | Built['kind'] | 'table' | 'missing';
    reads: string[];
    depth: number;
  }[];
}

/** The tables, views and dynamic tables that an object is made from. */
export async function upstreamOf(warehouse: Warehouse, start: ObjectName, built: Built[] = []): Promise<Upstream> {
  const catalog = warehouse.catalog();
  const listed = new Map<string | undefined, Derived[]>();
  const depths = new Map([[keyOf(start, catalog), 0]]);
  const objects: Upstream['objects'] = [];
  for (const [key, depth] of depths) {
    const model = built.find((one) => one.name === key && one.kind !== 'dbt view');
    if (model) {
      for (const source of model.reads) if (!depths.has(source)) depths.set(source, depth + 1);
      objects.push({ ...model, depth });
      continue;
    }
    const name = parseName(key);
    if (!listed.has(name.database)) listed.set(name.database, await catalog.around(name));
    const derived = listed.get(name.database)?.find((object) => displayName(object.name) === key);
    const identify = (path: string[]): string => displayName(locate(path, name, catalog.database));
    const found = derived ? tryReading(() => objectsRead(parseDefinition(derived.text), identify)) : [];
    const reads = found instanceof Unreadable ? (derived?.reads ?? []).map(displayName) : found;
    for (const source of reads) if (!depths.has(source)) depths.set(source, depth + 1);
    objects.push({
      name: key,
      kind: derived?.kind ?? ((await warehouse.describe(name)) ? 'table' : 'missing'),
      reads,
      depth,
    });
  }
  const [own, ...above] = objects;
  if (!own || own.kind === 'missing') throw unknown(start);
  return { table: own.name, reads: own.reads, objects: above };
}
