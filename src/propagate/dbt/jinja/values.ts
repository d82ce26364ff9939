import { quote } from '../../../model/object-names.ts';
import { tryReading } from '../../../sql/syntax/definition.ts';
import { unquoted } from '../../../sql/syntax/lexer.ts';
import { commaList, type Node, tokenize, Unreadable } from '../../../sql/syntax/tokens.ts';

// Only literals, and what is built from them, are worked out. No macro is ever called.

export interface Call {
  kind: 'call';
  name: string;
  args: Value[];
  named: Record<string, Value>;
}

export type Value =
  | string
  | number
  | boolean
  | Value[]
  | Call
  /** `key` is the display name of what a `ref()` or `source()` stands for. */
  | { kind: 'relation'; key: string }
  | { kind: 'dict'; entries: [Value, Value][] }
  /** `uses` holds the values of the variables that it names. */
  | { kind: 'unknown'; code: string; uses: Value[] };

export interface Surroundings {
  variables: Map<string, Value>;
  relation(name: string, source?: string): string;
  /** A relation's columns on the side of the change that is being read. Nothing, if they are not known. */
  columnsOf(key: string): string[] | undefined;
  /** The outcome to assume for a condition that cannot be worked out. */
  assume(condition: string): boolean;
}

export function isKind<Kind extends string>(
  value: Value | undefined,
  kind: Kind,
): value is Extract<Value, { kind: Kind }> {
  return typeof value === 'object' && !Array.isArray(value) && value.kind === kind;
}

const isScalar = (value: Value | undefined): value is string | number | boolean =>
  ['string', 'number', 'boolean'].includes(typeof value);

function textOf(nodes: Node[]): string {
  return nodes.map((node) => (node.kind === 'group' ? `${node.key} ${textOf(node.nodes)} )` : node.text)).join(' ');
}

function splitAt(nodes: Node[], ...keys: string[]): [Node[], Node[]] | undefined {
  const at = nodes.findLastIndex(({ key }) => keys.includes(key));
  return at < 0 ? undefined : [nodes.slice(0, at), nodes.slice(at + 1)];
}

/** The outcome of `==`, `!=`, `in` or `not in`, where both sides are known. */
function comparison(nodes: Node[], around: Surroundings): boolean | undefined {
  const [before = [], after = []] = splitAt(nodes, '=', '!=', 'IN') ?? [];
  const operator = nodes[before.length]?.key;
  const isDoubled = ['=', 'NOT'].includes(before.at(-1)?.key ?? '');
  if (after.length === 0 || splitAt(nodes, 'AND', 'OR')) return undefined;
  const [left, right] = [isDoubled ? before.slice(0, -1) : before, after].map((side) => worked(side, around));
  if (!isScalar(left)) return undefined;
  if (operator !== 'IN') return isScalar(right) ? (left === right) === (operator === '=') : undefined;
  return Array.isArray(right) && right.every(isScalar) ? right.includes(left) !== isDoubled : undefined;
}

/** The columns that `get_columns_in_relation` or its filtered form in dbt_utils would give. */
function columnsListed({ name, args, named }: Call, around: Surroundings): string[] | undefined {
  const [relation = named.from ?? named.relation, except = named.except ?? []] = args;
  const isListing = /^(adapter\.get|dbt_utils\.get_filtered)_columns_in_relation$/.test(name);
  if (!isListing || !isKind(relation, 'relation') || !Array.isArray(except) || !except.every(isScalar))
    return undefined;
  const left = except.map((column) => String(column).toUpperCase());
  return around.columnsOf(relation.key)?.filter((column) => !left.includes(column.toUpperCase()));
}

function truthOf(nodes: Node[], around: Surroundings): boolean {
  if (nodes[0]?.key === 'NOT' && !splitAt(nodes, 'AND', 'OR')) return !truthOf(nodes.slice(1), around);
  const value = worked(nodes, around);
  if (isScalar(value) || Array.isArray(value)) return Array.isArray(value) ? value.length > 0 : Boolean(value);
  const compared = comparison(nodes, around);
  if (compared !== undefined) return compared;
  const differs = splitAt(nodes, '!=');
  if (differs && !splitAt(nodes, 'AND', 'OR')) return !around.assume(differs.map(textOf).join(' = = '));
  return around.assume(textOf(nodes));
}

