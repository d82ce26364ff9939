import type { TypedName } from '../../model/columns.ts';
import { SqlError } from '../../model/errors.ts';
import { displayName, locate } from '../../model/object-names.ts';
import type { ObjectPlan } from '../../model/records.ts';
import type { Dependant } from '../../sql/lineage.ts';
import type { Reading } from '../../sql/resolve/model.ts';
import { awaitedIn } from '../../sql/resolve/model.ts';
import { parseDefinition, replacing } from '../../sql/syntax/definition.ts';
import { Unreadable } from '../../sql/syntax/tokens.ts';
import { type Departure, departureOf } from '../proof/departure.ts';
import { carriedIn, type Impact, retypedIn } from '../proof/impact.ts';
import { newTypeFaults } from '../proof/new-columns.ts';
import { typeHarm } from '../proof/new-types.ts';
import { compile, rowsChanged } from '../proof/rehearsal.ts';
import { treeDifferences } from '../proof/tree.ts';
import { withoutIdleList } from '../rules/header.ts';
import { rewrite } from '../rules/rewrite.ts';

/** Rows are compared only this near the table, where a sample is cheap to read, and only for so long. */
const ROW_CHECK_DEPTH = 12;
const ROW_CHECK_SECONDS = 120;
const rowCheckTime = new WeakMap<Impact, number>();

/** A draft, and what the proof made of it. */
export interface Verdict {
  text: string;
  /** Absent if it is not one readable statement for this object. */
  reading?: Reading;
  /** Absent if it does not compile. */
  types?: TypedName[];
  /** Empty if it is proven. */
  faults: string[];
  checks: NonNullable<ObjectPlan['checks']>;
  /** Only the wider proof accepts it, so it takes a person to apply it. */
  departure?: Departure;
}

export interface Terms {
  /** The carried columns that the object may show, and those that it must. */
  allowed: string[];
  required?: string[];
  /** The wider proof is tried too, and a refused draft is still compiled, to tell how many rows it changes. */
  thorough?: boolean;
}

function namesOf({ root }: Reading): string {
  return JSON.stringify(root.columns.map(({ name }) => name));
}

/** One object downstream, whose definition could be read, as drafts for it are written and proven. */
export class ParsedView {
  readonly impact: Impact;
  readonly dependant: Dependant;
  readonly old: Reading;
  /** The old text under the new schemas. */
  readonly unedited: Reading;
  /** Every table and view that it reads. */
  readonly sources: string[];
  /** Its columns' types before the change, where some type upstream changes. */
  oldTypes: TypedName[] | undefined;

  constructor(impact: Impact, dependant: Dependant, old: Reading, sources: string[]) {
    this.impact = impact;
    this.dependant = dependant;
    this.old = old;
    this.sources = sources;
    this.unedited = impact.read(old.definition, 'after', dependant.object.name);
  }

  /** Throws `Unreadable`. */
  static async open(impact: Impact, dependant: Dependant, text: string): Promise<ParsedView> {
    const { name } = dependant.object;
    const definition = parseDefinition(text);
    const sources = await impact.prepare(definition, name);
    const parsed = new ParsedView(impact, dependant, impact.read(definition, 'before', name), sources);
    const mayRetype = (source: string): boolean =>
      impact.isRetyped(source) || impact.shapes.get(source)?.redefined === true;
    // After a drop, the views upstream may be broken, and only their old types can stand in for them.
    if (sources.some(mayRetype) || impact.dropped.length > 0 || awaitedIn(parsed.old).length > 0) {
      parsed.oldTypes = await compile(impact, parsed.old, 'before').catch((error) =>
        error instanceof SqlError ? impact.describe(dependant.key) : Promise.reject(error),
      );
    }
    return parsed;
  }

  get text(): string {
    return this.old.definition.text;
  }

  get isReshaped(): boolean {
    return this.sources.some((source) => this.impact.isReshaped(source));
  }

  /** What the change would do to the object if nobody rewrote it. */
  get harm(): string | undefined {
    const { old, unedited } = this;
    const [was, is] = [carriedIn(old.root.columns), carriedIn(unedited.root.columns)];
    const gained = is.filter((name) => !was.includes(name));
    const [difference] = treeDifferences(old, unedited, is, { choosesSource: true, anyPosition: true });
    const lost = was.filter((name) => !is.includes(name));
    if (lost.length > 0) return `it selects ${lost.join(', ')}`;
    if (gained.length > 0 && (!difference || old.definition.list))
      return `its star would bring in ${gained.join(', ')}`;
    return difference ?? (namesOf(old) === namesOf(unedited) ? undefined : 'its columns would change');
  }

  /** Whether the old text would do nothing worse than to gain `wanted` through a star. */
  onlyWidens(wanted: string[]): boolean {
    const definition = { ...this.old.definition, list: undefined };
    const [old, unedited] = (['before', 'after'] as const).map((side) =>
      this.impact.read(definition, side, this.dependant.object.name),
    );
    return Boolean(old && unedited) && treeDifferences(old as Reading, unedited as Reading, wanted).length === 0;
  }

  /** Whether a draft means the same before the change too, so that it can go in first. */
  holdsBefore({ reading }: Verdict): boolean {
    const early = reading && this.impact.read(reading.definition, 'before', this.dependant.object.name);
    return early !== undefined && treeDifferences(this.old, early, []).length === 0;
  }

