import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { ColumnView, TableView } from '../../server/tables.ts';
import { useFreshQuery } from '../api.ts';
import { counted, grouped, prose, visible } from '../format.ts';
import { Answer } from '../parts/answer.tsx';
import { Lineage } from '../parts/deferred.tsx';
import { DriftList } from '../parts/drift.tsx';
import { Grid, type GridColumn, Rows } from '../parts/grid.tsx';
import { Empty, Heading, Section, Tabs } from '../parts/layout.tsx';
import { Pager, usePaging } from '../parts/pager.tsx';
import { downstreamNote, FeedLink } from '../parts/records.tsx';
import { ScanButton } from '../parts/scan.tsx';
import { Definition } from '../parts/snippet.tsx';
import { Status, stateOf, Time } from '../parts/status.tsx';
import { choice, pageParam, param, urls } from '../router.ts';
import { Chips } from './filters.tsx';
import { TableDecisions } from './table-decisions.tsx';

const COLUMNS: GridColumn<ColumnView>[] = [
  {
    title: 'Column',
    class: 'lead',
    cell: ({ name }) => (
      <code class="name clip">{name === param('column') ? <mark>{visible(name)}</mark> : visible(name)}</code>
    ),
  },
  { title: 'Type', class: 'muted', cell: ({ type }) => <code>{visible(type)}</code> },
  {
    title: 'Aliases',
    class: 'text named',
    cell: ({ aliases }) => (aliases.length > 0 ? aliases.map((alias) => `“${visible(alias)}”`).join(', ') : null),
  },
  {
    title: 'Description',
    class: 'text rest',
    cell: ({ description, notes }) => [
      description && `${prose(description)} `,
      ...notes.map((note) => (
        <span key={note} class={`tag ${note === 'no longer sent' ? 'warn' : ''}`}>
          {note}
        </span>
      )),
    ],
  },
];

function Schema({ name, kind, text, columns, lineage }: TableView): VNode {
  const sought = columns.findIndex((column) => column.name === param('column'));
  const [shown, pager] = usePaging(columns, 25, sought);
  const nodes = [{ name, kind, reads: [] }, ...lineage].map((node) => ({
    ...node,
    href: node.kind.startsWith('dbt ') ? undefined : urls.table(node.name),
  }));
  return (
    <>
      <div class="card">
        <Grid label="Columns" columns={COLUMNS} items={shown} />
        {pager}
      </div>
      {text !== undefined && (
        <Section title="SQL">
          <div class="card">
            <Definition name={name} text={text} />
          </div>
        </Section>
      )}
      <Section title="Lineage">
        {lineage.length > 0 ? <Lineage nodes={nodes} /> : <Empty title="No view or dynamic table reads it" />}
      </Section>
    </>
  );
}

function History({ name }: TableView): VNode {
  const query = useFreshQuery('changes', { table: name, page: pageParam() });
  return (
    <Answer to={query}>
      {(changes) =>
        changes.total === 0 ? (
          <Empty title="Its schema has not changed">Drift in a file, and whatever a scan finds, is listed here.</Empty>
        ) : (
          <div class="card">
            <ol class="history">
              {changes.items.map((change) => (
                <li key={change.id}>
                  <div class="words">
                    <a href={urls.change(change.id)}>
                      <Time at={change.createdAt} exact />
                    </a>
                    <Status of={stateOf(change)} />
                    <span class="muted">{downstreamNote(change)}</span>
                    {change.decidedBy && <span class="muted">Decided by {visible(change.decidedBy)}</span>}
                  </div>
                  <div>
                    {change.drift.length === 0 && <p class="padded">{prose(change.reason ?? 'No column drifted.')}</p>}
                    <DriftList drift={change.drift.map((entry) => ({ ...entry, evidence: undefined }))} />
                  </div>
                </li>
              ))}
            </ol>
            <Pager of={changes} />
          </div>
        )
      }
    </Answer>
  );
}

function Data({ name }: TableView): VNode {
  const query = useFreshQuery('rows', { name, page: pageParam(), load: param('load') });
  return (
    <Answer to={query}>
      {(result) => (
        <>
          {result.tracked && <Chips names={['load']} />}
          {result.rows.length === 0 && result.page === 1 ? (
            <Empty title="No rows">
              {param('load') && result.tracked && 'A later load may have replaced this one’s.'}
            </Empty>
          ) : (
            <div class="card">
              <Rows label={`Rows of ${name}`} result={result} />
              <Pager of={{ ...result, items: result.rows }} />
            </div>
          )}
        </>
      )}
    </Answer>
  );
}

const PARTS = {
  schema: ['Schema', Schema],
  history: ['History', History],
  decisions: ['Decisions', TableDecisions],
  rows: ['Rows', Data],
} as const;

export function TablePage({ id }: { id: string }): VNode {
  const query = useFreshQuery('table', { name: id });
  const size = useFreshQuery('size', query.data && query.data.kind !== 'view' ? { name: query.data.name } : undefined);
  useEffect(Lineage.prepare, []);
  const [scans, setScans] = useState(0);
  const tab = choice('tab', ['history', 'decisions', 'rows']) ?? 'schema';
  const Part = PARTS[tab][1];
  const tabs = Object.entries(PARTS).map(([key, [title]]) => ({
    title,
    href: urls.table(id, { tab: key === 'schema' ? undefined : key }),
    on: key === tab,
  }));
  const scanned = (): void => {
    setScans(scans + 1);
    query.reload();
  };
  return (
    <Answer to={query} title={visible(id)}>
      {(table) => (
        <>
          <Heading
            title={visible(table.name)}
            within={{ title: 'Tables', href: '/tables', as: visible(table.name) }}
            status={<span class="tag">{table.kind}</span>}
            facts={[
              ...table.feeds.map((feed, at): [string, VNode] => [
                at ? `Feed ${at + 1}` : 'Feed',
                <FeedLink key={feed} feed={feed} />,
              ]),

              ['Columns', table.columns.length],
              ['Downstream', counted(table.lineage.length, 'object')],
              ['Rows', size.data?.rows !== undefined && grouped(size.data.rows)],
            ]}
          >
            <ScanButton onScanned={scanned} />
          </Heading>
          <Tabs label="Parts of the table" tabs={tabs} />
          <Part key={scans} {...table} />
        </>
      )}
    </Answer>
  );
}
