import { randomBytes } from 'node:crypto';
import type { Column } from '../../model/columns.ts';
import { SqlError, UsageError } from '../../model/errors.ts';
import { type ObjectName, ownTable, qualified } from '../../model/object-names.ts';
import type { Warehouse } from '../../model/ports/warehouse.ts';
import { normalForm, tokenize } from '../../sql/syntax/tokens.ts';
import type { Declaration, DeclaredColumn } from './declaration.ts';

export interface LiveColumn extends Column {
  /** Its default in one spelling, `(identity)`, or nothing. */
  fill: string;
}

/** A declared column, with the type and default that the warehouse makes of it. */
export type WantedColumn = DeclaredColumn & Pick<LiveColumn, 'type' | 'fill'>;

/** A table's columns, or nothing if there is no such table. */
export async function liveColumns(warehouse: Warehouse, table: ObjectName): Promise<LiveColumn[] | undefined> {
  const found = await warehouse.describe(table);
  if (!found) return undefined;
  if (found.kind !== 'table') throw new SqlError('a view or dynamic table has that name');
  if (!found.columns.some(({ hasDefault }) => hasDefault))
    return found.columns.map((column) => ({ ...column, fill: '' }));
  const { columns, rows } = await warehouse.run(`SHOW COLUMNS IN TABLE ${qualified(table)}`);
  const [name = 0, fill = 0] = ['column_name', 'default'].map((title) =>
    columns.findIndex((column) => column.name.toLowerCase() === title),
  );
  const defaults = new Map(rows.map((row) => [row[name], normalForm(tokenize(String(row[fill] ?? '')))]));
  return found.columns.map((column) => {
    const text = defaults.get(column.name) || (column.hasDefault ? '(identity)' : '');
    return { ...column, fill: text === 'NULL' ? '' : text };
  });
}

/** Runs `work` while a table made by `create` stands under a name of its own, beside `near`. */
export async function withScratch<Result>(
  warehouse: Warehouse,
  near: ObjectName,
  create: (name: ObjectName) => string,
  work: (name: ObjectName) => Promise<Result>,
): Promise<Result> {
  const suffix = randomBytes(4).toString('hex').toUpperCase();
  const name = { ...near, name: `${near.name.slice(0, 220)}__DRIFTLINE_MODEL_${suffix}` };
  await warehouse.run(create(name));
  try {
    return await work(name);
  } finally {
    await warehouse.run(`DROP TABLE IF EXISTS ${qualified(name)}`);
  }
}

/**
 * Creates the columns in a scratch table and reads them back. Types and defaults are then spelled as the live table's
 * are, so a file that has not changed shows no difference.
 */
export async function wantedColumns(
  warehouse: Warehouse,
  { file, table, columns }: Declaration,
): Promise<WantedColumn[]> {
  const list = columns.map(({ bare }) => bare).join(',\n');
  const made = await withScratch(
    warehouse,
    ownTable(table.name),
    (name) => `CREATE TRANSIENT TABLE ${qualified(name)} (${list})`,
    (name) => liveColumns(warehouse, name),
  ).catch((error) => {
    throw error instanceof SqlError ? new UsageError(`${file}: ${error.message}`) : error;
  });
  return columns.flatMap((column, index) => {
    const { type, fill } = made?.[index] ?? {};
    return type && fill !== undefined ? [{ ...column, type, fill }] : [];
  });
}
