import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { useFreshQuery, useQuery } from '../api.ts';
import { visible } from '../format.ts';
import { Answer, Refresh } from '../parts/answer.tsx';
import { FirstFile } from '../parts/first-file.tsx';
import { Empty, Heading } from '../parts/layout.tsx';
import { LoadGrid } from '../parts/records.tsx';
import { choice, dayParam, navigate, pageParam, param, urls } from '../router.ts';
import { Chips, StatusTabs } from './filters.tsx';

const STATUSES = ['loaded', 'held', 'failed', 'waiting', 'duplicate', 'skipped', 'unloaded'] as const;

/** Nothing is asked before Enter or the button, since each answer queries the warehouse. */
function Filters(): VNode {
  const feeds = useQuery('feeds', {}).data ?? [];
  const [feed, setFeed] = useState(param('feed'));
  const submit = (event: SubmitEvent): void => {
    event.preventDefault();
    const given = [...new FormData(event.target as HTMLFormElement)].map(([name, value]) => [
      name,
      String(value).trim(),
    ]);
    navigate(urls.here({ ...Object.fromEntries(given), page: undefined }));
  };
  return (
    <form class="filters" onSubmit={submit}>
      <label class="field">
        File or load id
        <input type="search" name="file" defaultValue={param('file')} />
      </label>
      <label class="field">
        Feed
        <select name="feed" value={feed ?? ''} onChange={(event) => setFeed(event.currentTarget.value)}>
          <option value="">All</option>
          {[...new Set([...(feed ? [feed] : []), ...feeds])].map((name) => (
            <option key={name} value={name}>
              {visible(name)}
            </option>
          ))}
        </select>
      </label>
      <label class="field">
        Arrived on (UTC)
        <input type="date" name="day" max="9999-12-31" defaultValue={dayParam('day')} />
      </label>
      <button type="submit" class="button">
        Filter
      </button>
    </form>
  );
}

export function LoadsPage(): VNode {
  const [feed, file, change] = ['feed', 'file', 'change'].map(param);
  const filter = {
    feed,
    day: dayParam('day'),
    sender: param('sender'),
    file,
    change,
    open: choice('show', ['unresolved', 'unusual']),
    status: choice('status', STATUSES),
  };
  const query = useFreshQuery('loads', { ...filter, page: pageParam() });
  const nothing = Object.values(filter).some(Boolean) ? (
    <Empty title="No load matches">
      <a href={urls.loads()}>Show all loads</a>
    </Empty>
  ) : (
    <FirstFile />
  );
  return (
    <>
      <Heading title="Loads">
        <Refresh query={query} />
      </Heading>
      <Filters key={location.search} />
      <StatusTabs statuses={STATUSES} />
      <Chips names={['sender', 'change', 'show']} />
      <Answer to={query}>{(loads) => (loads.total > 0 ? <LoadGrid loads={loads} /> : nothing)}</Answer>
    </>
  );
}
