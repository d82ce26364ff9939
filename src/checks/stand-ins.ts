import type { TypedName } from '../model/columns.ts';
import { UsageError } from '../model/errors.ts';
import { displayName, locate, type ObjectName, parseName, quote } from '../model/object-names.ts';
import type { Derived } from '../model/ports/catalog.ts';
import type { Warehouse } from '../model/ports/warehouse.ts';
import type { Reading } from '../sql/resolve/model.ts';
import { objectsRead, resolve } from '../sql/resolve/query.ts';
import { withStandIns } from '../sql/stand-ins.ts';
import { parseDefinition } from '../sql/syntax/definition.ts';

/** Views within views are written out in full, so a deep diamond of them would double at each level. */
const LONGEST_SQL = 900_000;

export interface StandIn {
  /** A query in brackets, or a name. */
  sql: string;
  columns?: Pick<TypedName, 'name'>[];
}

function identifier(warehouse: Warehouse, home: ObjectName): (path: string[]) => string {
  const { database } = warehouse.catalog();
  return (path) => displayName(locate(path, home, database));
}

/** The tables and views that a CREATE statement reads. Throws `Unreadable`. */
export function readBy(warehouse: Warehouse, { name, text }: Pick<Derived, 'name' | 'text'>): ObjectName[] {
  return objectsRead(parseDefinition(text), identifier(warehouse, name)).map(parseName);
}

export function readingOf(
  warehouse: Warehouse,
  { name, text }: Pick<Derived, 'name' | 'text'>,
  columnsOf: (object: string) => StandIn['columns'],
): Reading {
  const definition = parseDefinition(text);
  const resolution = resolve(definition, {
    identify: identifier(warehouse, name),
    sharedFirst: true,
    relation(object) {
      const columns = columnsOf(object)?.map((column) => ({ name: column.name, inputs: [] }));
      return columns && { columns, reach: [] };
    },
  });
  return { definition, ...resolution };
}

/** A CREATE statement's query in brackets, reading a stand-in in the place of each table and view. */
export async function overStandIns(
  warehouse: Warehouse,
  object: Pick<Derived, 'name' | 'text'>,
  standInFor: (object: ObjectName) => Promise<StandIn>,
): Promise<string> {
  const standIns = new Map<string, StandIn>();
  for (const name of readBy(warehouse, object)) standIns.set(displayName(name), await standInFor(name));
  const reading = readingOf(warehouse, object, (key) => standIns.get(key)?.columns);
  const query = withStandIns(reading, (key) => standIns.get(key)?.sql ?? '');
  if (query.length > LONGEST_SQL) {
    throw new UsageError(`the views under ${displayName(object.name)} are too many to write out as one query.`);
  }
  const { list, kind, path } = reading.definition;
  const names = list?.entries.map(({ name }) => quote(name)).join(', ');
  if (!kind.includes('RECURSIVE')) return names ? `(SELECT * FROM (${query}) AS T (${names}))` : `(${query})`;
  const self = quote(path.at(-1) ?? '');
  return `(WITH RECURSIVE ${self} (${names}) AS (${query}) SELECT * FROM ${self})`;
}
