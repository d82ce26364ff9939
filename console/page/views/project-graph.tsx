import type { VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import type { ProjectGraph, ProjectNode } from '../../server/graph.ts';
import { useFreshQuery } from '../api.ts';
import { counted, visible } from '../format.ts';
import { Answer, Refresh } from '../parts/answer.tsx';
import { Lineage } from '../parts/deferred.tsx';
import type { GraphNode } from '../parts/graph.tsx';
import { Empty, Heading } from '../parts/layout.tsx';
import { navigate, param, urls } from '../router.ts';

function nodeOf({ key, name, kind, reads, feed, held }: ProjectNode): GraphNode {
  const own = feed ? urls.feed(feed) : kind.startsWith('dbt ') ? undefined : urls.table(name);
  const href = held ? urls.changes({ status: 'pending', table: name }) : own;
  return { name: key, label: name, kind, reads, state: held ? 'pending' : undefined, href };
}

function Drawing({ nodes, apart }: ProjectGraph): VNode {
  return (
    <>
      {nodes.length > 0 ? (
        <Lineage nodes={nodes.map(nodeOf)} tall />
      ) : (
        <Empty title="There is nothing to draw yet">Feeds, their tables and the views that read them show here.</Empty>
      )}
      {apart > 0 && (
        <p class="muted">
          Not drawn: {counted(apart, 'object')} with no connections.{' '}
          <a class="inset" href="/tables">
            See all tables
          </a>
        </p>
      )}
    </>
  );
}

export function GraphPage(): VNode {
  const feed = param('feed');
  const query = useFreshQuery('graph', { feed });
  useEffect(Lineage.prepare, []);
  return (
    <>
      <Heading title="Graph">
        <select
          aria-label="Draw only what one feed reaches"
          value={feed ?? ''}
          onChange={(event) => navigate(urls.here({ feed: event.currentTarget.value }))}
        >
          <option value="">The whole project</option>
          {query.data?.feeds.map((name) => (
            <option key={name} value={name}>
              {visible(name)}
            </option>
          ))}
        </select>
        <Refresh query={query} />
      </Heading>
      <Answer to={query}>{(graph) => <Drawing {...graph} />}</Answer>
    </>
  );
}
