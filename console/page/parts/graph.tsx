import type { Point } from '@dagrejs/dagre';
import type { VNode } from 'preact';
import { useEffect, useMemo, useRef } from 'preact/hooks';
import { grouped, visible } from '../format.ts';
import { useNarrow } from '../narrow.ts';
import { draw } from './graph-layout.ts';
import { Icon, type IconName } from './icon.tsx';
import { STATES, type State } from './status.tsx';

export interface GraphNode {
  name: string;
  /** What is written on it, if not its name. */
  label?: string;
  kind: string;
  reads: string[];
  state?: State;
  /** Absent for what is not in the warehouse, such as a dbt exposure. */
  href?: string;
}

/** Laying out more would take seconds. */
const MAX_NODES = 250;

const ICONS: Record<string, IconName> = { feed: 'feed', view: 'view', 'materialized view': 'view' };

/** The first node is scrolled into view, unless another is selected. Those that matter least come last. */
export function Graph({
  nodes: all,
  selected,
  tall,
}: {
  nodes: GraphNode[];
  selected?: string;
  tall?: boolean;
}): VNode {
  const nodes = all.slice(0, MAX_NODES);
  const shape = JSON.stringify(nodes.map(({ name, reads }) => [name, reads]));
  const flow = useNarrow() && !tall ? 'y' : 'x';
  const { size, box, centres, edges } = useMemo(() => draw(nodes, flow), [shape, flow]);
  const frame = useRef<HTMLDivElement>(null);

  useEffect(() => {
    const [view, centre] = [frame.current, centres.get(selected ?? nodes[0]?.name ?? '')];
    if (!view || !centre) return;
    const into = (now: number, middle: number, half: number, room: number): number =>
      middle - half >= now && middle + half <= now + room ? now : middle - room / 2;
    view.scrollTo(
      into(view.scrollLeft, centre.x, box.x / 2, view.clientWidth),
      into(view.scrollTop, centre.y, box.y / 2, view.clientHeight),
    );
  }, [centres, selected]);

  return (
    <div class="card">
      <div class={tall ? 'graph tall' : 'graph'} ref={frame}>
        <div class="canvas" style={{ width: `${size.x}px`, height: `${size.y}px` }}>
          <svg width={size.x} height={size.y} aria-hidden="true">
            {edges.map(({ from, to, path }) => (
              <path key={`${from} ${to}`} d={path} class={from === selected || to === selected ? 'on' : undefined} />
            ))}
          </svg>
          {nodes.map(({ name, label: written = name, kind, reads, state, href }) => {
            const { x, y } = centres.get(name) as Point;
            const [label, tone, icon] = state ? STATES[state] : ([undefined, 'quiet', ICONS[kind] ?? 'table'] as const);
            return (
              <a
                key={name}
                href={href}
                class={`node ${tone} ${state ?? ''} ${reads.length === 0 ? 'root' : ''}`}
                title={visible(reads.length > 0 ? `${name} reads ${reads.join(', ')}` : name)}
                aria-current={name === selected ? 'true' : undefined}
                style={{
                  left: `${x - box.x / 2}px`,
                  top: `${y - box.y / 2}px`,
                  width: `${box.x}px`,
                  height: `${box.y}px`,
                }}
              >
                <Icon name={icon} />
                <code class="clip">{visible(written)}</code>
                <small class="clip">{label ? `${label} · ${kind}` : kind}</small>
              </a>
            );
          })}
        </div>
      </div>
      {all.length > nodes.length && (
        <p class="pager">
          The nearest {MAX_NODES} of {grouped(all.length)} objects are drawn.{' '}
          {tall ? 'Choose a feed to see its part.' : 'driftline lineage lists them all.'}
        </p>
      )}
    </div>
  );
}