function called(name: string, list: Node[], around: Surroundings): Value {
  const call: Call = { kind: 'call', name, args: [], named: {} };
  for (const [first, ...rest] of commaList(list)) {
    if (first?.kind === 'word' && rest[0]?.key === '=' && rest[1]?.key !== '=')
      call.named[first.text] = worked(rest.slice(1), around);
    else if (first) call.args.push(worked([first, ...rest], around));
  }
  const [first, second] = call.args;
  if (name === 'ref' && call.args.every(isScalar))
    return { kind: 'relation', key: around.relation(String(second ?? first)) };
  if (name === 'source' && isScalar(first) && isScalar(second))
    return { kind: 'relation', key: around.relation(String(second), String(first)) };
  if (name === 'adapter.quote' && typeof first === 'string') return quote(first);
  const [from, to] = second === undefined ? [0, first] : [first, second];
  if (
    name === 'range' &&
    typeof from === 'number' &&
    typeof to === 'number' &&
    call.args.length < 3 &&
    to - from <= 500
  )
    return Array.from({ length: to - from }, (_, index) => from + index);
  const owner = around.variables.get(name.replace(/\.items$/, ''));
  return name.endsWith('.items') && isKind(owner, 'dict') ? owner.entries : (columnsListed(call, around) ?? call);
}

function filtered(value: Value, [filter, list]: Node[], around: Surroundings): Value | undefined {
  if (typeof value === 'string' && filter?.key === 'LOWER') return value.toLowerCase();
  if (typeof value === 'string' && filter?.key === 'UPPER') return value.toUpperCase();
  const separator = list?.kind === 'group' ? worked(list.nodes, around) : '';
  const isJoin = filter?.key === 'JOIN' && Array.isArray(value) && value.every(isScalar) && isScalar(separator);
  return isJoin ? value.join(String(separator)) : undefined;
}

function literal(node: Node, around: Surroundings): Value | undefined {
  if (node.kind === 'string' || node.kind === 'quoted') return unquoted(node.text);
  if (node.kind === 'number') return /^\d+$/.test(node.text) ? Number(node.text) : node.text;
  if (node.kind !== 'group') return { TRUE: true, FALSE: false, NONE: '' }[node.key];
  const entries = commaList(node.nodes);
  if (node.key === '(' && entries.length === 1) return worked(node.nodes, around);
  if (node.key !== '{') return entries.map((entry) => worked(entry, around));
  const pairs = entries.map((entry) => (splitAt(entry, ':') ?? [[], []]).map((side) => worked(side, around)));
  return { kind: 'dict', entries: pairs as [Value, Value][] };
}

function combined(nodes: Node[], around: Surroundings): Value | undefined {
  const choice = splitAt(nodes, 'IF');
  if (choice) {
    const [condition, otherwise] = splitAt(choice[1], 'ELSE') ?? [choice[1]];
    return truthOf(condition, around) ? worked(choice[0], around) : otherwise ? worked(otherwise, around) : '';
  }
  const joined = splitAt(nodes, '~', '+');
  const [left, right] = joined?.map((side) => worked(side, around)) ?? [];
  if (Array.isArray(left) && Array.isArray(right)) return [...left, ...right];
  if (typeof left === 'number' && typeof right === 'number' && !splitAt(nodes, '~')) return left + right;
  if (joined) return isScalar(left) && isScalar(right) ? `${left}${right}` : undefined;
  const piped = splitAt(nodes, '|');
  return piped && filtered(worked(piped[0], around), piped[1], around);
}

function worked(nodes: Node[], around: Surroundings): Value {
  const [first] = nodes;
  const last = nodes.at(-1);
  const isCall = nodes.length > 1 && last?.kind === 'group' && last.key === '(';
  const path = isCall ? nodes.slice(0, -1) : nodes;
  const isPath = path.every((node, index) => (index % 2 ? node.key === '.' : node.kind === 'word'));
  const name = isPath ? textOf(path).replaceAll(' ', '') : '';
  if (name && isCall) return called(name, last.nodes, around);
  const found =
    around.variables.get(name.replace(/\.(name|column)$/, '')) ??
    (first && nodes.length === 1 ? literal(first, around) : combined(nodes, around));
  if (found !== undefined) return found;
  const code = textOf(nodes);
  return {
    kind: 'unknown',
    code,
    uses: (code.match(/\w+/g) ?? []).flatMap((word) => around.variables.get(word) ?? []),
  };
}

function tokensOf(code: string): Node[] {
  const nodes = tryReading(() => tokenize(code));
  return nodes instanceof Unreadable ? [] : nodes;
}

export function evaluate(code: string, around: Surroundings): Value {
  const nodes = tokensOf(code);
  return nodes.length > 0 ? worked(nodes, around) : { kind: 'unknown', code, uses: [] };
}

export function isTrue(code: string, around: Surroundings): boolean {
  const nodes = tokensOf(code);
  return nodes.length > 0 ? truthOf(nodes, around) : around.assume(code);
}

/** Whether a value is, or is made from, a table. */
export function involvesRelation(value: Value): boolean {
  return /"kind":"relation"|\b(ref|source) \(|"name":"(ref|source)"|\bthis\b|get_\w*relation/.test(
    JSON.stringify(value),
  );
}
