import type { TracedColumn } from '../../model/plan.ts';
import { CLOSER, commaList, inside, type Node, normalForm, spanOf, Unreadable } from '../syntax/tokens.ts';
import type { Clause, ColumnList, Item, Joined, Query, Select, Table } from '../syntax/tree.ts';
import { allTested, testedAt } from './conditions.ts';
import { aggregates, bindExpression, type Surroundings } from './expression.ts';
import { outputKeys } from './keys.ts';
import {
  type BoundClause,
  type BoundJoin,
  type BoundQuery,
  type BoundSelect,
  distinct,
  type Expression,
  type Field,
  inputsOf,
  type Output,
  type Scope,
  type Source,
  type Supply,
  UNKNOWN_COLUMNS,
} from './model.ts';
import { plainField } from './pieces.ts';
import { fieldsOf, joinFields, sharedColumns, starFields, strayNames } from './scope.ts';
import { Joining } from './supply.ts';

/** What a SELECT needs from the query around it. */
export interface Enclosure {
  sharedFirst: boolean;
  anySource?: boolean;
  bindQuery(query: Query, parent: Scope | undefined, list?: ColumnList): BoundQuery;
  /** A CTE, table or view. */
  find(path: string[]): Pick<Source, 'columns' | 'reach' | 'object' | 'query' | 'isSelf'>;
}

const FUNCTION_COLUMNS: Record<string, string[]> = {
  FLATTEN: ['SEQ', 'KEY', 'PATH', 'INDEX', 'VALUE', 'THIS'],
  SPLIT_TO_TABLE: ['SEQ', 'INDEX', 'VALUE'],
  STRTOK_SPLIT_TO_TABLE: ['SEQ', 'INDEX', 'VALUE'],
  GENERATOR: [],
};
const NULL_CONSTANT = /^(NULL( :: [\w ]+(\([\d ,]*\))?)?|CAST \(NULL AS [\w ]+(\([\d ,]*\))?\))$/;

/** Columns under the names of a column list. */
export function renamed(columns: TracedColumn[], list: ColumnList | undefined): TracedColumn[] {
  if (!list) return columns;
  if (columns.some(({ name }) => name === UNKNOWN_COLUMNS)) {
    if (columns.some(({ carried }) => carried)) throw new Unreadable('a column list covers columns that are unknown');
    return list.entries.map(({ name }) => ({ name, inputs: distinct(columns.flatMap(({ inputs }) => inputs)) }));
  }
  return columns.map((column, index) => {
    const name = list.entries[index]?.name;
    return name === undefined ? column : { ...column, name, unnamed: false };
  });
}

function callColumns(nodes: Node[]): string[] {
  const [first, second] = nodes;
  if (first?.key === 'VALUES') return commaList(inside(second) ?? []).map((_, index) => `COLUMN${index + 1}`);
  if (first?.key === 'TABLE') return callColumns(inside(second) ?? []);
  return FUNCTION_COLUMNS[first?.key ?? ''] ?? [UNKNOWN_COLUMNS];
}

function bindSource(table: Table, scope: Scope, enclosure: Enclosure): Source {
  const base = { table, id: `${scope.depth}.${scope.sources.length}`, label: table.alias?.name };
  if (table.kind === 'named') {
    const found = enclosure.find(table.path);
    return { ...base, ...found, label: base.label ?? table.path.at(-1), columns: renamed(found.columns, table.list) };
  }
  if (table.kind === 'derived') {
    const query = enclosure.bindQuery(table.query, table.lateral ? scope : scope.parent, table.list);
    return { ...base, columns: query.columns, reach: query.reach, query: () => query };
  }
  const query = table.kind === 'reshaped' ? enclosure.bindQuery(table.query, scope.parent) : undefined;
  // A PIVOT's own clause is compared as text, and its input as a whole.
  const call: Expression = query
    ? {
        pieces: [
          { kind: 'query', query, exists: false },
          { kind: 'text', text: normalForm(table.nodes) },
        ],
        ...spanOf([table]),
      }
    : bindExpression(table.nodes, { scope, bindQuery: enclosure.bindQuery });
  const names = query ? [UNKNOWN_COLUMNS] : callColumns(table.nodes);
  const columns = names.map((name) => ({ name, inputs: inputsOf(call.pieces) }));
  return { ...base, call, reach: [], columns: renamed(columns, table.list) };
}

