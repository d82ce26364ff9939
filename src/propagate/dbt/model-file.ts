import { displayName, qualified } from '../../model/object-names.ts';
import type { Side } from '../../model/plan.ts';
import type { DbtNode } from '../../model/project-files.ts';
import type { Dependant } from '../../sql/lineage.ts';
import { UNKNOWN_COLUMNS } from '../../sql/resolve/model.ts';
import { Unreadable } from '../../sql/syntax/tokens.ts';
import { ParsedView } from '../planning/parsed-view.ts';
import type { Impact } from '../proof/impact.ts';
import type { Graph } from './graph.ts';
import { expansionsIn } from './jinja/compiled.ts';
import { type Masked, mask, type Setting } from './jinja/mask.ts';
import { parseTemplate, Unmaskable } from './jinja/template.ts';

const MAX_CONDITIONS = 16;

type Assume = Setting['assume'];

/** A model under one outcome of its `if` blocks, read as a view so that the rules and the proof for views apply. */
export interface Variant {
  assume: Assume;
  masked: Masked;
  parsed: ParsedView;
}

/** A model's file, and the SQL that it can become. */
export class ModelFile {
  readonly text: string;
  readonly dependant: Dependant;
  /** What stands before the model's own SQL. */
  readonly header: string;
  readonly #impact: Impact;
  readonly #setting: Omit<Setting, 'assume' | 'columnsOf'>;

  /** Throws `Unreadable`. */
  constructor(graph: Graph, impact: Impact, node: DbtNode) {
    const text = graph.textOf(node);
    if (text === undefined) throw new Unreadable(node.obstacle ?? `it is a ${node.kind}`);
    this.text = text;
    this.dependant = graph.dependantOf(node);
    this.header = `CREATE OR REPLACE VIEW ${qualified(graph.nameOf(node))} AS `;
    this.#impact = impact;
    const parents = graph.parentsOf(node);
    const keyOf = (parent: DbtNode): string => displayName(graph.nameOf(parent));
    const marks: string[] = [];
    const isNamed = ({ name }: DbtNode): boolean =>
      [
        ...text.matchAll(
          /\b(?:from|join)\s*\{\{-?\s*(?:ref|source)\s*\(\s*(?:['"]\w+['"]\s*,\s*)?['"](\w+)['"]\s*\)/gi,
        ),
      ].some(([, named]) => named === name);
    this.#setting = {
      macros: graph.macros,
      compiled: expansionsIn(parseTemplate(text), graph.withOwnNames(node.compiled ?? '', parents)),
      unnamed: parents.filter((parent) => !isNamed(parent)).map(keyOf),
      markOf: (tag) => `__jinja${marks.includes(tag) ? marks.indexOf(tag) : marks.push(tag) - 1}__`,
      relation(name, source) {
        const [parent, twin] = parents.filter((one) => one.name === name && one.source === source);
        if (twin) throw new Unreadable(`it reads two models named ${name}`);
        // dbt lists only the parents in the branches that it took.
        return parent
          ? keyOf(parent)
          : (graph.keyNamed(name, source) ?? `__JINJA_${name.toUpperCase().replace(/\W/g, '_')}`);
      },
    };
    if (node.compiled === undefined) this.#setting.compiled.clear();
  }

  /** The SQL of this text, as dbt would write it on one side of the change. Throws `Unreadable`. */
  render(text: string, side: Side, assume: Assume): Masked {
    const columnsOf = (key: string): string[] | undefined => {
      const names = this.#impact.shapes.get(key)?.[side].map(({ name }) => name);
      return names?.includes(UNKNOWN_COLUMNS) ? undefined : names;
    };
    return mask(parseTemplate(text), { ...this.#setting, assume, columnsOf });
  }

  /**
   * The model with every condition true, with every one false, and with each turned alone. Some of these are not SQL,
   * as when an AND comes without its WHERE, which is fine while each branch is read in another. Throws `Unreadable`.
   */
  async variants(): Promise<Variant[]> {
    const conditions = new Set<string | undefined>([undefined]);
    const variants = new Map<string, Variant>();
    const [read, unread] = [new Set<string>(), new Map<string, Unreadable>()];
    for (const turned of conditions) {
      if (conditions.size > MAX_CONDITIONS) throw new Unreadable('it has too many Jinja conditions to follow');
      for (const usual of [true, false]) {
        const branches = ['any'];
        const assume: Assume = (condition) => (condition === turned) !== usual;
        const masked = this.render(this.text, 'before', (condition) => {
          conditions.add(condition);
          branches.push(`${assume(condition)} ${condition}`);
          return assume(condition);
        });
        try {
          const parsed =
            variants.get(masked.sql)?.parsed ??
            (await ParsedView.open(this.#impact, this.dependant, this.header + masked.sql));
          if (!variants.has(masked.sql)) variants.set(masked.sql, { assume, masked, parsed });
          for (const branch of branches) read.add(branch);
        } catch (error) {
          if (!(error instanceof Unreadable) || error instanceof Unmaskable) throw error;
          // A branch that gives no SQL at all, such as one that raises an error, builds nothing.
          for (const branch of masked.sql.trim() ? branches : ['any']) unread.set(branch, error);
        }
      }
    }
    for (const [branch, error] of unread) if (!read.has(branch)) throw error;
    return [...variants.values()];
  }
}
