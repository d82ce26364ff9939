import { feedNamed } from '../feeds/feed-of.ts';
import type { Context } from '../model/context.ts';
import { UsageError } from '../model/errors.ts';
import { displayName, type ObjectName, OWN_SCHEMA, qualified } from '../model/object-names.ts';
import type { Warehouse } from '../model/ports/warehouse.ts';
import { DbtGraph } from '../propagate/index.ts';
import { keyOf } from '../sql/lineage.ts';
import { schemaParts, schemasIn } from './inventory.ts';
import { type DatabaseObject, listObjects } from './objects.ts';

/** One object to drop, as `--json` prints it. */
export interface Dropped {
  name: string;
  kind: DatabaseObject['kind'] | 'procedure';
  statement: string;
  /** What to know before dropping it, a sentence each. */
  notes: string[];
}

type Schema = Required<Omit<ObjectName, 'name'>>;

async function schemaNamed(warehouse: Warehouse, text: string): Promise<Schema> {
  const [first, second] = schemaParts(text);
  if (first === undefined) throw new UsageError(`${JSON.stringify(text)} is not SCHEMA or DATABASE.SCHEMA.`);
  const [database, schema] = second === undefined ? [warehouse.catalog().database, first] : [first, second];
  const known = (await schemasIn(warehouse, database))?.filter((name) => name !== 'INFORMATION_SCHEMA');
  if (known?.includes(schema)) return { database, schema };
  const others = known ? ` ${database} has the schemas ${known.slice(0, 20).join(', ')}.` : '';
  throw new UsageError(`There is no schema ${text}.${others}`);
}

export function dropStatement({ name, kind }: Pick<Dropped, 'kind'> & { name: ObjectName }, types?: string): string {
  return `DROP ${kind.toUpperCase()} IF EXISTS ${qualified(name)}${types === undefined ? '' : `(${types})`};`;
}

/** The statements that would empty some schemas, dependents first. Nothing is run. */
export async function dropScript({ config, warehouse }: Context, given: string[]): Promise<Dropped[]> {
  const catalog = warehouse.catalog();
  const named = new Map<string, Schema>();
  for (const text of given) {
    const schema = await schemaNamed(warehouse, text);
    named.set(JSON.stringify(schema), schema);
  }
  const schemas = [...named.values()];
  // With its database, a statement means the same in any worksheet.
  const full = (name: ObjectName): ObjectName => ({ ...name, database: name.database ?? catalog.database });
  const isChosen = ({ name }: DatabaseObject): boolean =>
    schemas.some(({ database, schema }) => database === full(name).database && schema === name.schema);
  const feeds = Object.keys(config.feeds).map((name) => feedNamed(config, name));
  const loaded = (await catalog.loadedTables()).map(displayName);
  const dbt = config.dbtProject && new DbtGraph(config.dbtProject, catalog.database);

  function notesOn({ key, name, readers }: DatabaseObject): string[] {
    const fed = feeds.filter(({ target }) => keyOf(target, catalog) === key).map((feed) => feed.name);
    const owner = dbt?.ownerOf(name);
    const outside = readers.filter((reader) => !isChosen(reader)).map((reader) => reader.key);
    return [
      name.schema === OWN_SCHEMA && "It is part of Driftline's ledger.",
      fed.length > 0 ? `The feed ${fed.join(' and ')} loads it.` : loaded.includes(key) && 'A feed loads it.',
      owner && `It is the dbt ${owner.kind} ${owner.name}.`,
      outside.length > 0 && `It is read from outside these schemas, by ${outside.join(', ')}.`,
    ].flatMap((note) => note || []);
  }

  const dropped: Dropped[] = [];
  for (const { database, schema } of schemas) {
    for (const { name, types } of await catalog.procedures(schema, database)) {
      const statement = dropStatement({ name: full(name), kind: 'procedure' }, types);
      dropped.push({ name: `${displayName(name)}(${types})`, kind: 'procedure', statement, notes: [] });
    }
  }
  const databases = schemas.map(({ database }) => database);
  for (const object of (await listObjects(warehouse, databases)).filter(isChosen).reverse()) {
    const { key, name, kind } = object;
    dropped.push({ name: key, kind, statement: dropStatement({ name: full(name), kind }), notes: notesOn(object) });
  }
  return dropped;
}
