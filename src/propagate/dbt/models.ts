import { SqlError } from '../../model/errors.ts';
import { displayName, qualified } from '../../model/object-names.ts';
import type { DbtNode } from '../../model/project-files.ts';
import type { DbtPlan } from '../../model/records.ts';
import type { Dependant } from '../../sql/lineage.ts';
import { awaitedIn, distinct } from '../../sql/resolve/model.ts';
import { Unreadable } from '../../sql/syntax/tokens.ts';
import { carriedIn, type Impact } from '../planning/impact.ts';
import { ParsedView, type Verdict } from '../planning/parsed-view.ts';
import { outcomeOf, textHarm } from '../planning/reasons.ts';
import { shapeOf } from '../planning/walk.ts';
import { compile } from '../proof/rehearsal.ts';
import type { Graph } from './graph.ts';
import { type Masked, mask } from './jinja.ts';

type Fate = Pick<DbtPlan['models'][number], 'action' | 'reason'> & { text?: string };

/** A model read as if it were a view, so that the rules and the proof for views apply to it. */
interface Opened {
  parsed: ParsedView;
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
  readonly #impact: Impact;
  readonly #allowed: string[];

  /** `allowed` are the new columns that are not sensitive. */
  constructor(graph: Graph, impact: Impact, allowed: string[]) {
    this.#graph = graph;
    this.#impact = impact;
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
    return { parsed: await ParsedView.open(this.#impact, this.#dependant(node), header + masked.sql), masked, header };
  }

  /** Finds the columns of a model that the change does not reach, from its SQL if it has not been built. */
  async #learn(node: DbtNode): Promise<void> {
    const key = this.#keyOf(node);
    if (this.#impact.shapes.has(key) || node.kind !== 'model' || (await this.#impact.describe(key))) return;
    const opened = await this.#open(node).catch(unreadable);
    const columns = opened instanceof Unreadable ? undefined : opened.parsed.old.root.columns;
    this.#impact.shapes.set(key, columns && { before: columns, after: columns, types: {} });
  }

  /** A model may be in another warehouse's SQL, or read what is not built. Then only the tree can be proven. */
  async #prove(parsed: ParsedView): Promise<{ draft: string; verdict: Verdict }> {
    const allowed = this.#allowed;
    const required = allowed.filter((name) => parsed.old.root.reach.includes(name));
    const isDue = required.length > 0 || parsed.harm || awaitedIn(parsed.old).some((name) => allowed.includes(name));
    const draft = isDue ? parsed.byRules(allowed) : parsed.text;
    const verdict = await parsed.prove(draft, { allowed, required });
    if (verdict.types || !verdict.checks.includes('tree')) return { draft, verdict };
    const compiled = await compile(this.#impact, parsed.old, 'before').catch((error) =>
      error instanceof SqlError ? undefined : Promise.reject(error),
    );
    return { draft, verdict: compiled ? verdict : { ...verdict, faults: [] } };
  }

  /** What the hidden Jinja could do to the edit that no proof would show. */
  #doubt({ parsed, masked, header }: Opened): string | undefined {
    const { added, dropped } = this.#impact;
    const words = masked.hidden
      .join(' ')
      .toUpperCase()
      .split(/[^\w$]+/);
    const named = [...added, ...dropped].find((name) => words.includes(name));
    if (named) return `its Jinja mentions ${named}`;
    const mayAggregate = parsed.old.selects.some(({ grain, reach, scope: { outputs } }) => {
      const hasMacro = outputs.some(({ item }) =>
        masked.macros.some((at) => at + header.length >= item.start && at + header.length < item.end),
      );
      const isRowWise = outputs.some(({ expression: { pieces } }) => pieces.length === 1 && pieces[0]?.kind !== 'text');
      return hasMacro && !isRowWise && !grain && reach.length > 0;
    });
    return mayAggregate ? 'a macro in it may aggregate its rows' : undefined;
  }

  async #edit(node: DbtNode, opened: Opened): Promise<{ fate?: Fate; verdict: Verdict }> {
    const { parsed, masked, header } = opened;
    const { edit, retyped } = this.#impact;
    const { draft, verdict } = await this.#prove(parsed);
    const fault =
      textHarm(parsed) ?? (parsed.isReshaped ? this.#doubt(opened) : undefined) ?? verdict.faults.join('; ');
    if (fault) throw new Unreadable(fault);

    const inputs = distinct(parsed.old.root.columns.flatMap((column) => column.inputs));
    const uses = (columns: string[], what: string): string[] =>
      columns.filter((name) => inputs.includes(name)).map((name) => `It uses ${name}, which ${what}.`);
    const gains = carriedIn(verdict.reading?.root.columns ?? []).length > 0;
    const reason = [
      outcomeOf(parsed, { ...verdict, types: undefined }, this.#allowed) ?? [],
      uses(retyped, 'has a new type'),
      uses(edit.missing, 'is NULL in the new rows'),
      gains && node.keepsColumns ? 'It is incremental, so run it with --full-refresh, or set on_schema_change.' : [],
    ]
      .flat()
      .join(' ');
    if (draft === parsed.text) return { verdict, fate: reason ? { action: 'unchanged', reason } : undefined };
    return { verdict, fate: { action: 'patched', reason, text: masked.unmask(draft.slice(header.length)) } };
  }

  /** What the change means for a model whose parents have been planned. Nothing, if it does not reach it. */
  async plan(node: DbtNode, isAffected: boolean): Promise<Fate | undefined> {
    const impact = this.#impact;
    const dependant = this.#dependant(node);
    const opened = await this.#open(node).catch(unreadable);
    const edited = opened instanceof Unreadable ? opened : await this.#edit(node, opened).catch(unreadable);
    const parsed = opened instanceof Unreadable ? opened : opened.parsed;
    const verdict = edited instanceof Unreadable ? undefined : edited.verdict;
    impact.shapes.set(
      dependant.key,
      await shapeOf(impact, { dependant, parsed, text: '' }, { action: 'unchanged', verdict }),
    );
    if (!(edited instanceof Unreadable)) return edited.fate;
    return isAffected
      ? { action: 'needs_review', reason: `Driftline leaves ${node.file} to you: ${edited.message}.` }
      : undefined;
  }
}
