import { journal, journalOf } from '../ledger/journal.ts';
import type { Context } from '../model/context.ts';
import { SqlError } from '../model/errors.ts';
import { displayName, type ObjectName } from '../model/object-names.ts';
import type { Plan } from '../model/plan.ts';
import type { Derived } from '../model/ports/catalog.ts';
import type { ObjectPlan, TableEdit } from '../model/records.ts';
import { keyOf } from '../sql/lineage.ts';
import { parseHeader, replacing, tryReading } from '../sql/syntax/definition.ts';
import { normalForm, Unreadable } from '../sql/syntax/tokens.ts';
import { holdFinding } from '../wording/holds.ts';
import { planDownstream } from './downstream.ts';
import { rememberCarried } from './scan/carried.ts';

export type Renew = () => Promise<void>;
type Step = 'shield' | 'rewrite' | 'undo' | 'roll back';

const STEPS: string[] = ['shield', 'rewrite', 'undo', 'roll back'] satisfies Step[];
const RENEW_SECONDS = 60;

/** Whether two statements have one query. The rest is left out, since a warehouse restates it in its own words. */
export function haveSameQuery(a: string, b: string): boolean {
  return a === b || queryForm(a) === queryForm(b);
}

/** A definition's query without its layout, or the whole text if it cannot be read. */
export function queryForm(text: string): string {
  const form = tryReading(() => normalForm(parseHeader(text).body));
  return form instanceof Unreadable ? text : form;
}

/** Replaces objects for one change, journalling each step and passing over those that the journal has. */
class Replacer {
  readonly #context: Context;
  readonly #changeId: string;
  readonly #renew: Renew | undefined;
  readonly #last = new Map<string, { step: string; ddl?: string; place: number }>();
  readonly #current = new Map<string, Derived>();
  #steps = 0;
  #renewedAt = performance.now();

  private constructor(context: Context, changeId: string, renew?: Renew) {
    this.#context = context;
    this.#changeId = changeId;
    this.#renew = renew;
  }

  static async open(context: Context, changeId: string, table: ObjectName, renew?: Renew): Promise<Replacer> {
    const replacer = new Replacer(context, changeId, renew);
    for (const entry of await journalOf(context.warehouse, changeId)) {
      if (entry.outcome === 'done' && STEPS.includes(entry.step))
        replacer.#last.set(entry.object, { ...entry, place: ++replacer.#steps });
    }
    for (const object of await context.warehouse.catalog().around(table))
      replacer.#current.set(displayName(object.name), object);
    return replacer;
  }

