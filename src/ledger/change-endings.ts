// How a change ends as a part of the commit of its rows.
import type { Dialect } from '../model/ports/warehouse.ts';
import type { Change } from '../model/records.ts';
import { among, matching, updateSql } from './rows.ts';

/** It does nothing unless the change has one of the statuses in `from`. */
export function appliedSql(dialect: Dialect, id: string, from: Change['status'][], at: string): string {
  const where = `${matching(dialect, 'CHANGES', { ID: id })} AND ${among(dialect, 'STATUS', from)}`;
  return updateSql(dialect, 'CHANGES', { STATUS: 'applied', REASON: undefined, DECIDED_AT: at }, where);
}

/** Closes the pending changes of earlier tries at a replay, whose signatures start alike. */
export function overtakenSql(dialect: Dialect, signatureStart: string, at: string): string {
  const values = { STATUS: 'rejected', REASON: 'A later replay has finished without it.', DECIDED_AT: at };
  const where = `"STATUS" = 'pending' AND "SIGNATURE" LIKE ${dialect.literal(`${signatureStart}%`)}`;
  return updateSql(dialect, 'CHANGES', values, where);
}
