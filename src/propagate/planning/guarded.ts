import picomatch from 'picomatch';
import { HOME_SCHEMA, type ObjectName } from '../../model/object-names.ts';
import type { Audience } from '../../model/ports/catalog.ts';
import type { Approval } from '../../model/records.ts';
import type { Config } from '../../model/settings.ts';
import { awaitedIn, distinct } from '../../sql/resolve/model.ts';
import { Unreadable } from '../../sql/syntax/tokens.ts';
import type { Decider } from './decide.ts';
import type { ParsedView } from './parsed-view.ts';
import type { Decide } from './walk.ts';

// Some objects are read by people who should see only the columns that someone chose to show them.

const AUDIENCES: Record<Audience, string> = {
  share: 'It is in a share',
  public: 'It is granted to PUBLIC',
  unknown: "Driftline's role cannot see who it is granted to",
};

/** Whether `propagation.skip` names an object. A pattern without a schema means PUBLIC, as any name does. */
export function isSkipped({ propagation }: Config, object: ObjectName, ownDatabase: string): boolean {
  const parts = [object.name, object.schema, object.database ?? ownDatabase];
  return (propagation.skip ?? []).some((pattern) => {
    const [name = '', schema = name === '*' ? '*' : HOME_SCHEMA, database = '*'] = (
      pattern.match(/(?:"[^"]*"|[^."])+/g) ?? []
    ).reverse();
    return [name, schema, database].every((part, index) =>
      picomatch.isMatch(parts[index] ?? '', part.replaceAll('"', '') || '""', {
        nocase: !part.includes('"'),
        dot: true,
      }),
    );
  });
}

async function guardOf(config: Config, { impact, dependant, old }: ParsedView): Promise<string | undefined> {
  if (isSkipped(config, dependant.object.name, impact.catalog.database)) return 'It is under propagation.skip';
  if (old.definition.kind.includes('SECURE')) return 'It is secure';
  const audience = await impact.catalog.audienceOf(dependant.object);
  return audience && AUDIENCES[audience];
}

/** Decides with `open`, but with `closed`, which carries no column, for an object that must gain none unasked. */
export function guarding(config: Config, approval: Approval | undefined, open: Decider, closed: Decider): Decide {
  return async (next) => {
    const { parsed, dependant } = next;
    const isDecided = approval?.ddl?.[dependant.key] !== undefined || approval?.skip?.includes(dependant.key);
    if (parsed instanceof Unreadable || isDecided) return open.decide(next);
    const terms = open.termsFor(parsed);
    const due = distinct([...terms.required, ...awaitedIn(parsed.old).filter((name) => terms.allowed.includes(name))]);
    const guard = due.length > 0 && (await guardOf(config, parsed));
    if (!guard || (await parsed.hasAlready(due))) return open.decide(next);

    const kept = await closed.decide(next);
    const lead = `${guard}, so it does not gain ${due.join(', ')} unasked.`;
    const needsReplacing = kept.action === 'rewritten' && kept.shield !== kept.after;
    if (kept.action === 'needs_review') return { ...kept, reason: `${lead} ${kept.reason}` };
    const draft = await parsed.prove(parsed.byRules(terms.allowed), terms);
    if (draft.faults.length > 0 || (needsReplacing && parsed.impact.dropped.length > 0))
      return { ...kept, reason: lead };
    return {
      ...kept,
      action: 'needs_review',
      engine: 'rules',
      reason: `${lead} To take the draft, approve with --draft ${dependant.key}.`,
      after: draft.text,
      checks: draft.checks,
      shield: needsReplacing ? kept.after : kept.shield,
    };
  };
}
