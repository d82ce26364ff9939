import { Graph as Layout, layout, type Point } from '@dagrejs/dagre';
import type { VNode } from 'preact';
import { useEffect, useMemo, useRef } from 'preact/hooks';
import { grouped, visible } from '../format.ts';
import { Icon } from './icon.tsx';
import { STATES, type State } from './status.tsx';

export interface GraphNode {
  name: string;
  kind: string;
  reads: string[];
  state?: State;
  href: string;
}

interface Box extends Point {
  width: number;
}

interface Drawing {
  width: number;
  height: number;
  boxes: Map<string, Box>;
  edges: { from: string; to: string; path: string }[];
}

const HEIGHT = 46;
const MARGIN = 20;
/** Laying out more would take seconds. */
const MAX_NODES = 250;

function curveThrough(points: Point[]): string {
  return points
    .map(({ x, y }, index) => {
      const last = points[index - 1];
      return last ? `C${(last.x + x) / 2} ${last.y} ${(last.x + x) / 2} ${y} ${x} ${y}` : `M${x} ${y}`;
    })
    .join('');
}

function draw(nodes: GraphNode[]): Drawing {
  const graph = new Layout();
  graph.setGraph({
    rankdir: 'LR',
    align: 'UL',
    nodesep: 12,
    edgesep: 8,
    ranksep: 56,
    marginx: MARGIN,
    marginy: MARGIN,
  });
  const width = Math.min(280, Math.max(200, ...nodes.map(({ name }) => name.length * 7.3 + 48)));
  for (const { name } of nodes) graph.setNode(name, { width, height: HEIGHT });
  const pairs = nodes.flatMap(({ name, reads }) =>
    reads.filter((from) => graph.hasNode(from)).map((from) => ({ from, to: name })),
  );
  for (const { from, to } of pairs) graph.setEdge(from, to, {});
  layout(graph);

  const boxes = new Map(nodes.map(({ name }) => [name, graph.node(name) as Box]));
  const side = (name: string, which: 1 | -1): Point => ({
    x: graph.node(name).x + (which * width) / 2,
    y: graph.node(name).y,
  });
  const edges = pairs.map(({ from, to }) => {
    // Of the bends, every second lies in a column of boxes, where the edge must run level to pass between them.
    const bends = (graph.edge(from, to).points as Point[]).slice(1, -1).filter((_, index) => index % 2 === 1);
    const level = bends.flatMap(({ x, y }) => [-1, 1].map((which) => ({ x: x + (which * width) / 2, y })));
    return { from, to, path: curveThrough([side(from, 1), ...level, side(to, -1)]) };
  });
  return { width: graph.graph().width, height: graph.graph().height, boxes, edges };
}

/** A table, which comes first, and what is downstream of it, in dependency order. */
export function Graph({ nodes: all, selected }: { nodes: GraphNode[]; selected?: string }): VNode {
  const nodes = all.slice(0, MAX_NODES);
  const shape = JSON.stringify(nodes.map(({ name, reads }) => [name, reads]));
  const { width, height, boxes, edges } = useMemo(() => draw(nodes), [shape]);
  const frame = useRef<HTMLDivElement>(null);

  useEffect(() => {
    const [view, box] = [frame.current, boxes.get(selected ?? nodes[0]?.name ?? '')];
    if (!view || !box) return;
    const into = (now: number, middle: number, half: number, room: number): number =>
      Math.min(Math.max(now, middle + half + MARGIN - room), middle - half - MARGIN);
    view.scrollTo(
      into(view.scrollLeft, box.x, box.width / 2, view.clientWidth),
      into(view.scrollTop, box.y, HEIGHT / 2, view.clientHeight),
    );
  }, [boxes, selected]);

  return (
    <div class="card">
      <div class="graph" ref={frame}>
        <div class="canvas" style={{ width: `${width}px`, height: `${height}px` }}>
          <svg width={width} height={height} aria-hidden="true">
            {edges.map(({ from, to, path }) => (
              <path key={`${from} ${to}`} d={path} class={from === selected || to === selected ? 'on' : undefined} />
            ))}
          </svg>
          {nodes.map(({ name, kind, reads, state, href }) => {
            const { x, y, width: wide } = boxes.get(name) as Box;
            const [label, tone, icon] = state ? STATES[state] : ([undefined, 'quiet', 'table'] as const);
            return (
              <a
                key={name}
                href={href}
                class={`node ${tone} ${state ?? ''} ${reads.length === 0 ? 'root' : ''}`}
                title={visible(reads.length > 0 ? `${name} reads ${reads.join(', ')}` : name)}
                aria-current={name === selected ? 'true' : undefined}
                style={{
                  left: `${x - wide / 2}px`,
                  top: `${y - HEIGHT / 2}px`,
                  width: `${wide}px`,
                  height: `${HEIGHT}px`,
                }}
              >
                <Icon name={icon} />
                <code class="clip">{visible(name)}</code>
                <small class="clip">{label ? `${label} · ${kind}` : kind}</small>
              </a>
            );
          })}
        </div>
      </div>
      {all.length > nodes.length && (
        <p class="pager">
          The nearest {MAX_NODES} of {grouped(all.length)} objects are drawn. driftline lineage lists them all.
        </p>
      )}
    </div>
  );
}
