import { copyMemories } from '../../ledger/feed-memories.ts';
import { openLedger } from '../../ledger/open.ts';
import { displayName, OWN_SCHEMA, parseName, quote } from '../../model/object-names.ts';
import type { Warehouse } from '../../model/ports/warehouse.ts';
import { copyOf, type Preview, previewLedger } from '../../model/previews.ts';

/** A table of Driftline's own, as `qualified` writes it. A third part would make the first a database's name. */
const OWN_TABLE = new RegExp(`(?<!["\\w.])${quote(OWN_SCHEMA)}\\.("(?:[^"]|"")+")(?!["]|\\.")`, 'g');

/**
 * The warehouse with the preview's own schema in the place of `DRIFTLINE`, in every name and statement that it is
 * given. Stages stay where they are, since each has a name that is never used twice.
 */
export function withOwnLedger(warehouse: Warehouse, preview: string): Warehouse {
  const schema = previewLedger(preview);
  const stages = new Set<string>();
  const moved = (value: unknown): unknown => {
    if (typeof value === 'string')
      return value.replace(OWN_TABLE, (whole, name: string) => (stages.has(name) ? whole : `${quote(schema)}.${name}`));
    if (Array.isArray(value)) return value.map(moved);
    if (!value || typeof value !== 'object') return value;
    if ('schema' in value && 'name' in value && value.schema === OWN_SCHEMA)
      return stages.has(quote(String(value.name))) ? value : { ...value, schema };
    return Object.fromEntries(Object.entries(value).map(([key, part]) => [key, moved(part)]));
  };
  const methods = Object.entries(warehouse).map(([name, member]) => [
    name,
    typeof member === 'function' ? (...args: unknown[]): unknown => member(...args.map(moved)) : member,
  ]);
  return {
    ...(Object.fromEntries(methods) as Warehouse),
    createStage(stage) {
      stages.add(quote(stage.table.name));
      return warehouse.createStage(stage);
    },
    dropStage: (table) => warehouse.dropStage(table),
  };
}

/** Starts the preview's ledger with no loads or changes, but with what is known of each table's columns and files. */
export async function startLedger(warehouse: Warehouse, preview: Preview): Promise<void> {
  const own = withOwnLedger(warehouse, preview.name);
  await openLedger(own);
  await copyMemories(warehouse, own, (table) => {
    const copy = copyOf(preview, parseName(table));
    return copy && displayName(copy);
  });
}
