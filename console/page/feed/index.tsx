import type { VNode } from 'preact';
import type { FeedFile, FeedView } from '../../server/feed.ts';
import { useFreshQuery } from '../api.ts';
import { grouped, longDay, prose, sentence, testVerdict, visible } from '../format.ts';
import { Answer, Refresh } from '../parts/answer.tsx';
import { FirstFile } from '../parts/first-file.tsx';
import { Grid, type GridColumn } from '../parts/grid.tsx';
import { Empty, Heading, Lines, Notice, Section } from '../parts/layout.tsx';
import { Pager, usePaging } from '../parts/pager.tsx';
import { FeedLink, FileLink, LoadGrid, TableLink } from '../parts/records.tsx';
import { ReplayButton } from '../parts/replay.tsx';
import { Senders } from '../parts/senders.tsx';
import { Snippet } from '../parts/snippet.tsx';
import { Status, stateOf } from '../parts/status.tsx';
import { navigate, pageParam, param, urls } from '../router.ts';
import { Chart } from './chart.tsx';
import { columnPlots, driftWords, rowsPlot } from './plots.ts';

const EVENTS: GridColumn<FeedFile>[] = [
  { title: 'File’s date', class: 'muted', cell: ({ day }) => longDay(day) },
  { title: 'File', class: 'lead', cell: (file) => <FileLink load={file} /> },
  { title: 'Status', cell: (file) => <Status of={stateOf(file)} /> },
  {
    title: 'What was found',
    class: 'text rest',
    cell: ({ drift, anomalies }) =>
      [...(drift.length > 0 ? [driftWords(drift)] : []), ...anomalies.map(({ message }) => message)].map((text) => (
        <p key={text}>{sentence(text)}</p>
      )),
  },
];

const SETTINGS: GridColumn<FeedView['settings'][number]>[] = [
  { title: 'Setting', class: 'lead', cell: ([name]) => <code class="clip">{visible(name)}</code> },
  { title: 'Value', class: 'text rest', cell: ([, value]) => <code class="prose">{prose(value)}</code> },
];

const TESTS: GridColumn<FeedView['tests'][number]>[] = [
  { title: 'Test', class: 'main', cell: ({ name }) => <code class="clip">{visible(name)}</code> },
  { title: 'Severity', class: 'muted', cell: ({ severity }) => severity },
  { title: 'Last result', class: 'text', cell: (test) => sentence(testVerdict(test)) },
];

function Listed<Item>({ label, columns, items }: { label: string; columns: GridColumn<Item>[]; items: Item[] }): VNode {
  const [shown, pager] = usePaging(items, 8);
  return (
    <Section title={label}>
      <div class="card">
        <Grid label={label} columns={columns} items={shown} />
        {pager}
      </div>
    </Section>
  );
}

function Stuck({ feed, stuck }: FeedView): VNode {
  const kinds = [
    ['Held files', stuck.held, { status: 'held' }],
    ['Waiting files', stuck.waiting, { status: 'waiting' }],
    ['Failed files', stuck.failed, { show: 'unresolved' }],
  ] as const;
  return (
    <>
      {kinds.map(
        ([title, loads, filter]) =>
          loads.total > 0 && (
            <Section
              key={title}
              title={title}
              aside={
                loads.total > loads.items.length && (
                  <a href={urls.loads({ feed, ...filter })}>See all {grouped(loads.total)}</a>
                )
              }
            >
              <LoadGrid loads={loads} paged={false} />
            </Section>
          ),
      )}
    </>
  );
}

function Timeline(view: FeedView): VNode | null {
  const files = view.files.items;
  const events = files.filter(({ drift, anomalies }) => drift.length + anomalies.length > 0).reverse();
  if (files.length === 0) return view.stuck.failed.total > 0 ? null : <FirstFile />;
  const loads = view.sender && <a href={urls.loads({ feed: view.feed, sender: view.sender.key })}>See its loads</a>;
  return (
    <>
      <Section
        title={view.sender ? `Files from ${visible(view.sender.name)}` : 'Files'}
        aside={[loads, <Pager key="pager" of={view.files} />]}
      >
        <Chart plot={rowsPlot(view)} files={files} />
      </Section>
      {events.length > 0 && <Listed label="Drift and anomalies" columns={EVENTS} items={events} />}
    </>
  );
}

function Columns(view: FeedView): VNode | null {
  const { columns, files } = view;
  if (columns.total === 0) return null;
  const pager = <Pager of={columns} onPage={(page) => navigate(urls.here({ columns: page > 1 ? page : undefined }))} />;
  return (
    <Section title="Columns" aside={pager}>
      <div class="halves">
        {columns.items.flatMap((column) =>
          columnPlots(view, column).map((plot) => <Chart key={plot.title} plot={plot} files={files.items} />),
        )}
      </div>
    </Section>
  );
}

export function FeedPage({ id }: { id: string }): VNode {
  const query = useFreshQuery('feed', {
    name: id,
    sender: param('sender'),
    page: pageParam(),
    columns: pageParam('columns'),
  });
  return (
    <Answer to={query} title={visible(id)}>
      {(view) => {
        const { feed, table, description, freshness, settings, tests, aliases } = view;
        const isLate = freshness && freshness.status !== 'passed';
        return (
          <>
            <Heading
              title={visible(feed)}
              within={{ title: 'Feeds', href: '/', as: visible(feed) }}
              facts={[
                ['Table', <TableLink key="table" name={table} />],
                ['Freshness', freshness ? (isLate ? 'Late.' : `On time. ${freshness.message}`) : 'No limit is set'],
                [
                  `Loads with the group ${visible(view.group?.name ?? '')}`,
                  view.group?.feeds.flatMap((name, at) => [at > 0 && ', ', <FeedLink key={name} feed={name} />]),
                ],
                ['Description', description && prose(description)],
              ]}
            >
              <a class="button" href={urls.loads({ feed })}>
                See the loads
              </a>
              {view.files.total > 0 && <ReplayButton job={{ verb: 'Replay', feed }} onDone={query.reload} />}
              <Refresh query={query} />
            </Heading>
            {isLate && <Notice tone={freshness.status === 'error' ? 'bad' : 'warn'} title={freshness.message} />}
            {view.changed.length > 0 && (
              <Notice tone="warn" title="Its settings have changed since its last load">
                <Lines of={view.changed.map(sentence)} />
              </Notice>
            )}
            {view.senders.length > 0 && (
              <Section title="Senders" aside="Choose one to draw its files">
                <div class="card padded">
                  <Senders feed={feed} senders={view.senders} chosen={view.sender?.key} />
                </div>
              </Section>
            )}
            <Stuck {...view} />
            <Timeline {...view} />
            <div class="halves">
              <Listed label="Settings" columns={SETTINGS} items={settings} />
              {tests.length > 0 ? (
                <Listed label="Tests" columns={TESTS} items={tests} />
              ) : (
                <Section title="Tests">
                  <Empty title="The feed has no data tests" />
                </Section>
              )}
            </div>
            {aliases && (
              <Section
                title="Approved aliases"
                aside="Another environment asks again until they are in driftline.yml. driftline check --fix writes them there."
              >
                <div class="card">
                  <Snippet label="the aliases" text={aliases} />
                </div>
              </Section>
            )}
            <Columns {...view} />
          </>
        );
      }}
    </Answer>
  );
}
