import type { JournalEntry } from '../../ledger/journal.ts';
import type { TypedName } from '../../model/columns.ts';
import type { Hold } from '../../model/hold.ts';
import { blocker } from '../../model/hold.ts';
import type { Approval, ObjectPlan } from '../../model/records.ts';
import type { Config } from '../../model/settings.ts';
import { awaitedIn } from '../../sql/resolve/model.ts';
import { parseHeader } from '../../sql/syntax/definition.ts';
import { normalForm, tokenize, Unreadable } from '../../sql/syntax/tokens.ts';
import { holdFinding } from '../../wording/holds.ts';
import { carriedIn, type Impact } from '../proof/impact.ts';
import { misusedText, typeHarm } from '../proof/new-types.ts';
import { withoutDeclaredTypes } from '../rules/header.ts';
import type { Drafted, Drafter } from './drafter.ts';
import { ParsedView, type Terms, type Verdict } from './parsed-view.ts';
import { openQuestions } from './prompt.ts';
import { outcomeOf, suspectedHarm } from './reasons.ts';
import { missingHazard, missingHolds } from './values.ts';
import type { Case, Decision } from './walk.ts';
import { refusedDdl } from './walk.ts';

type Engine = NonNullable<ObjectPlan['engine']>;

type Due = Required<Pick<Terms, 'allowed' | 'required'>>;

export interface Brief {
  impact: Impact;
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

function needsEdit(parsed: ParsedView, { allowed, required }: Due): boolean {
  return required.length > 0 || Boolean(parsed.harm) || awaitedIn(parsed.old).some((name) => allowed.includes(name));
}

/** Chooses what is done with each object when a table changes. */
export class Decider {
  readonly #brief: Brief;

  constructor(brief: Brief) {
    this.#brief = brief;
  }

  termsFor({ old, oldTypes }: ParsedView): Due {
    const { impact } = this.#brief;
    const kindIn = (columns: TypedName[] | undefined, column: string): string | undefined =>
      columns?.find(({ name }) => name === column)?.type.kind;
    // Snowflake compiles a union of text and numbers, and fails on the first row that is no number.
    const fits = (name: string): boolean =>
      !awaitedIn(old).includes(name) || kindIn(oldTypes, name) === kindIn(impact.edit.after, name);
    const allowed = this.#brief.allowed.filter(fits);
    return { allowed, required: allowed.filter((name) => old.root.reach.includes(name)) };
  }

