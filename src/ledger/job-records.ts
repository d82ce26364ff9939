import { UsageError } from '../model/errors.ts';
import { byPlace } from '../model/order.ts';
import type { Warehouse } from '../model/ports/warehouse.ts';
import { grouped } from '../model/text.ts';
import { type LoadRecord, recordFrom } from './loads.ts';
import { ledger } from './tables.ts';

/** A step holds all of their records, and looks at each one's copy within a Lambda's 15 minutes. */
const MOST_LOADS = 250_000;

/** As `loadRecords`, for a job that may read all of a table's loads. It leaves out their profiles. */
export async function jobRecords(warehouse: Warehouse, where: string, most = MOST_LOADS): Promise<LoadRecord[]> {
  const rows = await warehouse.query(
    `SELECT * EXCLUDE ("PROFILE", "STEPS") FROM ${ledger('LOADS')} WHERE ${where} LIMIT ${most + 1}`,
  );
  if (rows.length > most)
    throw new UsageError(
      `Over ${grouped(most)} loads would have to be read, which is more than one correction or erasure can. Change the rows with SQL, and remove kept files with retention.`,
    );
  return rows.map(recordFrom).sort((a, b) => byPlace(a.load, b.load));
}
