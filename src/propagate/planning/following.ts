import { blocker } from '../../model/hold.ts';
import type { Approval } from '../../model/records.ts';
import { Unreadable } from '../../sql/syntax/tokens.ts';
import type { Impact } from '../proof/impact.ts';
import type { Decide } from './walk.ts';

/** Decides as `decide` does, but replaces each object whose text had to follow a rename. */
export function followingRenames(
  impact: Impact,
  approval: Approval | undefined,
  refused: Map<string, string>,
  decide: Decide,
): Decide {
  const { renamed = [] } = impact.edit;
  const pairs = renamed.map(({ from, to }) => `${from} is now ${to}`).join(', and ');
  return async (next) => {
    const { dependant, parsed, text, stored } = next;
    const { key } = dependant;
    const decision = await decide(next);
    const isLost = parsed instanceof Unreadable && renamed.length > 0 && dependant.reads.includes(impact.table);
    if ((text === stored && !isLost) || decision.holds?.length) return decision;
    if (approval?.skip?.includes(key)) return { action: 'unchanged', reason: 'Skipped on approval.' };
    const reason = `${pairs}, and its own columns keep their names. ${decision.reason ?? ''}`.trim();
    if (decision.action === 'rewritten') return { ...decision, reason };

    const verdict =
      parsed instanceof Unreadable ? undefined : await parsed.prove(decision.shield ?? parsed.text, { allowed: [] });
    const fault =
      refused.get(key) ?? next.obstacle ?? (verdict ? verdict.faults[0] : 'Driftline cannot follow its SQL');
    if (fault || !verdict) {
      const hold = blocker('breaks-view', key, `${pairs}, but ${fault}`, { kind: 'ddl' }, { kind: 'skip' });
      return { action: 'needs_review', reason: `${hold.finding}.`, after: verdict?.text, holds: [hold] };
    }
    if (decision.action === 'needs_review') return { ...decision, reason, shield: verdict.text, verdict };
    return { action: 'rewritten', engine: 'rules', reason, after: verdict.text, checks: verdict.checks, verdict };
  };
}
