import { isoOf } from '../../ledger/rows.ts';
import { SqlError, UsageError } from '../../model/errors.ts';
import { HOME_SCHEMA, type ObjectName, OWN_SCHEMA, qualified, quote } from '../../model/object-names.ts';
import type { Warehouse } from '../../model/ports/warehouse.ts';
import { PREVIEW_MARK, type Preview, previewLedger } from '../../model/previews.ts';
import { stringLiteral } from '../../sql/literals.ts';

// What a preview holds is recorded beside its ledger, and shown by a view in its schema. The record ends with that
// view, so a schema that someone later makes under the same name is never taken for a preview.

const copiesOf = (preview: string): ObjectName => ({ schema: previewLedger(preview), name: 'COPIES' });
const markOf = (preview: string): ObjectName => ({ schema: preview, name: PREVIEW_MARK });

export function previewName(given: string): string {
  if (!/^[A-Za-z_][\w$]{0,199}$/.test(given))
    throw new UsageError(`${JSON.stringify(given)} cannot name a preview. Use letters, digits and _, as in PR_7.`);
  const name = given.toUpperCase();
  if ([HOME_SCHEMA, OWN_SCHEMA, 'INFORMATION_SCHEMA'].includes(name) || name.startsWith(previewLedger('')))
    throw new UsageError(`The schema ${name} cannot be a preview. Choose another name, such as PR_7.`);
  return name;
}

export async function previewNames(warehouse: Warehouse): Promise<string[]> {
  const views = await warehouse.catalog().around({ schema: HOME_SCHEMA, name: PREVIEW_MARK });
  return views.flatMap(({ name }) => (name.name === PREVIEW_MARK && !name.database ? name.schema : [])).sort();
}

export async function findPreview(warehouse: Warehouse, name: string): Promise<Preview | undefined> {
  if (!(await previewNames(warehouse)).includes(name)) return undefined;
  // Someone may have dropped the record by hand. Then nothing is known to be a copy.
  const { rows } = await warehouse
    .run(`SELECT ORIGINAL, NAME, CREATED_AT FROM ${qualified(copiesOf(name))} ORDER BY CREATED_AT, NAME`)
    .catch((error) => (error instanceof SqlError ? { rows: [] } : Promise.reject(error)));
  const copies = rows.flatMap(([original, copy]) => (original ? [[String(original), String(copy)]] : []));
  return { name, createdAt: isoOf(rows[0]?.[2] ?? '1970-01-01 00:00:00'), copies: Object.fromEntries(copies) };
}

export async function getPreview(warehouse: Warehouse, given: string): Promise<Preview> {
  const name = previewName(given);
  const preview = await findPreview(warehouse, name);
  if (!preview) throw new UsageError(`There is no preview ${name}. List them with: driftline preview list`);
  return preview;
}

async function insert(warehouse: Warehouse, { name, createdAt }: Preview, copies: [string, string][]): Promise<void> {
  const time = `CAST(${stringLiteral(createdAt.replace('T', ' ').replace('Z', ''))} AS TIMESTAMP_NTZ)`;
  const rows = copies.map((names) => `(${names.map(stringLiteral).join(', ')}, ${time})`);
  if (rows.length > 0) await warehouse.run(`INSERT INTO ${qualified(copiesOf(name))} VALUES ${rows.join(', ')}`);
}

/** Starts a preview with no copies and no ledger, in a schema that is new or was a preview already. */
export async function register(warehouse: Warehouse, name: string, createdAt: string): Promise<Preview> {
  const preview = { name, createdAt, copies: {} };
  await warehouse.run(`DROP SCHEMA IF EXISTS ${quote(previewLedger(name))} CASCADE`);
  await warehouse.createTable(copiesOf(name), [
    { name: 'ORIGINAL', type: { kind: 'text' } },
    { name: 'NAME', type: { kind: 'text' } },
    { name: 'CREATED_AT', type: { kind: 'timestamp' } },
  ]);
  await insert(warehouse, preview, [['', PREVIEW_MARK]]);
  await warehouse.run(`CREATE SCHEMA IF NOT EXISTS ${quote(name)};
CREATE OR REPLACE VIEW ${qualified(markOf(name))} AS SELECT ORIGINAL, NAME FROM ${qualified(copiesOf(name))} WHERE ORIGINAL <> ''`);
  return preview;
}

/** Records copies before they are made, so that a preview which was interrupted can still be dropped. */
export async function recordCopies(warehouse: Warehouse, preview: Preview, copies: [string, string][]): Promise<void> {
  await insert(warehouse, preview, copies);
  Object.assign(preview.copies, Object.fromEntries(copies));
}

export async function unregister(warehouse: Warehouse, name: string): Promise<void> {
  await warehouse.run(`DROP VIEW IF EXISTS ${qualified(markOf(name))};
DROP SCHEMA IF EXISTS ${quote(previewLedger(name))} CASCADE`);
}
