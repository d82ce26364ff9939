import { diffArrays } from 'diff';
import type { Reading } from '../../sql/resolve/model.ts';
import { expressionsOf } from '../../sql/resolve/model.ts';
import type { Header } from '../../sql/syntax/definition.ts';
import { type Node, normalForm } from '../../sql/syntax/tokens.ts';
import { type Allowance, erasedPlaces, type Fact, meaningOf } from './meaning.ts';
import { type Latitude, newColumnFaults } from './new-columns.ts';

const SHOWN = 4;
const AFTER_TYPE = ['WITH', 'COMMENT', 'MASKING', 'PROJECTION', 'TAG', 'NOT', 'COLLATE'];

export interface Leeway extends Latitude {
  /** The columns whose declared types may change. */
  retyped?: string[];
  inOld?: Allowance;
  inDraft?: Allowance;
}

function shown({ label, span }: Fact, { definition }: Reading): string {
  const text = span ? definition.text.slice(span.start, span.end).replace(/\s+/g, ' ') : '';
  return text ? `${label} \`${text.length > 120 ? `${text.slice(0, 120)}…` : text}\`` : label;
}

function ambiguities({ selects }: Reading): string[] {
  return selects
    .flatMap(expressionsOf)
    .flatMap(({ expression }) => expression.pieces)
    .flatMap((piece) => (piece.kind === 'unbound' && piece.rivals.length > 1 ? [piece.written.path.join('.')] : []));
}

/** How the query's meaning differs, apart from carried columns. Empty if it does not. */
function queryDifferences(old: Reading, draft: Reading, allowed: string[], { inOld, inDraft }: Leeway): string[] {
  const isSame = (a: Fact, b?: Fact): boolean =>
    a.form === b?.form ||
    (a.awaits !== undefined && a.awaits === b?.fills && allowed.includes(a.awaits)) ||
    (a.fills !== undefined && a.fills === b?.blank) ||
    b?.uncast?.test(a.form) === true;
  const [was, is] = [meaningOf(old.root, inOld), meaningOf(draft.root, inDraft)];
  if (was.length === is.length && was.every((fact, index) => isSame(fact, is[index]))) return [];
  const ambiguous = ambiguities(draft).find((name) => !ambiguities(old).includes(name));
  if (ambiguous) return [`the name ${ambiguous} is ambiguous`];
  const parts = diffArrays(was, is, { comparator: isSame });
  const differences = parts.flatMap(({ added, removed, value }, index) => {
    const said = value.slice(0, SHOWN).map((fact) => shown(fact, added ? draft : old));
    const successors = removed && parts[index + 1]?.added ? parts[index + 1]?.value : undefined;
    if (successors) {
      const now = successors.slice(0, SHOWN).map((fact) => shown(fact, draft));
      return `${now}` === `${said}`
        ? `${said.join(', ')} means something else`
        : `${said.join(', ')} becomes ${now.join(', ')}`;
    }
    if (removed) return `it drops ${said.join(', ')}`;
    return added && !parts[index - 1]?.removed ? `it adds ${said.join(', ')}` : [];
  });
  return differences.slice(0, SHOWN);
}

/** Properties one by one, so that their order does not count. */
function settingsOf(nodes: Node[]): string[] {
  const runs: Node[][] = [];
  for (const [index, node] of nodes.entries()) {
    const opens =
      node.kind === 'word' &&
      (nodes[index + 1]?.key === '=' || ['WITH', 'COPY', 'CLUSTER', 'EXECUTE', 'REQUIRE'].includes(node.key));
    if (opens || runs.length === 0) runs.push([]);
    runs.at(-1)?.push(node);
  }
  return runs.map((run) => normalForm(run).replace(/^LAG /, 'TARGET_LAG ')).filter((text) => text !== 'COPY GRANTS');
}

/** The data type that a dynamic table's column list may give a column. */
export function declaredType(properties: Node[]): Node[] {
  const end = properties.findIndex(({ key }) => AFTER_TYPE.includes(key));
  return end < 0 ? properties : properties.slice(0, end);
}

/** How kind, properties and the kept columns' comments, policies and tags differ. */
function headerDifferences(old: Header, draft: Header, exempt: { gone: string[]; retyped: string[] }): string[] {
  const ofColumns = ({ list }: Header): string[] =>
    (list?.entries ?? []).flatMap(({ name, properties }) => {
      const kept = properties.slice(exempt.retyped.includes(name) ? declaredType(properties).length : 0);
      return kept.length === 0 || exempt.gone.includes(name) ? [] : [`${name} ${normalForm(kept)}`];
    });
  const [was, is] = [old, draft].map((header) => [...settingsOf(header.properties), ...ofColumns(header)]) as [
    string[],
    string[],
  ];
  return [
    ...(old.kind === draft.kind ? [] : [`the ${old.kind} becomes a ${draft.kind}`]),
    ...was.filter((setting) => !is.includes(setting)).map((setting) => `it drops \`${setting}\``),
    ...is.filter((setting) => !was.includes(setting)).map((setting) => `it adds \`${setting}\``),
  ];
}

function namesIn({ root }: Reading, allowance: Allowance = {}): { kept: string; erased: string[] } {
  const places = erasedPlaces(root, allowance);
  const names = root.columns.map(({ name }) => name);
  return {
    kept: names.filter((_, place) => !places.has(place)).join(', '),
    erased: names.filter((_, place) => places.has(place)),
  };
}

/** How the object's columns differ from the old ones plus some of `allowed`. */
function columnDifferences(old: Reading, draft: Reading, allowed: string[], leeway: Leeway): string[] {
  const { columns } = draft.root;
  const [was, is] = [namesIn(old, leeway.inOld).kept, namesIn(draft, leeway.inDraft).kept];
  const ofCarried = columns.flatMap(({ name, carried }, index) => {
    if (!carried) return [];
    if (!allowed.includes(carried)) return [`it shows ${carried}, which is to stop at the table`];
    return columns.some((other, at) => at !== index && other.name === name) ? [`it has two columns named ${name}`] : [];
  });
  const faults = [...(was === is ? [] : [`its columns were (${was}) and become (${is})`]), ...ofCarried];
  return faults.length > 0 ? faults : newColumnFaults(old, draft, leeway);
}

/** Every way in which `draft` is not `old` plus or minus the carried columns. */
export function treeDifferences(old: Reading, draft: Reading, allowed: string[], leeway: Leeway = {}): string[] {
  const exempt = { gone: namesIn(old, leeway.inOld).erased, retyped: leeway.retyped ?? [] };
  const inQuery = queryDifferences(old, draft, allowed, leeway);
  return [
    ...headerDifferences(old.definition, draft.definition, exempt),
    ...(inQuery.length > 0 ? inQuery : columnDifferences(old, draft, allowed, leeway)),
  ];
}
