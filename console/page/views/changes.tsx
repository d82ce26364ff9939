import type { VNode } from 'preact';
import { useFreshQuery } from '../api.ts';
import { Answer, Refresh } from '../parts/answer.tsx';
import { Empty, Heading } from '../parts/layout.tsx';
import { ChangeGrid } from '../parts/records.tsx';
import { choice, pageParam, param, urls } from '../router.ts';
import { Chips, StatusTabs } from './filters.tsx';

const STATUSES = ['pending', 'applied', 'rejected', 'rolled_back', 'failed'] as const;

export function ChangesPage(): VNode {
  const status = choice('status', STATUSES);
  const table = param('table');
  const query = useFreshQuery('changes', { status, table, page: pageParam() });
  const nothing =
    status || table ? (
      <Empty title="No change matches">
        <a href={urls.changes()}>Show all changes</a>
      </Empty>
    ) : (
      <Empty title="No schema has changed">
        A change is recorded when a file’s columns drift, or when a scan finds that a table was altered.
      </Empty>
    );
  return (
    <>
      <Heading title="Changes">
        <Refresh query={query} />
      </Heading>
      <StatusTabs statuses={STATUSES} />
      <Chips names={['table']} />
      <Answer to={query}>{(changes) => (changes.total > 0 ? <ChangeGrid changes={changes} /> : nothing)}</Answer>
    </>
  );
}
