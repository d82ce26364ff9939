import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Paged } from '../../server/paging.ts';
import type { TableSummary } from '../../server/table-list.ts';
import { useFreshQuery } from '../api.ts';
import { grouped, visible } from '../format.ts';
import { Answer } from '../parts/answer.tsx';
import { Grid, type GridColumn } from '../parts/grid.tsx';
import { Button, Empty, Heading, Tabs } from '../parts/layout.tsx';
import { Pager } from '../parts/pager.tsx';
import { ScanButton } from '../parts/scan.tsx';
import { Definition } from '../parts/snippet.tsx';
import { Time } from '../parts/status.tsx';
import { choice, pageParam, urls } from '../router.ts';

const COLUMNS: GridColumn<TableSummary>[] = [
  { title: 'Kind', class: 'muted', cell: ({ kind }) => kind },
  { title: 'Rows', class: 'number named', cell: ({ rows }) => (rows === undefined ? null : grouped(rows)) },
  { title: 'Feeds', class: 'wide', cell: ({ feeds }) => <span class="clip short">{visible(feeds.join(', '))}</span> },
  { title: 'Loads', class: 'number named', cell: ({ loads }) => (loads > 0 ? grouped(loads) : null) },
  { title: 'Changes', class: 'number named', cell: ({ changes }) => (changes > 0 ? grouped(changes) : null) },
  { title: 'Last loaded', class: 'number muted named', cell: ({ lastLoadedAt: at }) => at && <Time at={at} /> },
];

function TableGrid({ tables }: { tables: Paged<TableSummary> }): VNode {
  const [open, setOpen] = useState<string[]>([]);
  const toggle = (name: string): void =>
    setOpen(open.includes(name) ? open.filter((one) => one !== name) : [...open, name]);
  const cell = ({ name, pending, text }: TableSummary): VNode => (
    <span class="inline">
      <a class="clip" href={urls.table(name)}>
        {visible(name)}
      </a>
      {pending > 0 && <span class="tag warn">{pending} held</span>}
      {text !== undefined && (
        <Button label={`SQL of ${visible(name)}`} expanded={open.includes(name)} onClick={() => toggle(name)}>
          SQL
        </Button>
      )}
    </span>
  );
  return (
    <div class="card">
      <Grid
        label="Tables and views"
        columns={[{ title: 'Name', class: 'main', cell }, ...COLUMNS]}
        items={tables.items}
        below={({ name, text = '' }) => open.includes(name) && <Definition name={name} text={text} />}
      />
      <Pager of={tables} />
    </div>
  );
}

const KINDS = [
  [undefined, 'All'],
  ['table', 'Tables only'],
  ['view', 'Views only'],
] as const;

export function TablesPage(): VNode {
  const kind = choice('kind', ['table', 'view']);
  const query = useFreshQuery('tables', { page: pageParam(), kind });
  const tabs = KINDS.map(([one, title]) => ({
    title,
    href: urls.here({ kind: one, page: undefined }),
    on: one === kind,
  }));
  return (
    <>
      <Heading title="Tables and views">
        <ScanButton onScanned={query.reload} />
      </Heading>
      <Tabs label="Kind" tabs={tabs} />
      <Answer to={query}>
        {(tables) =>
          tables.total > 0 ? (
            <TableGrid tables={tables} />
          ) : kind === 'view' ? (
            <Empty title="There is no view yet" />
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
