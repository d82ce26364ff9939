import { UsageError } from './errors.ts';

/** A table or view. Each part is spelled as Snowflake stores it. No `database` means the connection's own. */
export interface ObjectName {
  database?: string;
  schema: string;
  name: string;
}

/** Where a name without a schema lives. */
export const HOME_SCHEMA = 'PUBLIC';
/** Where Driftline keeps its ledger and stage tables. */
export const OWN_SCHEMA = 'DRIFTLINE';

const PART = /"((?:[^"]|"")+)"|([A-Za-z_][A-Za-z0-9_$]*)/g;
const NAME = new RegExp(`^(?:${PART.source})(?:\\.(?:${PART.source})){0,2}$`);

export function quote(identifier: string): string {
  return `"${identifier.replaceAll('"', '""')}"`;
}

function partsOf({ database, schema, name }: ObjectName): string[] {
  return database === undefined ? [schema, name] : [database, schema, name];
}

/** The name as it goes into SQL. */
export function qualified(object: ObjectName): string {
  return partsOf(object).map(quote).join('.');
}

/** The name as people read it and the ledger stores it. `parseName` reads it back. */
export function displayName(object: ObjectName): string {
  const parts = object.database === undefined && object.schema === HOME_SCHEMA ? [object.name] : partsOf(object);
  return parts.map((part) => (/^[A-Z_][A-Z0-9_$]*$/.test(part) ? part : quote(part))).join('.');
}

/** Reads `name`, `schema.name` or `database.schema.name` by Snowflake's rules of case. */
export function parseName(text: string): ObjectName {
  if (!NAME.test(text.trim())) {
    throw new UsageError(
      `${JSON.stringify(text)} is not a table or view name. Write NAME or SCHEMA.NAME, with double quotes around a part that has other characters than letters, digits and _.`,
    );
  }
  const parts = [...text.matchAll(PART)].map(([part, quoted]) => quoted?.replaceAll('""', '"') ?? part.toUpperCase());
  const [name = '', schema = HOME_SCHEMA, database] = parts.reverse();
  return database === undefined ? { schema, name } : { database, schema, name };
}

export function ownTable(name: string): ObjectName {
  return { schema: OWN_SCHEMA, name };
}

/** The object that a path means inside the definition of `home`. */
export function locate(path: string[], home: ObjectName, ownDatabase: string): ObjectName {
  const [name = '', schema = home.schema, database = home.database] = path.toReversed();
  return database === undefined || database === ownDatabase ? { schema, name } : { database, schema, name };
}
