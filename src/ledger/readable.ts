import type { TypedName } from '../model/columns.ts';
import { TABLES } from './tables.ts';

/** What `runs`, `changes` and the console read. The rest of the schema, such as stages and backups, holds whole files. */
const READABLE = [
  'LOADS',
  'CHANGES',
  'DECISIONS',
  'JOURNAL',
  'REJECTED',
  'RESCUED',
  'FEEDS',
  'TARGETS',
  'SILENCES',
  'META',
] as const;

export function readableTables(): { name: string; columns: TypedName[] }[] {
  return READABLE.map((table) => ({
    name: table,
    columns: Object.entries(TABLES[table]).map(([name, type]) => ({ name, type })),
  }));
}
