import { type Hold, question } from '../../model/hold.ts';
import type { Shape, TracedColumn } from '../../model/plan.ts';
import type { DbtNode } from '../../model/project-files.ts';
import type { DbtPlan } from '../../model/records.ts';
import { distinct, UNKNOWN_COLUMNS } from '../../sql/resolve/model.ts';
import { Unreadable } from '../../sql/syntax/tokens.ts';
import { outcomeOf } from '../planning/reasons.ts';
import { underNewNames } from '../planning/renamed.ts';
import { missingHazard, missingHolds } from '../planning/values.ts';
import { shapeOf } from '../planning/walk.ts';
import { carriedIn, type Impact } from '../proof/impact.ts';
import { typeHarm } from '../proof/new-types.ts';
import { adviceFor, doubtOf, macrosGiven, namedAlready } from './doubts.ts';
import type { Graph } from './graph.ts';
import { ModelFile, type Variant } from './model-file.ts';
import { provenText } from './patches.ts';

type Fate = Pick<DbtPlan['models'][number], 'action' | 'reason'> & { text?: string };

interface Opened {
  file: ModelFile;
  /** The first gives the model's columns. */
  variants: [Variant, ...Variant[]];
}

/** What the new rows would do to one model's answers, however it is materialized. */
export interface Harm {
  key: string;
  holds: Hold[];
  hazards: string[];
}

function harmTo({ name }: DbtNode, { file, variants }: Opened): Harm {
  const { key } = file.dependant;
  const called = `The dbt model ${name}`;
  const retyped = distinct(variants.flatMap(({ parsed }) => typeHarm(parsed) ?? []));
  const missing = variants.flatMap(({ parsed }) => missingHolds(parsed, called));
  const holds = [
    ...retyped.map((harm) => question('breaks-view', key, harm, { kind: 'run-dbt', model: name })),
    ...new Map(missing.map((hold) => [hold.finding, hold])).values(),
  ];
  const hazards =
    missing.length > 0 ? [] : distinct(variants.flatMap(({ parsed }) => missingHazard(parsed, called) ?? []));
  return { key, holds, hazards };
}

const MAKES_TEXT = /key|hash|md5|sha|concat|string|text/i;

function unreadable(error: unknown): Unreadable {
  if (error instanceof Unreadable) return error;
  throw error;
}

/** Plans each model's edit from the files alone, so that it does not matter which of them have been built. */
export class ModelEditor {
  readonly harms: Harm[] = [];
  readonly #graph: Graph;
  readonly #impact: Impact;
  readonly #allowed: string[];
  readonly #isGuarded: (node: DbtNode) => boolean;
  /** The models whose new columns depend on a person's edit, each with the model that is to be edited first. */
  readonly #waiting = new Map<DbtNode, DbtNode>();

  /** `allowed` are the new columns that are not sensitive. A guarded model gains none of them. */
  constructor(graph: Graph, impact: Impact, allowed: string[], isGuarded: (node: DbtNode) => boolean) {
    this.#graph = graph;
    this.#impact = impact;
    this.#allowed = allowed;
    this.#isGuarded = isGuarded;
  }

