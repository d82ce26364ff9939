import { SqlError } from '../errors.ts';
import type { DbtPlan } from '../ledger/records.ts';
import type { Dependant } from '../propagate/lineage.ts';
import { outcomeOf, textHarm } from '../propagate/planning/reasons.ts';
import { Subject, type Verdict } from '../propagate/planning/subject.ts';
import { carriedIn, type Survey } from '../propagate/planning/survey.ts';
import { shapeOf } from '../propagate/planning/walk.ts';
import { compile } from '../propagate/proof/rehearsal.ts';
import { awaitedIn, distinct } from '../propagate/resolve/model.ts';
import { Unreadable } from '../propagate/syntax/tokens.ts';
import { displayName, qualified } from '../warehouse/names.ts';
import type { Graph } from './graph.ts';
import { type Masked, mask } from './jinja.ts';
import type { DbtNode } from './manifest.ts';

type Fate = Pick<DbtPlan['models'][number], 'action' | 'reason'> & { text?: string };

/** A model read as if it were a view, so that the rules and the proof for views apply to it. */
interface Opened {
  subject: Subject;
  masked: Masked;
  /** What stands before the model's own text. */
  header: string;
}

function unreadable(error: unknown): Unreadable {
  if (error instanceof Unreadable) return error;
  throw error;
}

/** Plans each model's edit from the files alone, so that it does not matter which of them have been built. */
export class ModelEditor {
  readonly #graph: Graph;
  readonly #survey: Survey;
  readonly #allowed: string[];

  /** `allowed` are the new columns that are not sensitive. */
  constructor(graph: Graph, survey: Survey, allowed: string[]) {
    this.#graph = graph;
    this.#survey = survey;
    this.#allowed = allowed;
  }

  #keyOf(node: DbtNode): string {
    return displayName(this.#graph.nameOf(node));
  }

  #dependant(node: DbtNode): Dependant {
    const reads = this.#graph.parentsOf(node).map((parent) => this.#keyOf(parent));
    return {
      key: this.#keyOf(node),
      object: { name: this.#graph.nameOf(node), kind: 'view', text: '' },
      reads,
      depth: 1,
    };
  }

  async #open(node: DbtNode): Promise<Opened> {
    const graph = this.#graph;
    const text = graph.files[node.file];
    if (text === undefined || node.kind !== 'model') throw new Unreadable(node.obstacle ?? `it is a ${node.kind}`);
    const parents = graph.parentsOf(node);
    for (const parent of parents) await this.#learn(parent);
    const masked = mask(text, ({ source, name }) => {
      const [parent, twin] = parents.filter((one) => one.name === name && one.source === source);
      if (!parent) throw new Unreadable(`the manifest does not know that it reads ${name}. Run: dbt parse`);
      return twin ? undefined : qualified(graph.nameOf(parent));
    });
    const header = `CREATE OR REPLACE VIEW ${qualified(graph.nameOf(node))} AS `;
    return { subject: await Subject.open(this.#survey, this.#dependant(node), header + masked.sql), masked, header };
  }

  /** Finds the columns of a model that the change does not reach, from its SQL if it has not been built. */
  async #learn(node: DbtNode): Promise<void> {
    const key = this.#keyOf(node);
    if (this.#survey.shapes.has(key) || node.kind !== 'model' || (await this.#survey.describe(key))) return;
    const opened = await this.#open(node).catch(unreadable);
    const columns = opened instanceof Unreadable ? undefined : opened.subject.old.root.columns;
    this.#survey.shapes.set(key, columns && { before: columns, after: columns, types: {} });
  }

  /** A model may be in another warehouse's SQL, or read what is not built. Then only the tree can be proven. */
  async #prove(subject: Subject): Promise<{ draft: string; verdict: Verdict }> {
    const allowed = this.#allowed;
    const required = allowed.filter((name) => subject.old.root.reach.includes(name));
    const isDue = required.length > 0 || subject.harm || awaitedIn(subject.old).some((name) => allowed.includes(name));
    const draft = isDue ? subject.byRules(allowed) : subject.text;
    const verdict = await subject.prove(draft, { allowed, required });
    if (verdict.types || !verdict.checks.includes('tree')) return { draft, verdict };
    const compiled = await compile(this.#survey, subject.old, 'before').catch((error) =>
      error instanceof SqlError ? undefined : Promise.reject(error),
    );
    return { draft, verdict: compiled ? verdict : { ...verdict, faults: [] } };
  }

