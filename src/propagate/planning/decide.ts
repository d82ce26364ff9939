import type { Config } from '../../config/schema.ts';
import type { JournalEntry } from '../../ledger/journal.ts';
import type { Approval, ObjectPlan } from '../../ledger/records.ts';
import type { TypedName } from '../../schema/types.ts';
import { awaitedIn } from '../resolve/model.ts';
import { withoutDeclaredTypes } from '../rules/header.ts';
import { parseHeader } from '../syntax/definition.ts';
import { normalForm, tokenize, Unreadable } from '../syntax/tokens.ts';
import type { Drafter } from './drafter.ts';
import { missingHolds, outcomeOf, suspectedHarm, textHarm } from './reasons.ts';
import { Subject, type Terms, type Verdict } from './subject.ts';
import { carriedIn, type Survey } from './survey.ts';
import type { Case, Decision } from './walk.ts';

type Engine = NonNullable<ObjectPlan['engine']>;

export interface Brief {
  survey: Survey;
  engine: Config['propagation']['engine'];
  /** The added columns that are not sensitive. */
  allowed: string[];
  approval?: Approval;
  drafter: Drafter;
  /** An earlier plan for this change, whose LLM drafts are tried first. */
  earlier: Map<string, ObjectPlan>;
  /** Objects that the warehouse refused to replace, and what it said. */
  refused: Map<string, string>;
  log(entry: JournalEntry): void;
}

const NEWER: Decision = { action: 'unchanged', reason: 'It was written for the table as it is now.' };

function isSameStatement(a: string, b: string): boolean {
  const form = (text: string): string => {
    const { kind, list, properties, body } = parseHeader(text);
    return [
      kind,
      normalForm(list ? tokenize(text.slice(list.start, list.end)) : []),
      normalForm(properties),
      normalForm(body),
    ].join('\n');
  };
  return form(a) === form(b);
}

/** Chooses what is done with each object when a table changes. */
export class Decider {
  readonly #brief: Brief;

  constructor(brief: Brief) {
    this.#brief = brief;
  }

  termsFor({ old, oldTypes }: Subject): Required<Pick<Terms, 'allowed' | 'required'>> {
    const { survey } = this.#brief;
    const kindIn = (columns: TypedName[] | undefined, column: string): string | undefined =>
      columns?.find(({ name }) => name === column)?.type.kind;
    // Snowflake compiles a union of text and numbers, and fails on the first row that is no number.
    const fits = (name: string): boolean =>
      !awaitedIn(old).includes(name) || kindIn(oldTypes, name) === kindIn(survey.edit.after, name);
    const allowed = this.#brief.allowed.filter(fits);
    return { allowed, required: allowed.filter((name) => old.root.reach.includes(name)) };
  }

