import type { Approval } from '../../model/records.ts';
import type { Field } from '../../sql/resolve/model.ts';
import { Unreadable } from '../../sql/syntax/tokens.ts';
import { castBack, gainsTime } from '../proof/casts.ts';
import { typeHarm, typeIn, typesOf } from '../proof/new-types.ts';
import { treeDifferences } from '../proof/tree.ts';
import { datesInPlace, datesInSubquery } from '../rules/days.ts';
import { ParsedView } from './parsed-view.ts';
import type { Decide } from './walk.ts';

// Like a rename, a cast back to a date goes in first, with a proof of its own. Whatever else has changed is then
// planned as if the object had always had the cast.

/** The object with its dates cast back, if that leaves nothing for a new type to harm. */
async function withDates(parsed: ParsedView): Promise<ParsedView | undefined> {
  const { impact, dependant, old } = parsed;
  const picks = (field: Field): boolean => gainsTime(typesOf(impact, field));
  const attempts = [
    [parsed.text, datesInPlace(old, picks)],
    [datesInSubquery(old, picks, { casts: false }), datesInSubquery(old, picks)],
  ] as const;
  for (const [plain, cast] of attempts.filter(([plain, cast]) => plain !== cast)) {
    const [was, is] = [await ParsedView.open(impact, dependant, plain), await ParsedView.open(impact, dependant, cast)];
    const differences = treeDifferences(was.old, is.old, impact.dropped, {
      inDraft: { castBack: (pieces, at) => castBack(impact, pieces, at) },
    });
    if (differences.length === 0 && !typeHarm(is)) return is;
  }
  return undefined;
}

/** Decides as `decide` does, but keeps the answers of an object that counts on whole days when a date gains a time. */
export function keepingWholeDays(approval: Approval | undefined, refused: Map<string, string>, decide: Decide): Decide {
  return async (next) => {
    const { parsed, dependant, obstacle } = next;
    const { key } = dependant;
    const isDecided = approval?.ddl?.[key] !== undefined || approval?.skip?.includes(key);
    if (parsed instanceof Unreadable || obstacle || refused.has(key) || isDecided || !typeHarm(parsed))
      return decide(next);
    const dated = await withDates(parsed);
    const decision = dated && (await decide({ ...next, text: dated.text, parsed: dated }));
    const verdict = decision?.verdict;
    if (
      !dated ||
      !decision ||
      decision.holds?.some(({ kind }) => kind === 'breaks-view') ||
      !verdict ||
      verdict.faults.length > 0
    )
      return decide(next);
    const { retyped, edit, dropped } = parsed.impact;
    const days = retyped.filter((column) => typeIn(edit.before, column)?.kind === 'date');
    const reason =
      `It reads ${days.join(', ')} as a date still, so the new time of day changes none of its answers. ${decision.reason ?? ''}`.trim();
    const shield = dropped.length > 0 ? undefined : (decision.shield ?? dated.text);
    const kept = { ...decision, reason, shield, refreshed: true };
    if (decision.action !== 'unchanged') return kept;
    return { ...kept, action: 'rewritten', engine: 'rules', after: verdict.text, checks: verdict.checks };
  };
}
