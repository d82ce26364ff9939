import { stored } from '../../checks/references.ts';
import { displayName, HOME_SCHEMA, locate, type ObjectName, qualified } from '../../model/object-names.ts';
import type { DbtNode, DbtProject } from '../../model/project-files.ts';
import type { Built, Dependant } from '../../sql/lineage.ts';

/** A dbt project laid over one warehouse. */
export class Graph {
  readonly files: DbtProject['files'];
  readonly macros: Record<string, string>;
  readonly #nodes: Map<string, DbtNode>;
  readonly #exposures: NonNullable<DbtProject['exposures']>;
  readonly #database: string;
  /** The manifest was written for another warehouse, as when Snowflake's is used on a laptop. */
  readonly #isForeign: boolean;
  readonly #owners = new Map<string, DbtNode>();

  constructor({ nodes, files, exposures = [], macros = {} }: DbtProject, database: string) {
    this.files = files;
    this.macros = macros;
    this.#nodes = new Map(nodes.map((node) => [node.id, node]));
    this.#exposures = exposures;
    this.#database = database;
    this.#isForeign = !nodes.some(({ relation }) => stored(relation[0]) === database);
    for (const node of nodes.filter(({ kind }) => kind !== 'source')) {
      for (const key of this.#keysOf(node)) this.#owners.set(key, node);
    }
  }

  /** What dbt builds, each after all that it reads, and then the exposures. Nothing, without a project. */
  static built(project: DbtProject | undefined, database: string): Built[] {
    if (!project) return [];
    const graph = new Graph(project, database);
    const shown = (node: DbtNode): string =>
      node.materialized === 'ephemeral' ? `model ${node.name}` : displayName(graph.nameOf(node));
    const reads = (node: Pick<DbtNode, 'parents'>): string[] => graph.parentsOf(node).map(shown);
    const models = graph.downstreamOf(project.nodes.filter((node) => graph.parentsOf(node).length === 0));
    return [
      ...models.map(
        (node): Built => ({ name: shown(node), kind: `dbt ${node.materialized ?? node.kind}`, reads: reads(node) }),
      ),
      ...graph.#exposures.map(
        (one): Built => ({ name: `exposure ${one.name}`, kind: 'dbt exposure', reads: reads(one) }),
      ),
    ];
  }

  #placed({ relation: [database, schema, name] }: DbtNode): ObjectName {
    return locate([database || this.#database, schema, name].map(stored), { schema, name }, this.#database);
  }

  /** Upper case, since dbt may be set to quote its names. */
  #keysOf(node: DbtNode): string[] {
    return [this.#placed(node), this.nameOf(node)].map((name) => Graph.#folded(name));
  }

  static #folded({ database, schema, name }: ObjectName): string {
    return displayName({ database: database?.toUpperCase(), schema: schema.toUpperCase(), name: name.toUpperCase() });
  }

  /** What `ref()` or `source()` stands for. An ephemeral model becomes a CTE of dbt's naming. */
  nameOf(node: DbtNode): ObjectName {
    const placed = this.#placed(node);
    const name = node.materialized === 'ephemeral' ? `__DBT__CTE__${placed.name}` : placed.name;
    if (!this.#isForeign) return { ...placed, name };
    // DuckDB's default schema is `main`.
    return { schema: placed.schema === 'MAIN' ? HOME_SCHEMA : placed.schema, name };
  }

  /** A node as a view that reads its parents. */
  dependantOf(node: DbtNode): Dependant {
    const name = this.nameOf(node);
    const reads = this.parentsOf(node).map((parent) => displayName(this.nameOf(parent)));
    return { key: displayName(name), object: { name, kind: 'view', text: '' }, reads, depth: 1 };
  }

  /** A model's SQL. A package's file may have the same path as one of the project's own. */
  textOf({ file, code, package: owner }: DbtNode): string | undefined {
    return owner ? code : file.endsWith('.sql') ? this.files[file] : undefined;
  }

  keyNamed(name: string, source: string | undefined): string | undefined {
    const node = [...this.#nodes.values()].find((one) => one.name === name && one.source === source);
    return node && displayName(this.nameOf(node));
  }

  /** Compiled SQL with these nodes under the names that they have here, however dbt quoted them. */
  withOwnNames(sql: string, nodes: DbtNode[]): string {
    return sql.replace(/(?:["`]?[\w$-]+["`]?\.){1,2}["`]?[\w$]+["`]?/g, (written) => {
      const path = `.${written.replace(/["`]/g, '')}`.toUpperCase();
      const node = nodes.find(({ relation }) => `.${relation.join('.')}`.toUpperCase().endsWith(path));
      return node && /["`]|\..*\./.test(written) ? qualified(this.nameOf(node)) : written;
    });
  }

  ownerOf(object: ObjectName): DbtNode | undefined {
    return this.#owners.get(Graph.#folded(object));
  }

  /** The sources that are this table, or the model that is. */
  nodesFor(table: ObjectName): DbtNode[] {
    return [...this.#nodes.values()].filter((node) => this.#keysOf(node).includes(Graph.#folded(table)));
  }

  parentsOf({ parents }: Pick<DbtNode, 'parents'>): DbtNode[] {
    return [...new Set(parents)].flatMap((id) => this.#nodes.get(id) ?? []);
  }

  /** Everything that is built from `roots`, each after all that it reads. */
  downstreamOf(roots: DbtNode[]): DbtNode[] {
    const reached = new Map(roots.map((root) => [root, true]));
    const ordered: DbtNode[] = [];
    const visit = (node: DbtNode): boolean => {
      if (!reached.has(node)) {
        reached.set(node, false);
        reached.set(node, this.parentsOf(node).map(visit).includes(true));
        if (reached.get(node)) ordered.push(node);
      }
      return reached.get(node) === true;
    };
    for (const node of this.#nodes.values()) visit(node);
    return ordered;
  }
}
