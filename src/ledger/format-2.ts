// Format 1 stored a hold as a key or a sentence, and said that approval could not lift it by ending its reason so.
import { blocker, type Hold, question } from '../model/hold.ts';
import type { Warehouse } from '../model/ports/warehouse.ts';
import { matching, updateSql } from './rows.ts';
import { ledger } from './tables.ts';

const NEEDS_FIX = ' Approval alone cannot load it.';

/** It did not record who declined a change, so only these reasons tell one that was no longer needed. */
const CLOSED = ['No file waits for this change any more.', 'The table is as it was again.'];

const KINDS: Record<string, Hold['kind']> = {
  ambiguous: 'ambiguous-values',
  headerless: 'no-header',
  missing: 'missing-column',
  narrow: 'wrong-file',
  older: 'older-file',
  order: 'date-order',
  rebuild: 'rebuild',
  rejected: 'rejected-rows',
  renamed: 'renamed',
  review: 'review',
  steers: 'decides-rows',
  test: 'test',
  text: 'to-text',
  transform: 'transform-fails',
};

interface OldPlan {
  holds: (string | Hold)[];
  objects: { name: string }[];
}

interface OldDetail {
  holds: (string | Hold)[];
  plan: OldPlan;
  undo?: OldPlan;
}

/** Only its key was stored. Approval compares keys, and judges afresh whether it can lift the hold. */
function fileHold(key: string): Hold {
  const [name = '', ...rest] = key.split(':');
  const subject = rest.join(name === 'review' ? ' ' : ':') || undefined;
  return question(KINDS[name] ?? 'review', subject, key);
}

function planOf(plan: OldPlan, kind: 'breaks-view' | 'cannot-roll-back'): OldPlan {
  const holds = plan.holds.map((hold) => {
    if (typeof hold !== 'string') return hold;
    const names = plan.objects.map(({ name }) => name).sort((a, b) => b.length - a.length);
    const subject = names.find((name) => hold.includes(name));
    const lead = kind === 'breaks-view' ? `${subject} would break or change its answers: ` : `${subject}: `;
    return blocker(kind, subject, hold.startsWith(lead) ? hold.slice(lead.length) : hold);
  });
  return { ...plan, holds };
}

/** What another process has converted meanwhile is left as it is. */
export async function toFormat2(warehouse: Warehouse): Promise<string[]> {
  const { dialect } = warehouse;
  const rows = await warehouse.query(`SELECT "ID", "STATUS", "REASON", "DETAIL" FROM ${ledger('CHANGES')}`);
  const changes = rows.flatMap(({ ID, STATUS, REASON, DETAIL }) => {
    const old = JSON.parse(String(DETAIL)) as OldDetail;
    const detail = {
      ...old,
      holds: old.holds.map((hold) => (typeof hold === 'string' ? fileHold(hold) : hold)),
      plan: planOf(old.plan, 'breaks-view'),
      undo: old.undo && planOf(old.undo, 'cannot-roll-back'),
      needsFix: String(REASON).endsWith(NEEDS_FIX) || undefined,
      ...(STATUS === 'rejected' && !CLOSED.includes(String(REASON)) && { decidedBy: 'unknown' }),
    };
    if (JSON.stringify(detail) === DETAIL) return [];
    return updateSql(dialect, 'CHANGES', { DETAIL: detail }, matching(dialect, 'CHANGES', { ID: String(ID) }));
  });
  const loads = `UPDATE ${ledger('LOADS')} SET "NEEDS_FIX" = "REASON" LIKE '%${NEEDS_FIX}', "KEPT" = 'pinned/' || "ID" || '.csv'
    WHERE "STATUS" IN ('held', 'failed') AND "CHECKSUM" IS NOT NULL AND "KEPT" IS NULL`;
  return [...changes, loads];
}
