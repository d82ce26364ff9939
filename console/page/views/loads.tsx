import type { VNode } from 'preact';
import { useFreshQuery } from '../api.ts';
import { Answer, Refresh } from '../parts/answer.tsx';
import { Empty, Heading } from '../parts/layout.tsx';
import { LoadGrid } from '../parts/records.tsx';
import { choice, navigate, pageParam, param, urls } from '../router.ts';
import { Chips, StatusTabs } from './filters.tsx';

const STATUSES = ['loaded', 'held', 'failed', 'waiting', 'duplicate', 'skipped', 'unloaded'] as const;

function search(event: SubmitEvent): void {
  event.preventDefault();
  const file = String(new FormData(event.target as HTMLFormElement).get('file')).trim();
  navigate(urls.here({ file, page: undefined }));
}

export function LoadsPage(): VNode {
  const [feed, day, file, change] = ['feed', 'day', 'file', 'change'].map(param);
  const filter = {
    feed,
    day,
    file,
    change,
    open: param('show') === 'unresolved' || undefined,
    status: choice('status', STATUSES),
  };
  const query = useFreshQuery('loads', { ...filter, page: pageParam() });
  const nothing = Object.values(filter).some(Boolean) ? (
    <Empty title="No load matches">
      <a href={urls.loads()}>Show all loads</a>
    </Empty>
  ) : (
    <Empty title="No file has been loaded yet">
      Load a folder of files with <code>driftline load DIR</code>.
    </Empty>
  );
  return (
    <>
      <Heading title="Loads">
        <form onSubmit={search}>
          <input type="search" name="file" aria-label="Filter by file name" placeholder="Filter by file…" />
        </form>
        <Refresh query={query} />
      </Heading>
      <StatusTabs statuses={STATUSES} />
      <Chips names={['feed', 'day', 'file', 'change', 'show']} />
      <Answer to={query}>{(loads) => (loads.total > 0 ? <LoadGrid loads={loads} /> : nothing)}</Answer>
    </>
  );
}