  async #attempt(subject: Subject, engine: Engine, text: string, terms: Terms): Promise<Verdict> {
    const verdict = await subject.prove(text, terms);
    const error = verdict.faults.join('; ') || undefined;
    const outcome = error ? 'refused' : 'proven';
    this.#brief.log({
      object: subject.dependant.key,
      step: 'prove',
      engine,
      outcome,
      error,
      ddl: error && verdict.text,
    });
    return verdict;
  }

  /** A proven rewrite that keeps the old columns and meaning. */
  async #shield(subject: Subject): Promise<Verdict | undefined> {
    const verdict = await this.#attempt(subject, 'rules', subject.byRules([]), { allowed: [] });
    return verdict.faults.length === 0 && subject.holdsBefore(verdict) ? verdict : undefined;
  }

  /** The hold for an object that is left as it is, unless a person has accepted the harm. */
  #holdFor({ dependant: { key, reads } }: Pick<Case, 'dependant'>, harm: string | undefined): string[] {
    const { approval, survey } = this.#brief;
    // --force for one object's DDL is no consent to break another.
    const isForced = approval?.force && !reads.some((source) => survey.shapes.get(source)?.redefined);
    if (!harm || isForced || approval?.skip?.includes(key)) return [];
    return [
      `${key} would break or change its answers: ${harm}. Approve with --ddl ${key}=FILE, or leave it as it is with --skip ${key}.`,
    ];
  }

  async #accept(subject: Subject, engine: Engine, verdict: Verdict): Promise<Decision> {
    const shown = carriedIn(verdict.reading?.root.columns ?? []);
    const retyped = subject.retypedBy(verdict.types);
    const reason = outcomeOf(subject, verdict, this.#brief.allowed);
    const { checks, text: after } = verdict;
    const { harm } = subject;
    if (!harm && retyped.length === 0 && isSameStatement(subject.text, after))
      return { action: 'unchanged', reason, verdict };
    const decision: Decision = { action: 'rewritten', engine, reason, after, checks, verdict };
    if (retyped.length > 0) decision.refreshed = true;
    if (!harm || this.#brief.survey.dropped.length > 0) return decision;
    if (shown.length === 0 && subject.holdsBefore(verdict)) return { ...decision, shield: after };
    return shown.length > 0 && subject.onlyWidens(shown)
      ? decision
      : { ...decision, shield: (await this.#shield(subject))?.text };
  }

  async #byPerson(next: Case, ddl: string): Promise<Decision> {
    const { survey, allowed, approval } = this.#brief;
    const { key } = next.dependant;
    const isBlind = next.subject instanceof Unreadable;
    const subject = next.subject instanceof Unreadable ? await this.#openDraft(next, ddl) : next.subject;
    if (subject instanceof Unreadable) {
      const reason = `The DDL for ${key} was refused: Driftline cannot follow it (${subject.message}). Run it with driftline sql, and approve with --skip ${key}.`;
      return { action: 'needs_review', engine: 'person', reason, after: ddl, holds: [reason] };
    }
    const verdict = await this.#attempt(subject, 'person', ddl, { allowed, thorough: true });
    if (isBlind && verdict.types)
      verdict.faults = ['the old definition cannot be followed, so the two cannot be compared'];
    if (verdict.faults.length === 0) return this.#accept(subject, 'person', verdict);
    const how = verdict.faults.join('; ');
    if (verdict.types && approval?.force) {
      const shield = !isBlind && subject.harm && survey.dropped.length === 0 ? await this.#shield(subject) : undefined;
      const { text: after, checks } = verdict;
      return {
        action: 'rewritten',
        engine: 'person',
        reason: `Forced: ${how}.`,
        after,
        checks,
        shield: shield?.text,
        forced: true,
        verdict,
      };
    }
    const reason = `The DDL for ${key} was refused: ${how}.${verdict.types ? ' If that is what you mean, add --force.' : ''}`;
    return { action: 'needs_review', engine: 'person', reason, after: verdict.text, holds: [reason] };
  }

  #openDraft({ dependant }: Case, ddl: string): Promise<Subject | Unreadable> {
    return Subject.open(this.#brief.survey, dependant, ddl).catch((error) =>
      error instanceof Unreadable ? error : Promise.reject(error),
    );
  }

  /** Leaves the object without the change, behind a shield if it needs one and `mayShield`. */
  async #leave(subject: Subject, decision: Decision, mayShield: boolean, fault?: string): Promise<Decision> {
    const harm = subject.harm ?? fault;
    const shield = subject.harm && mayShield && !fault ? await this.#shield(subject) : undefined;
    if (shield) return { ...decision, shield: shield.text, verdict: shield };
    const standing = harm ? undefined : await subject.prove(subject.text, { allowed: [] });
    const [failure] = standing?.faults ?? [];
    const isNew = failure !== undefined && (subject.oldTypes !== undefined || (await subject.age()) === 'older');
    const holds = this.#holdFor(subject, harm ?? (isNew ? failure : undefined));
    return { ...decision, holds, verdict: standing?.types && standing };
  }

  async #byRules(subject: Subject, terms: Required<Pick<Terms, 'allowed' | 'required'>>): Promise<Verdict> {
    const isDue =
      terms.required.length > 0 || subject.harm || awaitedIn(subject.old).some((name) => terms.allowed.includes(name));
    const text = isDue ? subject.byRules(terms.allowed) : subject.text;
    const verdict = await this.#attempt(subject, 'rules', text, terms);
    const loosened = verdict.reading && withoutDeclaredTypes(verdict.reading, subject.retypedBy(verdict.types));
    return loosened && loosened !== verdict.text ? this.#attempt(subject, 'rules', loosened, terms) : verdict;
  }

  async #rewrite(subject: Subject): Promise<Decision> {
    const { engine, drafter, earlier, approval } = this.#brief;
    const terms = this.termsFor(subject);
    const usesRules = engine !== 'llm' || !subject.isReshaped;
    const ruled = usesRules ? await this.#byRules(subject, terms) : undefined;
    if (await subject.hasAlready(terms.allowed.filter((name) => !terms.required.includes(name)))) return NEWER;
    if (ruled?.faults.length === 0) return this.#accept(subject, 'rules', ruled);

    const age = await subject.age();
    if (age === 'broken')
      return { action: 'needs_review', reason: 'It does not compile, with or without this change.' };
    if (age === 'newer') return NEWER;

    const reasons = ruled ? [`The rules found no safe rewrite: ${ruled.faults.join('; ')}.`] : [];
    let best: Pick<Decision, 'engine' | 'after' | 'tokens'> =
      ruled && ruled.text !== subject.text ? { engine: 'rules', after: ruled.text } : {};
    if (subject.isReshaped && (engine === 'llm' || (engine === 'auto' && drafter.isConfigured))) {
      const known = earlier.get(subject.dependant.key);
      const again = known?.engine === 'llm' ? await subject.prove(known.after ?? subject.text, terms) : undefined;
      const drafted =
        again?.faults.length === 0 ? { verdict: again, tokens: known?.tokens } : await drafter.draft(subject, terms);
      const { verdict, tokens } = drafted;
      if (verdict?.faults.length === 0)
        return { ...(await this.#accept(subject, 'llm', verdict)), engine: 'llm', tokens };
      reasons.push('failure' in drafted ? (drafted.failure ?? '') : '');
      best = verdict ? { engine: 'llm', after: verdict.text, tokens } : { ...best, tokens };
    }
    const mayShield = usesRules || approval?.force === true;
    return this.#leave(subject, { action: 'needs_review', reason: reasons.join(' '), ...best }, mayShield);
  }

  async #fate(next: Case): Promise<Decision> {
    const { survey, approval, refused } = this.#brief;
    const { dependant, subject, text } = next;
    const obstacle = refused.get(dependant.key) ?? next.obstacle;
    const ddl = approval?.ddl?.[dependant.key];
    const isSkipped = approval?.skip?.includes(dependant.key);
    if (ddl !== undefined && !obstacle) return this.#byPerson(next, ddl);
    const isTouched = dependant.reads.some((source) => survey.isReshaped(source) || survey.isRetyped(source));
    if (subject instanceof Unreadable) {
      const harm = suspectedHarm(survey, dependant.reads, text);
      const holds =
        isTouched || !approval ? this.#holdFor(next, harm && `Driftline cannot follow its SQL, and ${harm}`) : [];
      if (!isTouched && holds.length === 0) return { action: 'unchanged' };
      return {
        action: 'needs_review',
        reason: `Driftline cannot follow its SQL: ${obstacle ?? subject.message}.`,
        holds,
      };
    }
    if (!isTouched) return { action: 'unchanged' };
    const fault = textHarm(subject);
    if (isSkipped) return this.#leave(subject, { action: 'unchanged', reason: 'Skipped on approval.' }, !obstacle);
    if (fault)
      return this.#leave(
        subject,
        { action: 'needs_review', reason: `It may fail or change its answers: ${fault}.` },
        false,
        fault,
      );
    if (!obstacle) return this.#rewrite(subject);
    const verdict = await this.#byRules(subject, this.termsFor(subject));
    const decision = verdict.faults.length === 0 ? await this.#accept(subject, 'rules', verdict) : undefined;
    if (decision?.action === 'unchanged') return decision;
    const reason = `It cannot be replaced: ${obstacle.replace(/\.$/, '')}.`;
    return this.#leave(subject, { action: 'needs_review', engine: 'rules', reason, after: verdict.text }, false);
  }

  /** An object that its tables have outgrown is mended first, since its readers cannot be replaced until it works. */
  #mending({ dependant, subject, text, obstacle }: Case, decision: Decision): Decision {
    if (subject instanceof Unreadable || subject.text === text) return decision;
    if (obstacle || this.#brief.refused.has(dependant.key) || this.#brief.survey.dropped.length > 0) return decision;
    const reason = `${decision.reason ?? ''} Its star is spelled out, to keep out columns that were added by hand.`;
    return { ...decision, shield: decision.shield ?? subject.text, reason: reason.trim() };
  }

  readonly decide = async (next: Case): Promise<Decision> => {
    const decision = this.#mending(next, await this.#fate(next));
    const missing = next.subject instanceof Unreadable ? [] : missingHolds(next.subject);
    if (missing.length === 0) return decision;
    const reason = [decision.reason ?? [], missing].flat().join(' ');
    return { ...decision, reason, holds: [...(decision.holds ?? []), ...(this.#brief.approval ? [] : missing)] };
  };
}