  async #open(node: DbtNode): Promise<Opened> {
    const file = new ModelFile(this.#graph, this.#impact, node);
    for (const parent of this.#graph.parentsOf(node)) await this.#learn(parent);
    const [first, ...rest] = await file.variants();
    if (!first) throw new Unreadable('it has no SQL');
    return { file, variants: [first, ...rest] };
  }

  /** Finds the columns of a parent that the change does not reach, from its SQL if it has not been built. */
  async #learn(node: DbtNode): Promise<void> {
    const { shapes } = this.#impact;
    const { key } = this.#graph.dependantOf(node);
    if (shapes.has(key) || (await this.#impact.learn(key)) || node.kind !== 'model') return;
    const opened = await this.#open(node).catch(unreadable);
    const columns = opened instanceof Unreadable ? undefined : opened.variants[0].parsed.old.root.columns;
    shapes.set(key, columns && { before: columns, after: columns, types: {} });
  }

  /** Sentences on what the model does with retyped and missing columns. */
  #uses({ variants }: Opened): { sentences: string[]; needsLook: boolean } {
    const { retyped, edit } = this.#impact;
    const inputs = variants[0].parsed.old.root.columns.flatMap((column) => column.inputs);
    const given = (columns: string[]): ReturnType<typeof macrosGiven> =>
      variants.flatMap((variant) => macrosGiven(variant, columns));
    const told = (columns: string[], what: string): string[] => [
      ...columns.filter((name) => inputs.includes(name)).map((name) => `It uses ${name}, which ${what}.`),
      ...given(columns).map(({ macro, column }) => `Its macro ${macro} is given ${column}, which ${what}.`),
    ];
    const makesText = given(retyped).some(({ macro }) => MAKES_TEXT.test(macro));
    const deciding = variants.flatMap(({ parsed }) => missingHolds(parsed, 'It').map(({ finding }) => `${finding}.`));
    const sentences = [
      ...told(retyped, 'has a new type'),
      ...(makesText ? ['The keys or text that it makes may change.'] : []),
    ];
    const missing = deciding.length > 0 ? deciding : told(edit.missing, 'is NULL in the new rows');
    return { sentences: distinct([...sentences, ...missing]), needsLook: makesText || deciding.length > 0 };
  }

  async #edit(node: DbtNode, opened: Opened): Promise<{ fate?: Fate; shape: Shape | undefined }> {
    const impact = this.#impact;
    const { file, variants } = opened;
    const [{ parsed }] = variants;
    const present = namedAlready(variants[0]);
    if (present.length > 0) {
      const after = parsed.unedited.root.columns;
      const shape = { before: after.filter(({ carried }) => !carried), after, types: {} };
      return { shape, fate: { action: 'unchanged', reason: `It has ${present.join(', ')} already.` } };
    }
    const [renamed] = impact.edit.renamed ?? [];
    if (renamed && (await underNewNames(impact, file.dependant, parsed.text)) !== parsed.text)
      throw new Unreadable(`${renamed.from} is now ${renamed.to}`);
    const [fault] = variants.flatMap(
      (one) => typeHarm(one.parsed) ?? (one.parsed.isReshaped ? doubtOf(file, one) : undefined) ?? [],
    );
    if (fault) throw new Unreadable(fault);

    const segments = variants.flatMap(({ masked }) => masked.segments);
    const allowed = this.#allowed.filter(
      (name) => !this.#isGuarded(node) && !segments.some(({ omits }) => omits?.(name)),
    );
    const { text, verdicts } = await provenText(file, variants, allowed, impact.added);
    const [verdict] = verdicts;
    const gains = carriedIn(verdict?.reading?.root.columns ?? []).length > 0;
    const { sentences, needsLook } = this.#uses(opened);
    const isPatched = text !== file.text;
    if (node.obstacle && (isPatched || (node.hasContract && (gains || parsed.retypedBy(verdict?.types).length > 0))))
      throw new Unreadable(node.obstacle);
    const reason = [
      (verdict && outcomeOf(parsed, { ...verdict, types: undefined }, allowed, this.#allowed)) ?? [],
      sentences,
      gains && node.keepsColumns ? 'It is incremental, so run it with --full-refresh, or set on_schema_change.' : [],
    ]
      .flat()
      .join(' ');
    const shape = await shapeOf(impact, { dependant: file.dependant, parsed }, { action: 'unchanged', verdict });
    if (isPatched) return { shape, fate: { action: 'patched', reason, text } };
    return { shape, fate: reason ? { action: needsLook ? 'needs_review' : 'unchanged', reason } : undefined };
  }

  /** A refused model as it will be once a person has added the columns, so that its readers can be judged. */
  async #onceEdited(node: DbtNode, opened: Opened | Unreadable, columns: string[]): Promise<Shape | undefined> {
    const dependant = this.#graph.dependantOf(node);
    const parsed = opened instanceof Unreadable ? opened : opened.variants[0].parsed;
    const shape = await shapeOf(this.#impact, { dependant, parsed }, { action: 'unchanged' });
    const before = shape?.before ?? [{ name: UNKNOWN_COLUMNS, inputs: [] }];
    const added = columns
      .filter((name) => !before.some((column) => column.name === name))
      .map((name): TracedColumn => ({ name, carried: name, same: name, inputs: [name] }));
    return added.length > 0 ? { before, after: [...before, ...added], types: {} } : shape;
  }

  /** What the change means for a model whose parents have been planned. Nothing, if it does not reach it. */
  async plan(node: DbtNode, isAffected: boolean): Promise<Fate | undefined> {
    const { shapes } = this.#impact;
    const { key, reads } = this.#graph.dependantOf(node);
    const opened = await this.#open(node).catch(unreadable);
    if (!(opened instanceof Unreadable)) this.harms.push(harmTo(node, opened));
    const edited = opened instanceof Unreadable ? opened : await this.#edit(node, opened).catch(unreadable);
    const offered = carriedIn(reads.flatMap((parent) => shapes.get(parent)?.after ?? []));
    const due = offered.filter((name) => this.#allowed.includes(name) && !this.#isGuarded(node));
    const advice = due.length > 0 ? adviceFor(node, this.#graph.textOf(node) ?? '', due) : undefined;
    if (edited instanceof Unreadable) {
      shapes.set(key, await this.#onceEdited(node, opened, due));
      if (due.length > 0) this.#waiting.set(node, node);
      const why = node.package ? node.obstacle : edited.message;
      const reason = `Driftline leaves ${node.file} to you: ${why}. ${advice ?? ''}`.trim();
      return isAffected ? { action: 'needs_review', reason } : undefined;
    }
    shapes.set(key, edited.shape);
    const [first] = this.#graph.parentsOf(node).flatMap((parent) => this.#waiting.get(parent) ?? []);
    if (!first || !edited.fate) return edited.fate;
    if (this.#impact.isReshaped(key)) this.#waiting.set(node, first);
    const reason = `Once ${first.name} has ${due.join(', ') || 'its edit'}`;
    return edited.fate.action === 'patched'
      ? { action: 'needs_review', reason: `${reason}, this model needs an edit too.` }
      : { ...edited.fate, reason: `${reason}: ${edited.fate.reason}` };
  }
}
