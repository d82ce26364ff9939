import type { VNode } from 'preact';
import { useFreshQuery } from '../api.ts';
import { Answer, Refresh } from '../parts/answer.tsx';
import { FirstFile } from '../parts/first-file.tsx';
import { Heading } from '../parts/layout.tsx';
import { dayParam, pageParam } from '../router.ts';
import { Decisions } from './decisions.tsx';
import { Feeds } from './feeds.tsx';
import { Health } from './health.tsx';

export function OverviewPage(): VNode {
  const query = useFreshQuery('overview', { page: pageParam(), until: dayParam('until') });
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
            {overview.hasLoads || overview.pending.total > 0 ? (
              <Decisions overview={overview} reload={reload} />
            ) : (
              <FirstFile />
            )}
            <Health overview={overview} queue={queue} />
            {overview.feeds.total > 0 && <Feeds {...overview} />}
          </>
        )}
      </Answer>
    </>
  );
}
