// The rules for imports that docs/development.md describes. dependency-cruiser needs the compiler API of TypeScript 6.
import path from 'node:path';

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
const GRAMMARS = /^src\/adapters\/duckdb\/sql\/grammar\//;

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

function cyclesIn(graph: Graph): string[] {
  const cycles: string[] = [];
  const done = new Set<string>();
  const visit = (file: string, trail: string[]): void => {
    if (trail.includes(file)) cycles.push(`A cycle: ${[...trail.slice(trail.indexOf(file)), file].join(' → ')}`);
    if (done.has(file) || trail.includes(file)) return;
    for (const target of graph.get(file) ?? []) visit(target, [...trail, file]);
    done.add(file);
  };
  for (const file of graph.keys()) visit(file, []);
  return cycles;
}

/** The graph with each grammar as one node, so that its own recursion is no cycle. */
function folded(graph: Graph): Graph {
  const nodeOf = (file: string): string => (GRAMMARS.test(file) ? path.posix.dirname(file) : file);
  const result: Graph = new Map();
  for (const [file, targets] of graph) {
    const node = nodeOf(file);
    result.set(node, [...(result.get(node) ?? []), ...targets.map(nodeOf).filter((target) => target !== node)]);
  }
  return result;
}

export function faultsIn(graph: Graph): string[] {
  const wrong = [...graph].flatMap(([file, targets]) => {
    if (!layerOf(file)) return [`${file} is in no layer.`];
    return targets.flatMap((target) => {
      const fault = faultOf(file, target);
      return fault ? [`${file} imports ${target}: ${fault}.`] : [];
    });
  });
  return [...wrong, ...cyclesIn(folded(graph))];
}
