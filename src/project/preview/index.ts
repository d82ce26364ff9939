import { declaredChecks } from '../../checks/table-checks.ts';
import { targetsIn } from '../../ledger/traces.ts';
import type { Context } from '../../model/context.ts';
import { SqlError, UsageError } from '../../model/errors.ts';
import { displayName, type ObjectName, quote } from '../../model/object-names.ts';
import type { Warehouse } from '../../model/ports/warehouse.ts';
import { PREVIEW_MARK, type Preview, previewLedger } from '../../model/previews.ts';
import { dropStatement } from '../drop-script.ts';
import { schemasIn } from '../inventory.ts';
import { closure, listObjects } from '../objects.ts';
import { type Copied, copyAll, listProduction, nameCopies } from './copies.ts';
import { startLedger } from './ledger.ts';
import { findPreview, getPreview, previewName, previewNames, register, unregister } from './registry.ts';
import { linksAmong, type Sample, Sampler, sampleOf } from './sample.ts';

/** A preview, as `--json` prints it. */
export interface PreviewReport {
  name: string;
  createdAt: string;
  /** Only from `create`. */
  objects?: Copied[];
  /** Only from `drop`: what is in the schema and is not the preview's, and so stays there. */
  left?: string[];
}

/** The other kinds of object that a schema on Snowflake can hold. */
const OTHER_KINDS = ['STAGES', 'SEQUENCES', 'STREAMS', 'TASKS', 'PIPES', 'FILE FORMATS', 'USER FUNCTIONS'];

/** Drops the copies, and the tables that loads made there. Returns the names of what else the schema holds. */
async function dropCopies(warehouse: Warehouse, { name, copies }: Preview): Promise<string[]> {
  const loaded = await targetsIn(warehouse, previewLedger(name));
  const own = [...Object.values(copies), ...loaded.map((target) => target.name)];
  const inside = (await listObjects(warehouse)).filter(
    (object) => object.name.schema === name && !object.name.database,
  );
  const isOwn = (object: { name: ObjectName }): boolean => own.includes(object.name.name);
  for (const object of inside.filter(isOwn).reverse()) await warehouse.run(dropStatement(object));
  return inside.filter((object) => !isOwn(object) && object.name.name !== PREVIEW_MARK).map(({ key }) => key);
}

async function otherObjects(warehouse: Warehouse, schema: string): Promise<string[]> {
  const found = (await warehouse.catalog().procedures(schema)).map(({ name }) => displayName(name));
  for (const kind of OTHER_KINDS) {
    const { columns, rows } = await warehouse
      .run(`SHOW ${kind} IN SCHEMA ${quote(schema)}`)
      .catch((error) => (error instanceof SqlError ? { columns: [], rows: [] } : Promise.reject(error)));
    const at = columns.findIndex(({ name }) => name.toLowerCase() === 'name');
    found.push(...rows.map((row) => displayName({ schema, name: String(row[at]) })));
  }
  return found;
}

export async function dropPreview({ warehouse }: Context, given: string): Promise<PreviewReport> {
  const preview = await getPreview(warehouse, given);
  const { name, createdAt } = preview;
  const left = [...(await dropCopies(warehouse, preview)), ...(await otherObjects(warehouse, name))];
  await unregister(warehouse, name);
  if (left.length === 0) await warehouse.run(`DROP SCHEMA IF EXISTS ${quote(name)}`);
  return { name, createdAt, left };
}

export async function listPreviews({ warehouse }: Context): Promise<PreviewReport[]> {
  const previews: PreviewReport[] = [];
  for (const name of await previewNames(warehouse))
    previews.push({ name, createdAt: (await getPreview(warehouse, name)).createdAt });
  return previews;
}

interface Options {
  /** Pairs of a table and a condition. */
  samples?: [string, string][];
  /** The tables that `apply` looks after. */
  declared?: ObjectName[];
}

/**
 * Clones the project's tables, and recreates all that is downstream of them. Whatever else those read is copied too,
 * so that nothing in the preview reads production. A preview of the same name is replaced.
 */
export async function createPreview(
  context: Context,
  given: string,
  { samples = [], declared = [] }: Options = {},
): Promise<PreviewReport> {
  const { warehouse } = context;
  const catalog = warehouse.catalog();
  const name = previewName(given);
  const old = await findPreview(warehouse, name);
  const checks = await declaredChecks(context);
  const checked = checks.filter(({ feed, tests, freshness }) => feed || tests.length > 0 || freshness);
  const tables = [...checked.map(({ target }) => target), ...(await catalog.loadedTables()), ...declared];
  const isTaken =
    tables.some(({ schema }) => schema === name) || (await schemasIn(warehouse, catalog.database))?.includes(name);
  if (!old && isTaken) throw new UsageError(`The schema ${name} is in use, and is not a preview. Choose another name.`);

  const { production } = await listProduction(warehouse, tables);
  const cuts: Sample[] = [];
  for (const sample of samples) cuts.push(await sampleOf(context, production, sample));
  const links = cuts.length > 0 ? await linksAmong(context, checks, production) : [];
  const keys = new Set([...tables.map(displayName), ...cuts.map(({ table }) => table.key)]);
  const downstream = closure(
    production.filter(({ key }) => keys.has(key)),
    ({ readers }) => readers,
  );
  const needed = new Set(
    closure(
      downstream.filter((object) => production.includes(object)),
      ({ reads }) => reads,
    ),
  );
  const objects = production.filter((object) => needed.has(object));

  if (old) await dropCopies(warehouse, old);
  const preview = await register(warehouse, name, context.now().toISOString());
  // A table that does not exist yet is named too, so that a load in the preview has a place for it.
  await nameCopies(
    warehouse,
    preview,
    [...objects.map((object) => object.name), ...tables],
    await listObjects(warehouse),
  );
  const cloned = await copyAll(
    warehouse,
    preview,
    objects.filter(({ kind }) => kind === 'table'),
  );
  const among = (copied: Copied[]): typeof links =>
    links.filter(({ child, parent }) =>
      [child, parent].every(({ key }) => copied.some(({ original, name }) => name && original === key)),
    );
  const sampler = new Sampler(warehouse, preview);
  for (const cut of cuts) await sampler.cut(cut, links);
  await sampler.follow(among(cloned));
  const copied = await copyAll(
    warehouse,
    preview,
    objects.filter(({ kind }) => kind !== 'table'),
    cloned,
  );
  if (links.some(({ parent }) => parent.kind !== 'table')) await sampler.follow(among(copied));
  await startLedger(warehouse, preview);
  return { name, createdAt: preview.createdAt, objects: copied };
}