  /** What the hidden Jinja could do to the edit that no proof would show. */
  #doubt({ subject, masked, header }: Opened): string | undefined {
    const { added, dropped } = this.#survey;
    const words = masked.hidden
      .join(' ')
      .toUpperCase()
      .split(/[^\w$]+/);
    const named = [...added, ...dropped].find((name) => words.includes(name));
    if (named) return `its Jinja mentions ${named}`;
    const mayAggregate = subject.old.selects.some(({ grain, reach, scope: { outputs } }) => {
      const hasMacro = outputs.some(({ item }) =>
        masked.macros.some((at) => at + header.length >= item.start && at + header.length < item.end),
      );
      const isRowWise = outputs.some(({ expression: { pieces } }) => pieces.length === 1 && pieces[0]?.kind !== 'text');
      return hasMacro && !isRowWise && !grain && reach.length > 0;
    });
    return mayAggregate ? 'a macro in it may aggregate its rows' : undefined;
  }

  async #edit(node: DbtNode, opened: Opened): Promise<{ fate?: Fate; verdict: Verdict }> {
    const { subject, masked, header } = opened;
    const { edit, retyped } = this.#survey;
    const { draft, verdict } = await this.#prove(subject);
    const fault =
      textHarm(subject) ?? (subject.isReshaped ? this.#doubt(opened) : undefined) ?? verdict.faults.join('; ');
    if (fault) throw new Unreadable(fault);

    const inputs = distinct(subject.old.root.columns.flatMap((column) => column.inputs));
    const uses = (columns: string[], what: string): string[] =>
      columns.filter((name) => inputs.includes(name)).map((name) => `It uses ${name}, which ${what}.`);
    const gains = carriedIn(verdict.reading?.root.columns ?? []).length > 0;
    const reason = [
      outcomeOf(subject, { ...verdict, types: undefined }, this.#allowed) ?? [],
      uses(retyped, 'has a new type'),
      uses(edit.missing, 'is NULL in the new rows'),
      gains && node.keepsColumns ? 'It is incremental, so run it with --full-refresh, or set on_schema_change.' : [],
    ]
      .flat()
      .join(' ');
    if (draft === subject.text) return { verdict, fate: reason ? { action: 'unchanged', reason } : undefined };
    return { verdict, fate: { action: 'patched', reason, text: masked.unmask(draft.slice(header.length)) } };
  }

  /** What the change means for a model whose parents have been planned. Nothing, if it does not reach it. */
  async plan(node: DbtNode, isAffected: boolean): Promise<Fate | undefined> {
    const survey = this.#survey;
    const dependant = this.#dependant(node);
    const opened = await this.#open(node).catch(unreadable);
    const edited = opened instanceof Unreadable ? opened : await this.#edit(node, opened).catch(unreadable);
    const subject = opened instanceof Unreadable ? opened : opened.subject;
    const verdict = edited instanceof Unreadable ? undefined : edited.verdict;
    survey.shapes.set(
      dependant.key,
      await shapeOf(survey, { dependant, subject, text: '' }, { action: 'unchanged', verdict }),
    );
    if (!(edited instanceof Unreadable)) return edited.fate;
    return isAffected
      ? { action: 'needs_review', reason: `Driftline leaves ${node.file} to you: ${edited.message}.` }
      : undefined;
  }
}
