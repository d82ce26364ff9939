// The rules for imports that docs/development.md describes. dependency-cruiser needs the compiler API of TypeScript 6.
import path from 'node:path';
import { TABLES } from '../src/ledger/tables.ts';

/** From the bottom up. */
const LAYERS: Record<string, string[]> = {
  model: ['src/model/'],
  pure: ['src/sql/', 'src/schema/', 'src/formats/', 'src/feeds/', 'src/wording/'],
  stores: ['src/queue/', 'src/ledger/', 'src/adapters/'],
  checks: ['src/checks/'],
  propagate: ['src/propagate/'],
  load: ['src/load/'],
  project: ['src/project/'],
  hosts: ['src/hosts/', 'lambdas/', 'cdk/', 'console/'],
};

/** A query holds expressions, and an expression may hold a query. */
const GRAMMAR = /^src\/adapters\/duckdb\/sql\/grammar\//;

type Graph = Map<string, string[]>;

/** The project's own files that a file imports, types and `import()` included. */
export function importsOf(file: string, text: string): string[] {
  const found = text.matchAll(/\b(?:from|import)\s*\(?\s*'(\.[^']*\.tsx?)'/g);
  return [...new Set([...found].map(([, target = '']) => path.posix.join(path.posix.dirname(file), target)))];
}

function layerOf(file: string): string | undefined {
  return Object.keys(LAYERS).find((layer) => LAYERS[layer]?.some((folder) => file.startsWith(folder)));
}

function faultOf(file: string, target: string): string | undefined {
  const [from = '', to = ''] = [layerOf(file), layerOf(target)];
  const order = Object.keys(LAYERS);
  if (order.indexOf(to) > order.indexOf(from)) return `that points up from ${from} to ${to}`;
  if (target.startsWith('src/adapters/') && from !== 'hosts' && !file.startsWith('src/adapters/'))
    return 'only a host may choose an adapter';
  if (to === 'propagate' && from !== to && target !== 'src/propagate/index.ts') return 'enter propagate by its index';
  return undefined;
}

function cyclesIn(graph: Graph): string[][] {
  const cycles: string[][] = [];
  const done = new Set<string>();
  const visit = (node: string, trail: string[]): void => {
    if (trail.includes(node)) cycles.push([...trail.slice(trail.indexOf(node)), node]);
    if (done.has(node) || trail.includes(node)) return;
    for (const target of graph.get(node) ?? []) visit(target, [...trail, node]);
    done.add(node);
  };
  for (const node of graph.keys()) visit(node, []);
  return cycles;
}

/** A path's folders and file. The folders in `src/` count as neighbours of `console/`, `lambdas/` and `cdk/`. */
function partsOf(file: string): string[] {
  return file.split(/(?<!^src\/)(?<=\/)/);
}

/**
 * The cycles among the entries of any folder, each entry being a loose file or a subfolder with all that is in it. Every
 * cycle among files is one of these, in the innermost folder that holds them all.
 */
function tanglesIn(graph: Graph): string[] {
  const entries: Graph = new Map();
  const examples = new Map<string, string>();
  for (const [file, targets] of graph) {
    for (const target of targets) {
      const [own, other] = [partsOf(file), partsOf(target)];
      const depth = own.findIndex((part, index) => part !== other[index]) + 1;
      const [from, to] = [own.slice(0, depth).join(''), other.slice(0, depth).join('')];
      if (examples.has(`${from} ${to}`) || (GRAMMAR.test(file) && GRAMMAR.test(target))) continue;
      examples.set(`${from} ${to}`, `${file} imports ${target}`);
      entries.set(from, [...(entries.get(from) ?? []), to]);
    }
  }
  return cyclesIn(entries).map((cycle) => {
    const imports = cycle.slice(1).map((to, index) => examples.get(`${cycle[index]} ${to}`));
    return `A cycle: ${cycle.join(' → ')}, since ${imports.join(', and ')}.`;
  });
}

export function faultsIn(graph: Graph): string[] {
  const wrong = [...graph].flatMap(([file, targets]) => {
    if (!layerOf(file)) return [`${file} is in no layer.`];
    return targets.flatMap((target) => {
      const fault = faultOf(file, target);
      return fault ? [`${file} imports ${target}: ${fault}.`] : [];
    });
  });
  return [...wrong, ...tanglesIn(graph)];
}

/** The ways to name a ledger table in code. A message may still tell people which table to look in. */
const NAMING = new RegExp(
  [
    "ledger/tables\\.ts'",
    "(?:[dD]ialect,\\s+|ownTable\\(|name: |LIKE )'(?:TABLE)'",
    '\\b(?:FROM|JOIN|INTO|UPDATE) (?:"?DRIFTLINE"?|\\$\\{[^}]*OWN_SCHEMA[^}]*\\})\\."?(?:TABLE)\\b',
  ]
    .join('|')
    .replaceAll('TABLE', Object.keys(TABLES).join('|')),
  'g',
);

/** Where a file outside `src/ledger/` names one of its tables. */
export function trespassesIn(file: string, text: string): string[] {
  if (file.startsWith('src/ledger/')) return [];
  return [...text.matchAll(NAMING)].map(([found]) => `${file} has ${found}: only src/ledger names its tables.`);
}