  /**
   * One that cannot have compiled before the change is `newer` if it works today, as when it was written between an
   * ALTER and the scan that found it. Otherwise it is `broken`.
   */
  async age(): Promise<'older' | 'newer' | 'broken'> {
    const compiled = await compile(this.impact, this.old, 'before').catch((error) =>
      error instanceof SqlError ? undefined : Promise.reject(error),
    );
    if (compiled) return 'older';
    return (await this.impact.works(this.dependant.object.name)) ? 'newer' : 'broken';
  }

  /** Whether it is a view that a person has made since the table was altered, with one of `columns` in its star. */
  async hasAlready(columns: string[]): Promise<boolean> {
    const { impact, dependant, old, unedited } = this;
    const names = ({ root }: Reading): string[] => root.columns.map(({ name }) => name);
    const gained = columns.filter((name) => names(unedited).includes(name) && !names(old).includes(name));
    if (gained.length === 0 || dependant.object.kind !== 'view') return false;
    return Boolean((await impact.describe(dependant.key))?.some(({ name }) => gained.includes(name)));
  }

  byRules(allowed: string[]): string {
    const { name } = this.dependant.object;
    const text = withoutIdleList(this.old);
    const old = text === this.text ? this.old : this.impact.read(parseDefinition(text), 'before', name);
    return rewrite(old, this.impact.schemas('after', name), allowed);
  }

  /** The columns whose types differ from what they were. */
  retypedBy(types: TypedName[] | undefined): string[] {
    return retypedIn({ before: this.oldTypes, after: types });
  }

  async #read(text: string): Promise<Reading> {
    const { impact, dependant } = this;
    const { name } = dependant.object;
    const definition = parseDefinition(text);
    const target = displayName(locate(definition.path, name, impact.catalog.database));
    if (target !== dependant.key) throw new Unreadable(`it creates ${target}, not ${dependant.key}`);
    await impact.prepare(definition, name);
    const placed = replacing(text, name);
    return impact.read(placed === text ? definition : parseDefinition(placed), 'after', name);
  }

  async #rowsChanged(reading: Reading, types: TypedName[], departs: boolean): Promise<number | undefined> {
    const { impact } = this;
    const spent = rowCheckTime.get(impact) ?? 0;
    const toText = impact.edit.after.some(({ name, type }) => type.kind === 'text' && this.#changesKind(name));
    if (this.dependant.depth > ROW_CHECK_DEPTH || spent > ROW_CHECK_SECONDS * 1000 || (toText && !departs))
      return undefined;
    const retyped = this.retypedBy(types);
    // Sums of floats depend on their order, and a quotient of wider numbers has more digits.
    const counts = ({ name, type }: TypedName): boolean =>
      !['float', 'other'].includes(type.kind) && ((type.kind === 'text' && !toText) || !retyped.includes(name));
    const started = performance.now();
    const changed = await rowsChanged(impact, [this.old, reading], types, counts);
    rowCheckTime.set(impact, spent + performance.now() - started);
    return changed;
  }

  #changesKind(column: string): boolean {
    return this.impact.edit.before.some(({ name, type }) => name === column && type.kind !== 'text');
  }

  /** The proof, which is the same whoever wrote the draft. */
  async prove(text: string, { allowed, required = [], thorough }: Terms): Promise<Verdict> {
    const verdict: Verdict = { text, faults: [], checks: [] };
    try {
      const reading = await this.#read(text);
      Object.assign(verdict, { reading, text: reading.definition.text });
      const { columns } = this.old.root;
      const mayRetype = columns.filter(({ inputs }) => inputs.some((input) => this.impact.retyped.includes(input)));
      const { isForDbt } = this.impact;
      const retyped = mayRetype.map(({ name }) => name);
      const leeway = { choosesSource: isForDbt, anyPosition: isForDbt, anyName: isForDbt, retyped };
      verdict.faults = treeDifferences(this.old, reading, allowed, leeway);
      if (thorough && verdict.faults.length > 0)
        Object.assign(verdict, await departureOf(this.impact, [this.old, reading], allowed, leeway));
      const harm = thorough && verdict.faults.length === 0 && typeHarm(this, reading);
      if (harm) verdict.faults.push(harm);
      const lacking = required.filter((name) => !carriedIn(reading.root.columns).includes(name));
      if (verdict.faults.length === 0 && lacking.length > 0)
        verdict.faults.push(`it does not return ${lacking.join(', ')}`);
      if (verdict.faults.length === 0) verdict.checks.push('tree');
      else if (!thorough) return verdict;

      verdict.types = await compile(this.impact, reading, 'after');
      verdict.checks.push('compiles');
      verdict.faults.push(...newTypeFaults(this.old, reading, verdict.types, this.impact.edit.after));
      const changed = await this.#rowsChanged(reading, verdict.types, verdict.departure !== undefined);
      if (changed === 0) verdict.checks.push('rows');
      else if (changed) verdict.faults.push(`the existing columns differ in ${changed} of the rows compared`);
    } catch (error) {
      if (error instanceof Unreadable)
        verdict.faults.push(`it is not one CREATE statement for ${this.dependant.key}: ${error.message}`);
      else if (error instanceof SqlError)
        verdict.faults.unshift(`it does not compile: ${error.message.replace(/\s+/g, ' ').slice(0, 300)}`);
      else throw error;
    }
    return verdict;
  }
}