function bindClause({ keyword, entries }: Clause, around: Surroundings): BoundClause {
  const { scope } = around;
  const bindEntry = (nodes: Node[]): Expression => {
    const [first, second] = nodes;
    const isAlone = !second || ['ASC', 'DESC', 'NULLS'].includes(second.key);
    if (!first || first.kind === 'group' || !isAlone || !keyword.endsWith(' BY')) return bindExpression(nodes, around);
    const byName = scope.outputs.filter(({ column }) => keyword === 'ORDER BY' && column.name === first.name);
    const output = first.kind === 'number' ? scope.outputs[Number(first.text) - 1] : byName[0];
    if (!output || scope.outputs.some(({ column }) => column.name === UNKNOWN_COLUMNS))
      return bindExpression(nodes, around);
    const written = { path: [first.name ?? first.text], scope, ...spanOf([first]) };
    const direction = nodes.slice(1).map((node) => ({ kind: 'text' as const, text: normalForm([node]) }));
    const by = first.kind === 'number' ? 'position' : 'order';
    if (byName.length > 1) return bindExpression(nodes, around);
    return { pieces: [{ kind: 'output', output, written, by }, ...direction], ...spanOf(nodes) };
  };
  return { keyword, entries: entries.map(bindEntry) };
}

function bindJoins(from: Joined[], scope: Scope, enclosure: Enclosure): { joins: BoundJoin[]; fields: Field[] } {
  const outside = scope.fields;
  let fields: Field[] = [];
  const joins = from.map((joined): BoundJoin => {
    const { table } = joined;
    const bound =
      table.kind === 'nested' ? bindJoins(table.from, scope, enclosure) : bindSource(table, scope, enclosure);
    if (!('joins' in bound)) scope.sources.push(bound);
    const added = 'joins' in bound ? bound.fields : fieldsOf(bound);
    const shared = sharedColumns(joined, fields, added);
    const names = shared.map(({ name }) => name);
    fields = joinFields(joined.join, names, [fields, added], enclosure.sharedFirst);
    scope.fields = [...outside, ...fields];
    const conditions = joined.conditions.map((clause) => bindClause(clause, { scope, bindQuery: enclosure.bindQuery }));
    return { joined, right: 'joins' in bound ? bound.joins : bound, shared, conditions };
  });
  return { joins, fields };
}

/** Snowflake names a column that has no alias after its expression's text. */
function defaultName(nodes: Node[], from = nodes[0]?.start ?? 0): string {
  const texts = nodes.map((node, index) => {
    const text =
      node.kind === 'group'
        ? node.key + defaultName(node.nodes, node.start + 1).padEnd(node.end - node.start - 2) + CLOSER[node.key]
        : node.text;
    return ' '.repeat(node.start - (nodes[index - 1]?.end ?? from)) + text.toUpperCase();
  });
  return texts.join('');
}

function outputOf(item: Item, expression: Expression, alias: string | undefined): Output {
  const [piece, more] = expression.pieces;
  const plain = !more && piece?.kind === 'field' ? piece.field : undefined;
  const repeated = plain?.twin
    ? undefined
    : (plain?.column ?? (!more && piece?.kind === 'output' ? piece.output.column : undefined));
  const written = !more && piece && 'written' in piece ? piece.written?.path.at(-1) : undefined;
  const name = alias ?? written;
  const spelled = item.kind === 'expression' ? normalForm(item.nodes) : '';
  const column: TracedColumn = {
    name: name ?? (item.kind === 'expression' ? defaultName(item.nodes) : ''),
    unnamed: name === undefined || (name === repeated?.name && repeated.unnamed),
    carried: repeated?.carried,
    same: repeated?.same,
    inputs: inputsOf(expression.pieces),
    tested: allTested(expression.pieces.map((_, index) => testedAt(expression.pieces, index))),
    blank: NULL_CONSTANT.test(spelled),
  };
  return { item, expression, column };
}

