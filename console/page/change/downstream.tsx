import type { VNode } from 'preact';
import type { Change, ObjectPlan } from '../../../src/model/records.ts';
import { visible } from '../format.ts';
import { Lineage } from '../parts/deferred.tsx';
import type { GraphNode } from '../parts/graph.tsx';
import { Icon } from '../parts/icon.tsx';
import { Empty, Section } from '../parts/layout.tsx';
import { usePaging } from '../parts/pager.tsx';
import { type Fate, STATES } from '../parts/status.tsx';
import { param, urls } from '../router.ts';
import { byNeed, fateOf, fateUnder } from './choices.ts';
import { Workbench, type WorkbenchProps } from './workbench.tsx';

interface DownstreamProps extends Omit<WorkbenchProps, 'object' | 'fate'> {
  change: Change;
  objects: ObjectPlan[];
}

/** A graph of more objects than this is hard to read, so it starts with only those around the chosen one. */
const DRAWN_WHOLE = 25;

/** Everything on the way to an object, and what reads it directly. `nodes` are in dependency order. */
function around(nodes: GraphNode[], chosen: string): GraphNode[] {
  const leading = new Set([chosen]);
  for (const { name, reads } of nodes.toReversed())
    if (leading.has(name)) for (const source of reads) leading.add(source);
  return nodes.filter(({ name, reads }) => leading.has(name) || reads.includes(chosen));
}

export function Downstream({ change, objects, ...bench }: DownstreamProps): VNode {
  const ordered = byNeed(objects, change.objects);
  const selected = ordered.find(({ name }) => name === param('object')) ?? ordered[0];
  const [listed, pager] = usePaging(ordered, 12, selected && ordered.indexOf(selected));
  if (!selected) {
    return (
      <Section title="Downstream">
        <Empty title={`No view or dynamic table read ${visible(change.table)} when this was planned`} />
      </Section>
    );
  }

  const fate = (object: ObjectPlan): Fate => fateUnder(change.status, fateOf(object, bench.choices));
  const hrefOf = ({ name }: ObjectPlan): string => urls.here({ object: name });
  const nodes = [
    { name: change.table, kind: 'table', reads: [], href: urls.table(change.table) },
    ...objects.map((object) => {
      const { name, kind = 'view', reads = [change.table] } = object;
      return { name, kind, reads, state: fate(object), href: hrefOf(object) };
    }),
  ];
  const isLarge = objects.length > DRAWN_WHOLE;
  const isWhole = !isLarge || param('graph') === 'all';
  const scope = isLarge && (
    <a href={urls.here({ graph: isWhole ? undefined : 'all' })}>
      {isWhole ? 'Draw only around the chosen object' : `Draw all ${objects.length}`}
    </a>
  );
  const fates = ordered.map(fate);
  const tally = [...new Set(fates)].map((one) => {
    const [label, tone, icon] = STATES[one];
    return (
      <span key={one} class={`status ${tone}`}>
        <Icon name={icon} />
        {label}: {fates.filter((other) => other === one).length}
      </span>
    );
  });
  // Once a change is applied, only what it left for a person can still be given DDL.
  const choose =
    bench.isOpen || change.objects.some(({ name, action }) => name === selected.name && action === 'needs_review')
      ? bench.choose
      : undefined;

  return (
    <Section title="Downstream" aside={[...tally, scope]}>
      <Lineage nodes={isWhole ? nodes : around(nodes, selected.name)} selected={selected.name} />
      <div class="card objects">
        <nav aria-label="Objects downstream">
          {listed.map((object) => {
            const [label, tone, icon] = STATES[fate(object)];
            return (
              <a
                key={object.name}
                href={hrefOf(object)}
                title={visible(object.name)}
                aria-current={object === selected ? 'true' : undefined}
              >
                <span class={`status ${tone}`}>
                  <Icon name={icon} />
                </span>
                <code class="clip">{visible(object.name)}</code>
                <span class="unseen">{label}</span>
              </a>
            );
          })}
          {pager}
        </nav>
        <Workbench key={selected.name} {...bench} object={selected} fate={fate(selected)} choose={choose} />
      </div>
    </Section>
  );
}