  async #attempt(parsed: ParsedView, engine: Engine, text: string, terms: Terms): Promise<Verdict> {
    const verdict = await parsed.prove(text, terms);
    const error = verdict.faults.join('; ') || undefined;
    const outcome = error ? 'refused' : 'proven';
    this.#brief.log({
      object: parsed.dependant.key,
      step: 'prove',
      engine,
      outcome,
      error,
      ddl: error && verdict.text,
    });
    return verdict;
  }

  /** A proven rewrite that keeps the old columns and meaning. */
  async #shield(parsed: ParsedView): Promise<Verdict | undefined> {
    const verdict = await this.#attempt(parsed, 'rules', parsed.byRules([]), { allowed: [] });
    return verdict.faults.length === 0 && parsed.holdsBefore(verdict) ? verdict : undefined;
  }

  /** The hold for an object that is left as it is, unless a person has accepted the harm. */
  #holdFor({ dependant: { key, reads } }: Pick<Case, 'dependant'>, harm: string | undefined): Hold[] {
    const { approval, impact } = this.#brief;
    // --force for one object's DDL is no consent to break another.
    const isForced = approval?.force && !reads.some((source) => impact.shapes.get(source)?.redefined);
    if (!harm || isForced || approval?.skip?.includes(key)) return [];
    return [blocker('breaks-view', key, harm, { kind: 'ddl' }, { kind: 'skip' })];
  }

  async #accept(parsed: ParsedView, engine: Engine, verdict: Verdict): Promise<Decision> {
    const shown = carriedIn(verdict.reading?.root.columns ?? []);
    const retyped = parsed.retypedBy(verdict.types);
    const reason = outcomeOf(parsed, verdict, this.#brief.allowed);
    const { checks, text: after } = verdict;
    const { harm } = parsed;
    if (!harm && retyped.length === 0 && isSameStatement(parsed.text, after))
      return { action: 'unchanged', reason, verdict };
    const decision: Decision = { action: 'rewritten', engine, reason, after, checks, verdict };
    if (shown.length > 0) decision.gains = shown;
    if (verdict.departure?.measures.length) decision.measures = verdict.departure.measures;
    if (retyped.length > 0) decision.refreshed = true;
    if (!harm || this.#brief.impact.dropped.length > 0) return decision;
    if (shown.length === 0 && parsed.holdsBefore(verdict)) return { ...decision, shield: after };
    return shown.length > 0 && parsed.onlyWidens(shown)
      ? decision
      : { ...decision, shield: (await this.#shield(parsed))?.text };
  }

  async #byPerson(next: Case, ddl: string): Promise<Decision> {
    const { impact, allowed, approval } = this.#brief;
    const { key } = next.dependant;
    const isBlind = next.parsed instanceof Unreadable;
    const parsed = next.parsed instanceof Unreadable ? await this.#openDraft(next, ddl) : next.parsed;
    if (parsed instanceof Unreadable) {
      return refusedDdl(key, ddl, `Driftline cannot follow it (${parsed.message})`, { kind: 'skip' });
    }
    const verdict = await this.#attempt(parsed, 'person', ddl, { allowed, thorough: true });
    if (isBlind && verdict.types)
      verdict.faults = ['the old definition cannot be followed, so the two cannot be compared'];
    if (verdict.faults.length === 0) return this.#accept(parsed, 'person', verdict);
    const how = verdict.faults.join('; ');
    if (verdict.types && approval?.force) {
      const shield = !isBlind && parsed.harm && impact.dropped.length === 0 ? await this.#shield(parsed) : undefined;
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
    return refusedDdl(key, verdict.text, how, ...(verdict.types ? [{ kind: 'force' } as const] : []));
  }

  #openDraft({ dependant }: Case, ddl: string): Promise<ParsedView | Unreadable> {
    return ParsedView.open(this.#brief.impact, dependant, ddl).catch((error) =>
      error instanceof Unreadable ? error : Promise.reject(error),
    );
  }

  /** Leaves the object without the change, behind a shield if it needs one and `mayShield`. */
  async #leave(parsed: ParsedView, decision: Decision, mayShield: boolean, fault?: string): Promise<Decision> {
    const harm = parsed.harm ?? fault;
    const shield = parsed.harm && mayShield && !fault ? await this.#shield(parsed) : undefined;
    if (shield) return { ...decision, shield: shield.text, verdict: shield };
    const unedited = parsed.harm ? undefined : await parsed.prove(parsed.text, { allowed: [] });
    const [failure] = unedited?.faults ?? [];
    const isNew = failure !== undefined && (parsed.oldTypes !== undefined || (await parsed.age()) === 'older');
    const holds = this.#holdFor(parsed, harm ?? (isNew ? failure : undefined));
    return { ...decision, holds, verdict: unedited?.types && unedited };
  }

  async #byRules(parsed: ParsedView, terms: Due): Promise<Verdict> {
    const text = needsEdit(parsed, terms) ? parsed.byRules(terms.allowed) : parsed.text;
    const verdict = await this.#attempt(parsed, 'rules', text, terms);
    const loosened = verdict.reading && withoutDeclaredTypes(verdict.reading, parsed.retypedBy(verdict.types));
    return loosened && loosened !== verdict.text ? this.#attempt(parsed, 'rules', loosened, terms) : verdict;
  }

  get #mayAsk(): boolean {
    const { engine, drafter } = this.#brief;
    return engine === 'llm' || (engine === 'auto' && drafter.isConfigured);
  }

  #ask(parsed: ParsedView): Promise<Drafted> {
    const { drafter, earlier } = this.#brief;
    return drafter.consult(parsed, this.termsFor(parsed), earlier.get(parsed.dependant.key));
  }

  /** The decision, with the LLM's draft for a person to apply, or with why there is none. */
  #offering(parsed: ParsedView, decision: Decision, { verdict, failure, tokens, asked }: Drafted): Decision {
    const outcome = verdict && outcomeOf(parsed, verdict, this.#brief.allowed);
    const take = `The LLM has a draft that passes the proof. ${outcome ?? ''} To take it, approve with --draft ${parsed.dependant.key}.`;
    const reason = `${decision.reason ?? ''} ${failure ?? take}`.replace(/ +/g, ' ').trim();
    const draft = verdict && {
      engine: 'llm' as const,
      after: verdict.text,
      checks: failure ? undefined : verdict.checks,
    };
    return { ...decision, ...draft, action: 'needs_review', reason, tokens, asked };
  }

  /** Asks for a measure, or for the source of a column, where the rules keep an object's columns as they are. */
  async #withIdeas(parsed: ParsedView, decision: Decision): Promise<Decision> {
    const isKept = decision.action === 'unchanged' || (decision.shield === decision.after && !decision.refreshed);
    const { measures, unclear } = openQuestions(parsed, this.termsFor(parsed).allowed);
    if (!this.#mayAsk || !isKept || measures.length + unclear.length === 0) return decision;
    const drafted = await this.#ask(parsed);
    const { verdict, failure, tokens, asked } = drafted;
    return verdict?.departure && !failure ? this.#offering(parsed, decision, drafted) : { ...decision, tokens, asked };
  }

  async #rewrite(parsed: ParsedView): Promise<Decision> {
    const { engine, approval } = this.#brief;
    const terms = this.termsFor(parsed);
    const usesRules = engine !== 'llm' || !parsed.isReshaped || !needsEdit(parsed, terms);
    const ruled = usesRules ? await this.#byRules(parsed, terms) : undefined;
    if (await parsed.hasAlready(terms.allowed.filter((name) => !terms.required.includes(name)))) return NEWER;
    if (ruled?.faults.length === 0) return this.#withIdeas(parsed, await this.#accept(parsed, 'rules', ruled));

    const age = await parsed.age();
    if (age === 'broken')
      return { action: 'needs_review', reason: 'It does not compile, with or without this change.' };
    if (age === 'newer') return NEWER;

    const reason = ruled && `The rules found no safe rewrite: ${ruled.faults.join('; ')}.`;
    const best = ruled && ruled.text !== parsed.text ? { engine: 'rules' as const, after: ruled.text } : {};
    let decision: Decision = { action: 'needs_review', reason, ...best };
    if (parsed.isReshaped && this.#mayAsk) {
      const drafted = await this.#ask(parsed);
      const { verdict, failure, tokens } = drafted;
      if (verdict && !failure && !verdict.departure)
        return { ...(await this.#accept(parsed, 'llm', verdict)), engine: 'llm', tokens };
      decision = this.#offering(parsed, decision, drafted);
    }
    return this.#leave(parsed, decision, usesRules || approval?.force === true);
  }

  async #fate(next: Case): Promise<Decision> {
    const { impact, approval, refused } = this.#brief;
    const { dependant, parsed, text } = next;
    const obstacle = refused.get(dependant.key) ?? next.obstacle;
    const ddl = approval?.ddl?.[dependant.key];
    const isSkipped = approval?.skip?.includes(dependant.key);
    if (ddl !== undefined && !obstacle) return this.#byPerson(next, ddl);
    const isTouched = dependant.reads.some((source) => impact.isReshaped(source) || impact.isRetyped(source));
    if (parsed instanceof Unreadable) {
      const harm = suspectedHarm(impact, dependant.reads, text);
      const holds =
        isTouched || !approval ? this.#holdFor(next, harm && `Driftline cannot follow its SQL, and ${harm}`) : [];
      if (!isTouched && holds.length === 0) return { action: 'unchanged' };
      return {
        action: 'needs_review',
        reason: `Driftline cannot follow its SQL: ${obstacle ?? parsed.message}.`,
        holds,
      };
    }
    if (!isTouched) return { action: 'unchanged' };
    const fault = typeHarm(parsed);
    if (isSkipped) return this.#leave(parsed, { action: 'unchanged', reason: 'Skipped on approval.' }, !obstacle);
    if (fault) {
      const harmed: Decision = { action: 'needs_review', reason: `It may fail or change its answers: ${fault}.` };
      const isWorthAsking = this.#mayAsk && !obstacle && misusedText(impact, parsed.old).length > 0;
      const offered = isWorthAsking ? this.#offering(parsed, harmed, await this.#ask(parsed)) : harmed;
      return this.#leave(parsed, offered, false, fault);
    }
    if (!obstacle) return this.#rewrite(parsed);
    const verdict = await this.#byRules(parsed, this.termsFor(parsed));
    const decision = verdict.faults.length === 0 ? await this.#accept(parsed, 'rules', verdict) : undefined;
    if (decision?.action === 'unchanged') return decision;
    const reason = `It cannot be replaced: ${obstacle.replace(/\.$/, '')}.`;
    return this.#leave(parsed, { action: 'needs_review', engine: 'rules', reason, after: verdict.text }, false);
  }

  /** An object that its tables have outgrown is mended first, since its readers cannot be replaced until it works. */
  #mending({ dependant, parsed, text, obstacle }: Case, decision: Decision): Decision {
    if (parsed instanceof Unreadable || parsed.text === text) return decision;
    if (obstacle || this.#brief.refused.has(dependant.key) || this.#brief.impact.dropped.length > 0) return decision;
    const reason = `${decision.reason ?? ''} Its * is replaced with a list of columns, to keep out columns that were added by hand.`;
    return { ...decision, shield: decision.shield ?? parsed.text, reason: reason.trim() };
  }

  readonly decide = async (next: Case): Promise<Decision> => {
    const decision = this.#mending(next, await this.#fate(next));
    const missing = next.parsed instanceof Unreadable ? [] : missingHolds(next.parsed);
    if (missing.length === 0) {
      const hazard = next.parsed instanceof Unreadable ? undefined : missingHazard(next.parsed);
      return hazard ? { ...decision, hazard } : decision;
    }
    const reason = [decision.reason ?? [], missing.map(holdFinding)].flat().join(' ');
    if (this.#brief.approval) return { ...decision, reason, accepted: missing };
    return { ...decision, reason, holds: [...(decision.holds ?? []), ...missing] };
  };
}