  /** Whether the object has this definition through an earlier step. */
  has(name: string, ddl: string, step?: Step): boolean {
    const last = this.#last.get(name);
    return (
      last?.ddl === ddl &&
      (step === undefined || last.step === step) &&
      haveSameQuery(this.#current.get(name)?.text ?? '', ddl)
    );
  }

  /** Whether something that the object reads was replaced after it was. */
  isBehind({ name, reads = [] }: ObjectPlan): boolean {
    const place = (object: string): number => this.#last.get(object)?.place ?? 0;
    return reads.some((source) => place(source) > place(name));
  }

  /** Returns what the warehouse said, if it refused. */
  async replace(object: ObjectPlan, step: Step, ddl: string): Promise<string | undefined> {
    if (performance.now() - this.#renewedAt > RENEW_SECONDS * 1000) {
      await this.#renew?.();
      this.#renewedAt = performance.now();
    }
    const error = await this.#run(object, ddl).then(
      () => undefined,
      (fault) => (fault instanceof SqlError ? fault.message : Promise.reject(fault)),
    );
    const engine = ddl === object.after ? object.engine : 'rules';
    const entry = { object: object.name, step, engine, outcome: error === undefined ? 'done' : 'failed', error, ddl };
    await journal(this.#context, this.#changeId, [entry]);
    if (error === undefined) this.#last.set(object.name, { ...entry, place: ++this.#steps });
    return error;
  }

  async #run({ name, owner, before, shield, after, evolves }: ObjectPlan, ddl: string): Promise<void> {
    const catalog = this.#context.warehouse.catalog();
    const current = this.#current.get(name);
    if (!current) throw new SqlError('it was dropped after the change was planned');
    const known = [before, shield, after, this.#last.get(name)?.ddl];
    const isKnown = (found: string): boolean => known.some((text) => text !== undefined && haveSameQuery(found, text));
    if (!isKnown(current.text) && !isKnown((await catalog.definitionOf(current)).text)) {
      throw new SqlError('someone edited it after the change was planned');
    }
    if (evolves && ddl === after) await catalog.refresh?.(current.name);
    else await catalog.replace({ ...current, owner }, replacing(ddl, current.name));
    this.#current.set(name, { ...current, text: ddl });
  }
}

/** Replaces all of the objects or, if the warehouse refuses one, none. Returns that one, with what was said. */
async function replaceAll(
  replacer: Replacer,
  step: Step,
  due: { object: ObjectPlan; ddl: string }[],
  isDone: (object: ObjectPlan, ddl: string) => boolean,
): Promise<{ name: string; error: string } | undefined> {
  for (const { object, ddl } of due) {
    const error = isDone(object, ddl) ? undefined : await replacer.replace(object, step, ddl);
    if (error === undefined) continue;
    for (const done of due.filter((other) => replacer.has(other.object.name, other.ddl, step)))
      await replacer.replace(done.object, 'undo', done.object.before);
    return { name: object.name, error };
  }
  return undefined;
}

/** Puts in the rewrites that must precede the table's change. If one is refused, the others are undone. */
export async function shield(
  context: Context,
  changeId: string,
  edit: TableEdit,
  plan: Plan,
  renew?: Renew,
): Promise<void> {
  const due = plan.objects.flatMap((object) => (object.shield === undefined ? [] : [{ object, ddl: object.shield }]));
  if (due.length === 0) return;
  const replacer = await Replacer.open(context, changeId, edit.table, renew);
  const refused = await replaceAll(
    replacer,
    'shield',
    due,
    ({ name, after }, ddl) => replacer.has(name, ddl) || replacer.has(name, after ?? ddl),
  );
  if (!refused) return;
  throw new SqlError(
    `${refused.name} could not be protected from the change, so ${displayName(edit.table)} was left as it is: ${refused.error}`,
  );
}

/** Puts in the rewrites of a rollback's plan. If one is refused, the others are undone, and it is returned. */
export async function takeBack(
  context: Context,
  changeId: string,
  table: ObjectName,
  plan: Plan,
  renew: Renew,
): ReturnType<typeof replaceAll> {
  const due = plan.objects.flatMap((object) =>
    object.action === 'rewritten' && object.after ? [{ object, ddl: object.after }] : [],
  );
  const replacer = await Replacer.open(context, changeId, table, renew);
  return replaceAll(replacer, 'roll back', due, ({ name }, ddl) => replacer.has(name, ddl, 'roll back'));
}

/** Applies all that does not depend on a refused object. Returns the refusals. */
async function applyRound(replacer: Replacer, plan: Plan): Promise<Map<string, string>> {
  const refused = new Map<string, string>();
  const blocked = new Set<string>();
  for (const object of plan.objects) {
    const { name, reads = [] } = object;
    const ddl = object.action === 'rewritten' ? object.after : object.shield;
    if (reads.some((source) => blocked.has(source))) blocked.add(name);
    if (ddl === undefined || blocked.has(name)) continue;
    // A shield stands whatever happens to its sources. A star's text can be the same while its columns are not.
    const isDone =
      ddl === object.shield && !object.refreshed
        ? replacer.has(name, ddl)
        : replacer.has(name, ddl, 'rewrite') && !replacer.isBehind(object);
    if (isDone) continue;
    const error = await replacer.replace(object, 'rewrite', ddl);
    if (error === undefined) continue;
    refused.set(name, error);
    blocked.add(name);
  }
  return refused;
}

/**
 * Carries the change through, once the table is altered. The table cannot go back, so the change is finished around
 * an object that the warehouse refuses: that one is left for review, and its readers are planned again without it.
 */
export async function propagate(
  context: Context,
  changeId: string,
  edit: TableEdit,
  plan: Plan,
  renew?: Renew,
): Promise<Plan> {
  if (!plan.objects.some(({ action, shield }) => action === 'rewritten' || shield !== undefined)) return plan;
  const replacer = await Replacer.open(context, changeId, edit.table, renew);
  const refused = new Map<string, string>();
  for (let current = plan; ; ) {
    const known = refused.size;
    for (const [name, error] of await applyRound(replacer, current)) refused.set(name, error);
    if (refused.size === known) {
      await rememberCarried(context, keyOf(edit.table, context.warehouse.catalog()), changeId, current);
      return current;
    }
    const next = await planDownstream(context, edit, changeId, { from: plan, refused });
    const isShielded = ({ name, shield }: ObjectPlan): boolean => shield !== undefined && replacer.has(name, shield);
    const safe = plan.objects.filter(isShielded).map(({ name }) => name);
    const harms = next.holds.filter(({ kind, subject = '' }) => kind === 'breaks-view' && !safe.includes(subject));
    current = { ...next, holds: [], hazards: [...next.hazards, ...harms.map(holdFinding)] };
  }
}
