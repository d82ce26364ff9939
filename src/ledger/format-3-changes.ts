// Format 2 told a change's origin by which fields it had, and kept a rollback's plan in two places.
import type { Warehouse } from '../model/ports/warehouse.ts';
import { matching, updateSql } from './rows.ts';
import { ledger } from './tables.ts';

interface OldDetail {
  origin?: string;
  declared?: { inverse?: object };
  replay?: object;
  undo?: object;
}

/** What another process has converted meanwhile is left as it is. */
export async function changesToFormat3(warehouse: Warehouse): Promise<string[]> {
  const { dialect } = warehouse;
  const rows = await warehouse.query(`SELECT "ID", "FEED", "STATUS", "DETAIL" FROM ${ledger('CHANGES')}`);
  return rows.flatMap(({ ID, FEED, STATUS, DETAIL }) => {
    const old = JSON.parse(String(DETAIL)) as OldDetail;
    if (old.origin) return [];
    const { inverse, ...declared } = old.declared ?? {};
    // It split a renamed column before it recorded anything, and each of these steps can be repeated.
    const begun = inverse ? ['restore', 'follow', 'withdraw'] : ['withdraw'];
    const detail = {
      ...old,
      origin: old.declared ? 'declared' : old.replay ? 'replay' : FEED === null ? 'scan' : 'load',
      declared: old.declared && declared,
      undo: old.undo && { ...old.undo, inverse, left: STATUS === 'applied' ? begun : [] },
    };
    return updateSql(dialect, 'CHANGES', { DETAIL: detail }, matching(dialect, 'CHANGES', { ID: String(ID) }));
  });
}
