import type { VNode } from 'preact';
import type { TableSummary } from '../../server/tables.ts';
import { useFreshQuery } from '../api.ts';
import { grouped, visible } from '../format.ts';
import { Answer } from '../parts/answer.tsx';
import { Grid, type GridColumn } from '../parts/grid.tsx';
import { Empty, Heading } from '../parts/layout.tsx';
import { Pager } from '../parts/pager.tsx';
import { ScanButton } from '../parts/scan.tsx';
import { Time } from '../parts/status.tsx';
import { pageParam, urls } from '../router.ts';

const COLUMNS: GridColumn<TableSummary>[] = [
  {
    title: 'Table',
    class: 'main',
    cell: ({ name, pending }) => (
      <span class="inline">
        <a class="clip" href={urls.table(name)}>
          {visible(name)}
        </a>
        {pending > 0 && <span class="tag warn">{pending} pending</span>}
      </span>
    ),
  },
  { title: 'Feeds', class: 'wide', cell: ({ feeds }) => <span class="clip short">{visible(feeds.join(', '))}</span> },
  { title: 'Loads', class: 'number named', cell: ({ loads }) => (loads > 0 ? grouped(loads) : null) },
  { title: 'Changes', class: 'number named', cell: ({ changes }) => (changes > 0 ? grouped(changes) : null) },
  { title: 'Last loaded', class: 'number muted named', cell: ({ lastLoadedAt: at }) => at && <Time at={at} /> },
];

export function TablesPage(): VNode {
  const query = useFreshQuery('tables', { page: pageParam() });
  return (
    <>
      <Heading title="Tables">
        <ScanButton onScanned={query.reload} />
      </Heading>
      <Answer to={query}>
        {(tables) =>
          tables.total > 0 ? (
            <div class="card">
              <Grid label="Tables" columns={COLUMNS} items={tables.items} />
              <Pager of={tables} />
            </div>
          ) : (
            <Empty title="There is no table yet">
              A feed’s first file creates its table. Load one with <code>driftline load DIR</code>.
            </Empty>
          )
        }
      </Answer>
    </>
  );
}