function bindItem(item: Item, around: Surroundings): Output[] {
  if (item.kind === 'expression') return [outputOf(item, bindExpression(item.nodes, around), item.alias)];
  return starFields(item, around.scope).map((field) => {
    const { name } = field.column;
    const nodes = item.replace.get(name);
    const own: Expression = { pieces: [{ kind: 'field', field }], ...spanOf([item]) };
    return outputOf(item, nodes ? bindExpression(nodes, around) : own, item.rename.get(name) ?? name);
  });
}

function grainOf(select: Select, outputs: Output[], clauses: BoundClause[]): string | undefined {
  if (select.distinct) return 'DISTINCT';
  const grouping = clauses.find(({ keyword }) => keyword === 'GROUP BY' || keyword === 'HAVING');
  if (grouping) return grouping.keyword;
  if (outputs.some(({ expression }) => aggregates(expression))) return 'an aggregate';
  const isAll = ({ keyword, entries }: Clause): boolean => keyword === 'ORDER BY' && entries[0]?.[0]?.key === 'ALL';
  return select.clauses.some(isAll) ? 'ORDER BY ALL' : undefined;
}

export function bindSelect(select: Select, parent: Scope | undefined, enclosure: Enclosure): BoundSelect {
  const scope: Scope = { depth: (parent?.depth ?? 0) + 1, sources: [], fields: [], outputs: [], parent, select };
  const around = { scope, bindQuery: enclosure.bindQuery };
  const { joins } = bindJoins(select.from, scope, enclosure);
  for (const item of select.items) scope.outputs.push(...bindItem(item, around));
  const clauses = select.clauses.map((clause) => bindClause(clause, around));
  const grain = grainOf(select, scope.outputs, clauses);
  const isReached = scope.sources.some(({ reach }) => reach.length > 0);
  const joining = isReached ? new Joining({ scope, joins, clauses }) : undefined;
  const supply = joining?.supplies() ?? new Map<string, Supply>();
  const keys = outputKeys(scope, clauses);
  const columns = scope.outputs.map(({ column, expression }, index): TracedColumn => {
    const field = plainField(expression.pieces);
    const carried = grain ? undefined : column.carried;
    const marksAbsence = (field && joining?.marksAbsence(field)) || undefined;
    const repeated = (carried && field && (field.column.repeated || !joining?.lookupsFrom(field.source))) || undefined;
    return { ...column, carried, key: keys[index], marksAbsence, repeated };
  });
  const reach = [...supply].flatMap(([name, { obstacle }]) => (obstacle && !enclosure.anySource ? [] : name));
  return {
    kind: 'select',
    supply,
    scope,
    joins,
    clauses,
    grain,
    strays: select.items.flatMap((item) => (item.kind === 'star' ? strayNames(item, scope) : [])),
    columns,
    reach: grain ? [] : reach,
  };
}

/** The ORDER BY and LIMIT of a set operation, which see only its columns. */
export function bindOuterClauses(bound: BoundQuery, enclosure: Enclosure): BoundClause[] {
  const { start, end, clauses } = bound.query;
  const select: Select = { kind: 'select', distinct: false, top: [], items: [], from: [], clauses, start, end };
  const outputs = bound.columns.map((column): Output => {
    const pieces = [{ kind: 'text' as const, text: `column ${JSON.stringify(column.name)}` }];
    return { column, item: { kind: 'expression', nodes: [], start, end }, expression: { pieces, start, end } };
  });
  const scope: Scope = { depth: 0, sources: [], fields: [], outputs, select };
  return clauses.map((clause) => bindClause(clause, { scope, bindQuery: enclosure.bindQuery }));
}
