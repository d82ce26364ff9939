import type { VNode } from 'preact';
import type { Load } from '../../../src/model/records.ts';
import type { ChangeSummary } from '../../server/changes.ts';
import type { ListedLoad } from '../../server/loads.ts';
import type { Paged } from '../../server/paging.ts';
import { counted, driftSummary, grouped, sentence, visible } from '../format.ts';
import { urls } from '../router.ts';
import { Grid, type GridColumn } from './grid.tsx';
import { Pager } from './pager.tsx';
import { Status, stateOf, Time } from './status.tsx';

export function FileLink({ load }: { load: Pick<Load, 'id' | 'file'> }): VNode {
  const [, folder, name] = /^(.*\/)?(.*)$/s.exec(load.file) ?? [];
  return (
    <a class="file" href={urls.load(load.id)} title={visible(load.file)}>
      {folder && <span class="clip muted">{visible(folder)}</span>}
      <span class="clip">{visible(name ?? '')}</span>
    </a>
  );
}

export function TableLink({ name }: { name: string }): VNode {
  return <a href={urls.table(name)}>{visible(name)}</a>;
}

export function FeedLink({ feed }: { feed: string }): VNode {
  return <a href={urls.feed(feed)}>{visible(feed)}</a>;
}

const LOAD_COLUMNS: GridColumn<ListedLoad>[] = [
  { title: 'File', class: 'main', cell: (load) => <FileLink load={load} /> },
  {
    title: 'Status',
    cell: (load) => (
      <span class="inline">
        <Status of={stateOf(load)} />
        {load.anomalies.length > 0 && (
          <span class="tag warn" title={load.anomalies.map(({ message }) => visible(message)).join(' ')}>
            Anomaly
          </span>
        )}
      </span>
    ),
  },
  { title: 'Feed', class: 'wide', cell: ({ feed }) => <span class="clip short">{visible(feed)}</span> },
  {
    title: 'Drift',
    class: 'wide muted',
    cell: ({ drift }) => <span class="clip short">{visible(driftSummary(drift))}</span>,
  },
  {
    title: 'Rows',
    class: 'number named',
    cell: (load) => (load.status === 'loaded' ? grouped(load.rowsLoaded) : null),
  },
  {
    title: 'Rejected rows',
    class: 'number named warn',
    cell: ({ rowsRejected }) => (rowsRejected > 0 ? grouped(rowsRejected) : null),
  },
  { title: 'Arrived', class: 'number muted', cell: ({ arrivedAt }) => <Time at={arrivedAt} exact /> },
];

export function LoadGrid({ loads, paged = true }: { loads: Paged<ListedLoad>; paged?: boolean }): VNode {
  return (
    <div class="card">
      <Grid label="Loads" columns={LOAD_COLUMNS} items={loads.items} />
      {paged && <Pager of={loads} />}
    </div>
  );
}

export function changeTitle({ drift, reason, id }: ChangeSummary): string {
  return sentence(driftSummary(drift) || reason || id).slice(0, -1);
}

export function downstreamNote({ status, rewritten, toReview }: ChangeSummary): string {
  if (status !== 'pending' && status !== 'applied') return '';
  const fate = status === 'pending' ? 'to rewrite' : 'rewritten';
  return [toReview > 0 && `${toReview} to review`, rewritten > 0 && `${counted(rewritten, 'object')} ${fate}`]
    .filter(Boolean)
    .join(', ');
}

export function filesNote({ files, fileCount }: ChangeSummary): string {
  const more = fileCount - files.length;
  return `${files.map(visible).join(', ')}${more > 0 ? ` and ${grouped(more)} more` : ''}`;
}

function sourceOf(change: ChangeSummary): VNode {
  const { feed, file, files, fileCount } = change;
  const other = file ? `apply, in ${file}` : feed === undefined ? 'a scan' : `the feed ${feed}`;
  return (
    <span class="inline" title={filesNote(change)}>
      <span class="clip short">{visible(files[0] ?? other)}</span>
      {fileCount > 1 && <span class="tag">+{grouped(fileCount - 1)}</span>}
    </span>
  );
}

const CHANGE_COLUMNS: GridColumn<ChangeSummary>[] = [
  {
    title: 'Drift',
    class: 'main',
    cell: (change) => (
      <a class="clip" href={urls.change(change.id)}>
        {changeTitle(change)}
      </a>
    ),
  },
  { title: 'Status', cell: (change) => <Status of={stateOf(change)} /> },
  { title: 'Table', cell: ({ table }) => <span class="clip short">{visible(table)}</span> },
  { title: 'From', class: 'muted', cell: sourceOf },
  { title: 'Downstream', class: 'wide muted', cell: downstreamNote },
  {
    title: 'Decided by',
    class: 'wide muted',
    cell: ({ decidedBy = '' }) => (
      <span class="clip brief" title={visible(decidedBy)}>
        {visible(decidedBy.replace(/^arn:.*[/:]/, ''))}
      </span>
    ),
  },
  { title: 'Found', class: 'number muted', cell: ({ createdAt }) => <Time at={createdAt} exact /> },
];

export function ChangeGrid({ changes }: { changes: Paged<ChangeSummary> }): VNode {
  return (
    <div class="card">
      <Grid label="Changes" columns={CHANGE_COLUMNS} items={changes.items} />
      <Pager of={changes} />
    </div>
  );
}
