import type { VNode } from 'preact';
import { useFreshQuery } from '../api.ts';
import { Answer, Refresh } from '../parts/answer.tsx';
import { Empty, Heading } from '../parts/layout.tsx';
import { pageParam, param } from '../router.ts';
import { Decisions } from './decisions.tsx';
import { Feeds } from './feeds.tsx';
import { Health } from './health.tsx';

export function OverviewPage(): VNode {
  const query = useFreshQuery('overview', { page: pageParam(), until: param('until') });
  const queue = useFreshQuery('queue', {});
  const reload = (): void => {
    query.reload();
    queue.reload();
  };
  return (
    <>
      <Heading title="Overview">
        <Refresh query={{ ...query, reload }} />
      </Heading>
      <Answer to={query}>
        {(overview) => (
          <>
            <Decisions overview={overview} reload={reload} />
            <Health overview={overview} queue={queue} />
            {overview.feeds.total > 0 ? (
              <Feeds {...overview} />
            ) : (
              <Empty title="No file has been loaded yet">
                Load a folder of files with <code>driftline load DIR</code>. Each feed then gets a line here.
              </Empty>
            )}
          </>
        )}
      </Answer>
    </>
  );
}
