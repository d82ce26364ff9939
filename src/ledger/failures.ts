// A load that failed, or that loaded with something amiss, asks for attention until that is settled or a person dismisses it.
import type { Warehouse } from '../model/ports/warehouse.ts';
import type { Load } from '../model/records.ts';
import { type Decision, decisionFrom } from './decisions.ts';
import { among, matching, timeLiteral } from './rows.ts';
import { ledger } from './tables.ts';

/** The loads, as F, each with its last dismissal. One that has been run again since is no longer dismissed. */
const WITH_DISMISSALS = `${ledger('LOADS')} AS F
LEFT JOIN (SELECT "SUBJECT", MAX("DECIDED_AT") AS "DISMISSED_AT" FROM ${ledger('DECISIONS')}
  WHERE "ACTION" = 'dismiss' GROUP BY 1) AS D ON D."SUBJECT" = F."ID"`;
const UNDISMISSED = '(D."DISMISSED_AT" IS NULL OR D."DISMISSED_AT" < F."FINISHED_AT")';

/** The file has come again, and has either loaded or is the very same, so that the later load speaks for both. */
const SENT_AGAIN = `EXISTS (SELECT 1 FROM ${ledger('LOADS')} AS L WHERE L."FILE" = F."FILE" AND L."FEED" = F."FEED"
    AND (L."STATUS" IN ('loaded', 'duplicate') OR COALESCE(L."CHECKSUM", '') = COALESCE(F."CHECKSUM", ''))
    AND (L."ARRIVED_AT" > F."ARRIVED_AT" OR (L."ARRIVED_AT" = F."ARRIVED_AT" AND L."FINISHED_AT" > F."FINISHED_AT")))`;

const AMISS = `"STATUS" = 'loaded' AND "REPLACED_BY" IS NULL AND ("ROWS_REJECTED" > 0 OR "ANOMALIES" <> '[]')`;

function unresolved(where = 'TRUE'): string {
  return `SELECT F."ID" FROM ${WITH_DISMISSALS}
WHERE F."STATUS" = 'failed' AND ${where} AND ${UNDISMISSED} AND NOT ${SENT_AGAIN}`;
}

/** Conditions on `LOADS`, for each kind of load that asks for attention. */
export const OPEN = {
  unresolved: `"STATUS" = 'failed' AND "ID" IN (${unresolved()})`,
  unusual: `${AMISS} AND "ID" IN (SELECT F."ID" FROM ${WITH_DISMISSALS} WHERE ${AMISS} AND ${UNDISMISSED})`,
};
export type Attention = keyof typeof OPEN;

/** Why a failed load no longer needs a decision. */
export type Closure = 'dismissed' | 'sent_again';

/** Marks those of the loads that failed, and that no longer need a decision. */
export async function withClosures<Item extends Pick<Load, 'id' | 'status'>>(
  warehouse: Warehouse,
  loads: Item[],
): Promise<(Item & { closure?: Closure })[]> {
  const failed = loads.filter(({ status }) => status === 'failed').map(({ id }) => id);
  if (failed.length === 0) return loads;
  const these = among(warehouse.dialect, 'ID', failed);
  const rows = await warehouse.query(`SELECT F."ID", ${UNDISMISSED} AS "UNDISMISSED" FROM ${WITH_DISMISSALS}
WHERE ${these} AND "ID" NOT IN (${unresolved(these)})`);
  const closures = new Map(
    rows.map((row): [unknown, Closure] => [row.ID, row.UNDISMISSED ? 'sent_again' : 'dismissed']),
  );
  return loads.map((load) => ({ ...load, closure: closures.get(load.id) }));
}

export type Dismissal = Pick<Decision, 'at' | 'by'>;

/** Dismisses one load of a kind, or all. `until` is when the last that the person saw ended, so a later one is not lost. */
export async function dismissLoads(
  warehouse: Warehouse,
  { kind, id, until }: { kind: Attention; id?: string; until: string },
  dismissal: Required<Dismissal>,
): Promise<void> {
  const { dialect } = warehouse;
  // The clock that timed the load may be ahead of this one.
  const at = `GREATEST("FINISHED_AT", ${timeLiteral(dialect, dismissal.at)})`;
  await warehouse.query(`INSERT INTO ${ledger('DECISIONS')} ("DECIDED_AT", "DECIDED_BY", "ACTION", "TARGET", "SUBJECT")
SELECT ${at}, ${dialect.literal(dismissal.by)}, 'dismiss', "TARGET", "ID" FROM ${ledger('LOADS')}
WHERE ${matching(dialect, 'LOADS', { ID: id })} AND ${OPEN[kind]} AND "FINISHED_AT" <= ${timeLiteral(dialect, until)}`);
}

export async function dismissalOf(warehouse: Warehouse, load: Load): Promise<Dismissal | undefined> {
  const where = matching(warehouse.dialect, 'DECISIONS', { ACTION: 'dismiss', SUBJECT: load.id });
  const rows = await warehouse.query(`SELECT * FROM ${ledger('DECISIONS')} WHERE ${where} ORDER BY "DECIDED_AT"`);
  return rows.map(decisionFrom).find(({ at }) => at >= load.finishedAt);
}
