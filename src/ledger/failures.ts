// A failed load needs a decision until its file has loaded, or a person has dismissed it.
import type { Warehouse } from '../model/ports/warehouse.ts';
import type { Load } from '../model/records.ts';
import { type Decision, decisionFrom } from './decisions.ts';
import { matching, timeLiteral } from './rows.ts';
import { ledger } from './tables.ts';

/** A condition on `LOADS`. A load that is run again and fails again is no longer dismissed. */
export const OPEN_FAILURE = `"STATUS" = 'failed' AND "ID" IN (SELECT F."ID" FROM ${ledger('LOADS')} AS F
LEFT JOIN (SELECT "SUBJECT", MAX("DECIDED_AT") AS "DISMISSED_AT" FROM ${ledger('DECISIONS')}
  WHERE "ACTION" = 'dismiss' GROUP BY 1) AS D ON D."SUBJECT" = F."ID"
WHERE F."STATUS" = 'failed' AND (D."DISMISSED_AT" IS NULL OR D."DISMISSED_AT" < F."FINISHED_AT")
  AND NOT EXISTS (SELECT 1 FROM ${ledger('LOADS')} AS L
    WHERE L."FILE" = F."FILE" AND L."FEED" = F."FEED" AND L."STATUS" = 'loaded' AND L."ARRIVED_AT" > F."ARRIVED_AT"))`;

export type Dismissal = Pick<Decision, 'at' | 'by'>;

/** Dismisses one failed load, or all. `until` is the last failure that the person saw, so a later one is not lost. */
export async function dismissFailures(
  warehouse: Warehouse,
  { id, until }: { id?: string; until: string },
  dismissal: Required<Dismissal>,
): Promise<void> {
  const { dialect } = warehouse;
  // The clock that timed the load may be ahead of this one.
  const at = `GREATEST("FINISHED_AT", ${timeLiteral(dialect, dismissal.at)})`;
  const which = id === undefined ? OPEN_FAILURE : matching(dialect, 'LOADS', { ID: id, STATUS: 'failed' });
  await warehouse.query(`INSERT INTO ${ledger('DECISIONS')} ("DECIDED_AT", "DECIDED_BY", "ACTION", "TARGET", "SUBJECT")
SELECT ${at}, ${dialect.literal(dismissal.by)}, 'dismiss', "TARGET", "ID" FROM ${ledger('LOADS')}
WHERE ${which} AND "FINISHED_AT" <= ${timeLiteral(dialect, until)}`);
}

export async function dismissalOf(warehouse: Warehouse, load: Load): Promise<Dismissal | undefined> {
  if (load.status !== 'failed') return undefined;
  const where = matching(warehouse.dialect, 'DECISIONS', { ACTION: 'dismiss', SUBJECT: load.id });
  const rows = await warehouse.query(`SELECT * FROM ${ledger('DECISIONS')} WHERE ${where} ORDER BY "DECIDED_AT"`);
  return rows.map(decisionFrom).find(({ at }) => at >= load.finishedAt);
}
