import { SqlError } from '../model/errors.ts';
import { type ObjectName, qualified } from '../model/object-names.ts';
import type { Warehouse } from '../model/ports/warehouse.ts';

/** Snowflake clones a transient table only into another. */
export async function clone(warehouse: Warehouse, table: ObjectName, copy: ObjectName): Promise<void> {
  const rest = `TABLE ${qualified(copy)} CLONE ${qualified(table)}`;
  await warehouse.run(`CREATE OR REPLACE ${rest}`).catch((error) => {
    if (!(error instanceof SqlError)) throw error;
    return warehouse.run(`CREATE OR REPLACE TRANSIENT ${rest}`);
  });
}
