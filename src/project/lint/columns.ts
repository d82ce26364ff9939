import type { Context } from '../../model/context.ts';
import { displayName, locate } from '../../model/object-names.ts';
import type { TracedColumn } from '../../model/plan.ts';
import { sensitivity } from '../../schema/sensitive.ts';
import { distinct, type Reading, type Relation, UNKNOWN_COLUMNS } from '../../sql/resolve/model.ts';
import { resolve } from '../../sql/resolve/query.ts';
import { parseDefinition, tryReading } from '../../sql/syntax/definition.ts';
import { Splicer } from '../../sql/syntax/splice.ts';
import { type Node, tokenize, Unreadable } from '../../sql/syntax/tokens.ts';
import { type Finding, type Linted, listed } from './finding.ts';

// The rules that follow columns through the definitions.

/** Stands for any column that a sender might add. */
const NEWCOMER = '(new column)';
const CONCEALING = /^(COUNT|COUNT_IF|APPROX_COUNT_DISTINCT|HASH|MD5\w*|SHA[12]\w*|ENCRYPT|LENGTH|LEN)$/;

/** The definition with a constant as the argument of each function that does not give its argument away. */
function withoutConcealed(text: string): string {
  const splicer = new Splicer(text);
  const visit = (nodes: Node[]): void => {
    for (const [index, node] of nodes.entries()) {
      if (node.kind !== 'group') continue;
      if (CONCEALING.test(nodes[index - 1]?.key ?? '')) splicer.replace(node, '(0)');
      else visit(node.nodes);
    }
  };
  visit(tokenize(text));
  return splicer.render();
}

/** What the newcomer would do to a definition that nobody rewrote. */
function starHarm({ root, queries, selects, definition }: Reading, { kind }: Linted): string | undefined {
  const hasNewcomer = ({ columns }: Relation): boolean => columns.some(({ name }) => name === NEWCOMER);
  const isUneven = queries.some(
    ({ terms, query }) =>
      terms.length > 1 && terms.some(hasNewcomer) && !query.operators.every((word) => word.endsWith('BY NAME')),
  );
  if (isUneven) return 'put the branches of its set operation out of line';
  if (selects.some((select) => select.grain === 'DISTINCT' && hasNewcomer(select)))
    return 'change which rows are distinct';
  // A dynamic table follows its star, unless it lists its columns.
  return hasNewcomer(root) && (kind !== 'dynamic table' || definition.list) ? 'break it' : undefined;
}

export function columnFindings({ config, warehouse }: Context, objects: Linted[]): Finding[] {
  const { database } = warehouse.catalog();
  const isSensitive = sensitivity(config);
  const findings: Finding[] = [];
  const relations = new Map<string, Relation>();
  const relationOf = (columns: TracedColumn[], drifts: boolean): Relation =>
    drifts
      ? { columns: [...columns, { name: NEWCOMER, carried: NEWCOMER, inputs: [] }], reach: [NEWCOMER] }
      : { columns, reach: [] };

  for (const object of objects) {
    const { key, name, derived, columns, table } = object;
    if (!derived) {
      const own = columns.map(({ name }) => ({ name, inputs: isSensitive(name) ? [`${key}.${name}`] : [] }));
      relations.set(key, relationOf(own, table !== undefined));
      continue;
    }
    const reading = tryReading((): Reading => {
      const definition = parseDefinition(withoutConcealed(derived.text));
      const identify = (path: string[]): string => displayName(locate(path, name, database));
      const relation = (source: string): Relation | undefined => relations.get(source);
      return { definition, ...resolve(definition, { identify, relation, sharedFirst: true }) };
    });
    if (reading instanceof Unreadable) continue;
    const shown = reading.root.columns.filter((column) => column.name !== NEWCOMER);
    const traced = shown.map((column) => ({ name: column.name, inputs: column.inputs }));
    relations.set(key, relationOf(traced, reading.root.reach.includes(NEWCOMER)));

    const harm = starHarm(reading, object);
    if (harm) {
      const message = `It has a star, so a new column upstream would ${harm} until it is rewritten. List the columns.`;
      findings.push({ rule: 'fragile-star', object: key, message });
    }
    const leaking = shown.filter((column) => column.inputs.length > 0);
    if (leaking.length === 0) continue;
    const names = leaking.map((column) => (column.name === UNKNOWN_COLUMNS ? 'its columns' : column.name));
    const message = `The sensitive ${listed(distinct(leaking.flatMap(({ inputs }) => inputs)))} reaches it, in ${listed(names)}.`;
    findings.push({ rule: 'sensitive-column', object: key, message });
  }
  return findings;
}
