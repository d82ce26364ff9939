import { SqlError } from '../model/errors.ts';
import { type ObjectName, qualified } from '../model/object-names.ts';
import type { Warehouse } from '../model/ports/warehouse.ts';

/** Snowflake clones a transient table only into another. */
export async function clone(
  warehouse: Warehouse,
  table: ObjectName,
  copy: ObjectName,
  keep?: 'unless there',
): Promise<void> {
  const create = (kind: string): Promise<unknown> =>
    warehouse.run(
      `CREATE ${keep ? `${kind} IF NOT EXISTS` : `OR REPLACE ${kind}`} ${qualified(copy)} CLONE ${qualified(table)}`,
    );
  await create('TABLE').catch((error) =>
    error instanceof SqlError ? create('TRANSIENT TABLE') : Promise.reject(error),
  );
}
