import { displayName, HOME_SCHEMA, type ObjectName, OWN_SCHEMA, parseName } from './object-names.ts';

/** A schema that holds copies of production's objects. */
export interface Preview {
  name: string;
  createdAt: string;
  /** Each copy's name in that schema, by the name of its original. */
  copies: Record<string, string>;
}

/** A schema that has this view is a preview. */
export const PREVIEW_MARK = '_DRIFTLINE_PREVIEW';

/** Where a preview keeps its ledger. */
export function previewLedger(preview: string): string {
  return `${OWN_SCHEMA}_PREVIEW_${preview}`;
}

/** The objects that are neither Driftline's own nor in a preview. */
export function inProduction(objects: ObjectName[]): ObjectName[] {
  // A list of views has a preview's mark, and a list of tables has its ledger.
  const prefix = previewLedger('');
  const previews = objects.flatMap(({ schema, name }) =>
    name === PREVIEW_MARK ? schema : schema.startsWith(prefix) ? schema.slice(prefix.length) : [],
  );
  const apart = new Set([OWN_SCHEMA, ...previews, ...previews.map(previewLedger)]);
  return objects.filter(({ schema }) => !apart.has(schema));
}

export function copyOf(preview: Preview | undefined, object: ObjectName): ObjectName | undefined {
  const key = displayName(object);
  const name = preview && Object.hasOwn(preview.copies, key) ? preview.copies[key] : undefined;
  return preview && name !== undefined ? { schema: preview.name, name } : undefined;
}

/** The object whose copy this is, or the object itself. */
export function originalOf(preview: Preview | undefined, object: ObjectName): ObjectName {
  const found =
    object.schema === preview?.name && Object.entries(preview.copies).find(([, name]) => name === object.name);
  return found ? parseName(found[0]) : object;
}

/** The name that tells an object from those of the same name in other schemas. */
export function longName({ database, schema, name }: ObjectName): string {
  return [database ?? [], schema, name].flat().join('__');
}

/** Where a table is written to. Under a preview that is never production, even for a table that has no copy yet. */
export function writtenIn(preview: Preview | undefined, table: ObjectName): ObjectName {
  if (!preview) return table;
  const isPlain = displayName(table) === displayName({ schema: HOME_SCHEMA, name: table.name });
  const name = isPlain && !Object.values(preview.copies).includes(table.name) ? table.name : longName(table);
  return copyOf(preview, table) ?? { schema: preview.name, name };
}

/** The objects themselves, or under a preview the copies that it has of them. */
export function seenIn(preview: Preview | undefined, objects: ObjectName[]): ObjectName[] {
  return preview ? objects.flatMap((object) => copyOf(preview, object) ?? []) : objects;
}
