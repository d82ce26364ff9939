import { Graph, layout, type Point } from '@dagrejs/dagre';

export interface Drawing {
  size: Point;
  /** Every box has this size. */
  box: Point;
  centres: Map<string, Point>;
  edges: { from: string; to: string; path: string }[];
}

const MARGIN = 20;
const BOX_HEIGHT = 46;

/** The axis along which data flows. */
type Flow = keyof Point;

function curveThrough(points: Point[], flow: Flow): string {
  const spelled = ({ x, y }: Point): string => `${x} ${y}`;
  const parts = points.map((point, index) => {
    const last = points[index - 1];
    if (!last) return `M${spelled(point)}`;
    const middle = { [flow]: (last[flow] + point[flow]) / 2 };
    return `C${[{ ...last, ...middle }, { ...point, ...middle }, point].map(spelled).join(' ')}`;
  });
  return parts.join('');
}

/** The length of the longest path to each node, so that all feeds stand in one column, and their tables in the next. */
function depthsOf(pairs: { from: string; to: string }[]): (name: string) => number {
  const known = new Map<string, number>();
  return function depth(name): number {
    if (!known.has(name)) {
      // Set first, so that a circle ends.
      known.set(name, 0);
      known.set(name, Math.max(0, ...pairs.filter(({ to }) => to === name).map(({ from }) => depth(from) + 1)));
    }
    return known.get(name) ?? 0;
  };
}

export function draw(nodes: { name: string; reads: string[] }[], flow: Flow): Drawing {
  const graph = new Graph();
  graph.setGraph({
    ...(flow === 'x' ? { rankdir: 'LR', ranksep: 56 } : { rankdir: 'TB', ranksep: 32 }),
    ranker: 'tight-tree',
    align: 'UL',
    nodesep: 12,
    edgesep: 8,
    marginx: MARGIN,
    marginy: MARGIN,
  });
  const box = { x: Math.min(280, Math.max(200, ...nodes.map(({ name }) => name.length * 7.3 + 48))), y: BOX_HEIGHT };
  for (const { name } of nodes) graph.setNode(name, { width: box.x, height: box.y });
  const pairs = nodes.flatMap(({ name, reads }) =>
    reads.filter((from) => graph.hasNode(from)).map((from) => ({ from, to: name })),
  );
  const depth = depthsOf(pairs);
  for (const { from, to } of pairs) graph.setEdge(from, to, { minlen: Math.max(1, depth(to) - depth(from)) });
  layout(graph);

  const side = (centre: Point, which: number): Point => ({ ...centre, [flow]: centre[flow] + (which * box[flow]) / 2 });
  const edges = pairs.map(({ from, to }) => {
    // Of the bends, every second lies in a rank of boxes, where the edge must run straight to pass between them.
    const bends = (graph.edge(from, to).points as Point[]).slice(1, -1).filter((_, index) => index % 2 === 1);
    const straight = bends.flatMap((bend) => [side(bend, -1), side(bend, 1)]);
    return { from, to, path: curveThrough([side(graph.node(from), 1), ...straight, side(graph.node(to), -1)], flow) };
  });
  const { width, height } = graph.graph();
  return {
    size: { x: width, y: height },
    box,
    centres: new Map(nodes.map(({ name }) => [name, graph.node(name)])),
    edges,
  };
}
