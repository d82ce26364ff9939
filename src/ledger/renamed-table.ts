import type { Dialect } from '../model/ports/warehouse.ts';
import { matching, updateSql } from './rows.ts';
import { ledger } from './tables.ts';

const BY_TARGET = ['CHANGES', 'LOADS', 'DECISIONS', 'RESCUED', 'DELETED_KEYS', 'REPLACED', 'FEEDS'] as const;

/** Files all that is known of a table under its new name. Its memory moves with the fence. */
export function renamedSql(dialect: Dialect, from: string, to: string): string[] {
  const old = matching(dialect, 'TARGETS', { TARGET: from });
  return [
    ...BY_TARGET.map((table) => updateSql(dialect, table, { TARGET: to }, old)),
    `DELETE FROM ${ledger('TARGETS')} WHERE ${old}`,
  ];
}
