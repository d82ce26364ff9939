import type { Warehouse } from '../model/ports/warehouse.ts';
import { among } from './rows.ts';
import { ledger } from './tables.ts';

export interface KnownStrays {
  /** The loads of these files, whatever became of them. */
  loads: { id: string; file: string }[];
  /** For each of these patterns that a skipped file has had, the first such load. */
  firsts: Map<string, string>;
}

export async function knownStrays(warehouse: Warehouse, files: string[], patterns: string[]): Promise<KnownStrays> {
  const { dialect } = warehouse;
  const rows = await warehouse.query(`SELECT "ID", "FILE", NULL AS "STRAY" FROM ${ledger('LOADS')}
WHERE ${among(dialect, 'FILE', files)}
UNION ALL SELECT "ID", NULL, "STRAY" FROM ${ledger('LOADS')} WHERE ${among(dialect, 'STRAY', patterns)}
QUALIFY ROW_NUMBER() OVER (PARTITION BY "STRAY" ORDER BY "FINISHED_AT", "ARRIVED_AT", "NAME_ORDER") = 1`);
  return {
    loads: rows.flatMap(({ ID, FILE }) => (FILE ? { id: String(ID), file: String(FILE) } : [])),
    firsts: new Map(rows.flatMap(({ ID, STRAY }) => (STRAY ? [[String(STRAY), String(ID)]] : []))),
  };
}
