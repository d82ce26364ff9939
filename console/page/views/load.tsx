import type { VNode } from 'preact';
import type { FailedTest, Load, RejectedRow } from '../../../src/model/records.ts';
import { lineAndRow } from '../../../src/model/row-lines.ts';
import { senderLabel } from '../../../src/model/scope.ts';
import { anomalyMessages, rowEffects } from '../../../src/wording/records.ts';
import type { LoadView } from '../../server/loads.ts';
import { useFreshQuery, useRequest } from '../api.ts';
import { counted, duration, grouped, moment, prose, sentence, visible } from '../format.ts';
import { Answer, Trouble } from '../parts/answer.tsx';
import { DriftList } from '../parts/drift.tsx';
import { Grid, type GridColumn, Rows, resultOf } from '../parts/grid.tsx';
import { Button, Empty, Heading, Lines, Notice, Section } from '../parts/layout.tsx';
import { Pager, usePaging } from '../parts/pager.tsx';
import { FeedLink, TableLink } from '../parts/records.tsx';
import { ReplayButton } from '../parts/replay.tsx';
import { ReportButton } from '../parts/report.tsx';
import { STATES, Status, stateOf, Time } from '../parts/status.tsx';
import { pageParam, urls } from '../router.ts';

const REJECTED: GridColumn<RejectedRow>[] = [
  { title: 'Line', class: 'number named', cell: ({ line }) => (line === undefined ? null : grouped(line)) },
  { title: 'Row', class: 'number named', cell: ({ row }) => grouped(row) },
  { title: 'Reason', class: 'text rest', cell: ({ reason }) => prose(reason) },
  { title: 'As sent', class: 'text rest muted', cell: ({ raw }) => <code>{visible(raw)}</code> },
];

const WHY: Record<Load['status'], string> = {
  loaded: 'This file was loaded',
  held: 'This file is held',
  failed: 'This load failed',
  duplicate: 'This file is a duplicate',
  skipped: 'This file was skipped',
  waiting: 'This file is waiting',
  unloaded: 'This file was taken out of the table',
};

const REPORTED: Load['status'][] = ['loaded', 'held', 'failed'];
const RETRIED: Load['status'][] = ['failed', 'held', 'skipped', 'unloaded'];

function Steps({ steps, stepsError }: LoadView): VNode {
  const [shown, pager] = usePaging(steps, 25);
  if (steps.length === 0)
    return <Empty title="No steps to show">{prose(stepsError ?? 'None were recorded for this load.')}</Empty>;
  const starts = steps.map(({ startedAt }) => Date.parse(startedAt));
  const first = Math.min(...starts);
  const span = Math.max(1, ...steps.map(({ milliseconds }, at) => (starts[at] ?? 0) + milliseconds - first));
  const share = (milliseconds: number): string => `${(100 * milliseconds) / span}%`;
  return (
    <div class="card">
      <ol class="steps">
        {shown.map(({ name, startedAt, milliseconds, error }) => (
          <li key={`${name} ${startedAt}`} class={error ? 'bad' : undefined}>
            <span class="clip">{name}</span>
            <span class="track">
              <i style={{ left: share(Date.parse(startedAt) - first), width: share(milliseconds) }} />
            </span>
            <span class="number muted">{duration(milliseconds)}</span>
            {error && <p class="prose">{prose(error)}</p>}
          </li>
        ))}
        <li>
          <strong>In all</strong>
          <span />
          <strong class="number">{duration(span)}</strong>
        </li>
      </ol>
      {pager}
    </div>
  );
}

function FailedTestRows({ name, severity, failures, rows }: FailedTest): VNode {
  const isNumbered = rows.some(({ row }) => row !== undefined);
  const result = resultOf(
    rows.map(({ row, line, values }) => ({
      ...(isNumbered && { 'In the file': row ? lineAndRow(row, { line }) : '' }),
      ...values,
    })),
  );
  const first = rows.length < failures ? `, of which these are the first ${rows.length}` : '';
  return (
    <Section
      title={`${severity === 'error' ? 'Failed test' : 'Test that warns'}: ${visible(name)}`}
      aside={`${counted(failures, 'offending row')}${first}`}
    >
      <div class="card">
        <Rows label={`Rows that fail ${name}`} result={result} />
      </div>
    </Section>
  );
}

function Notes({ load, held, dismissed }: LoadView): VNode {
  const { status, error, reason, changeId, replacedBy, warnings } = load;
  const why = error ?? reason;
  const unusual = anomalyMessages(load);
  const review = status === 'held' && changeId && (
    <a class="button primary" href={urls.change(changeId)}>
      Review the change
    </a>
  );
  return (
    <>
      {why && (
        <Notice tone={STATES[stateOf(load)][1]} title={WHY[status]} action={review || undefined}>
          {held?.isAnothers && <p>It waits on the same decision as an earlier file, of which this was found:</p>}
          {held ? <Lines of={held.why.map(sentence)} /> : status === 'unloaded' ? prose(why) : sentence(why)}
        </Notice>
      )}
      {dismissed && (
        <Notice tone="quiet" title={`${visible(dismissed.by ?? 'Someone')} dismissed it on ${moment(dismissed.at)}`} />
      )}
      {status === 'loaded' && replacedBy && (
        <Notice
          tone="quiet"
          title="A later file has replaced its rows"
          action={
            <a class="button" href={urls.load(replacedBy)}>
              See that load
            </a>
          }
        />
      )}
      {unusual.length > 0 && (
        <Notice tone="warn" title="It is unlike the feed’s recent files">
          <Lines of={unusual.map(prose)} />
        </Notice>
      )}
      {warnings.length > 0 && (
        <Notice tone="warn" title={counted(warnings.length, 'warning')}>
          <Lines of={warnings.map(prose)} />
        </Notice>
      )}
    </>
  );
}

function Details(view: LoadView): VNode {
  const { load, rejected } = view;
  // A file that has not loaded has rejected no row yet, however many it would.
  const rejects = (load.status === 'loaded' || load.rowsRejected > 0) && { 'Rejected rows': load.rowsRejected };
  const unfit = load.rowsUnfit !== undefined && { 'Would be rejected': load.rowsUnfit };
  const counts = { 'Rows read': load.rowsRead, 'Rows loaded': load.rowsLoaded, ...(rejects || unfit) };
  const leftOut = load.leftOut.flatMap(({ reason, count, examples }) => [
    ...examples.map(
      ({ line, text }) => `Line ${grouped(line)}, ${reason}${text && reason !== 'empty' ? `: ${visible(text)}` : ''}`,
    ),
    ...(count > examples.length ? [`${counted(count - examples.length, 'more line')}: ${reason}`] : []),
  ]);
  return (
    <>
      {load.status !== 'waiting' && (
        <dl class="card counts">
          {Object.entries(counts).map(([name, count], at) => (
            <div key={name}>
              <dt>{name}</dt>
              <dd class={at === 2 && count > 0 ? 'warn' : undefined}>{grouped(count)}</dd>
            </div>
          ))}
        </dl>
      )}
      {load.status === 'loaded' && rowEffects(load) && <p>In the table: {rowEffects(load)}.</p>}
      {rejected.total > 0 && (
        <Section title="Rejected rows" aside="Kept in DRIFTLINE.REJECTED">
          <div class="card">
            <Grid label="Rejected rows" columns={REJECTED} items={rejected.items} />
            <Pager of={rejected} />
          </div>
        </Section>
      )}
      {load.failedTests?.map((test) => (
        <FailedTestRows key={test.name} {...test} />
      ))}
      {load.drift.length > 0 && (
        <Section title="Drift">
          <div class="card">
            <DriftList drift={load.drift} />
          </div>
        </Section>
      )}
      <Section title="Steps">
        <Steps {...view} />
      </Section>
      {leftOut.length > 0 && (
        <Section title="Lines that were not data">
          <div class="card padded prose">
            <Lines of={leftOut} />
          </div>
        </Section>
      )}
    </>
  );
}

export function LoadPage({ id }: { id: string }): VNode {
  const query = useFreshQuery('load', { id, page: pageParam() });
  const retry = useRequest('retry');
  const dismissal = useRequest('dismiss');
  return (
    <Answer to={query} title="Load">
      {(view) => {
        const { file, feed, table, status, changeId, arrivedAt, finishedAt, rowsLoaded, replacedBy } = view.load;
        const { scope, group, asOf } = view.load;
        const again = !retry.busy && retry.data?.status === status && status;
        return (
          <>
            <Heading
              title={visible(file)}
              within={{ title: 'Loads', href: urls.loads(), as: id }}
              status={<Status of={stateOf(view.load)} pill />}
              facts={[
                ['Feed', <FeedLink key="feed" feed={feed} />],
                ['Table', <TableLink key="table" name={table} />],
                ['Sender', visible(senderLabel(scope))],
                ['Group', group && visible(group)],
                ['File’s time', asOf && <Time at={asOf} exact />],
                ['Change', changeId && <a href={urls.change(changeId)}>{changeId}</a>],
                ['Arrived', <Time key="arrived" at={arrivedAt} exact />],
                ['Finished', status !== 'waiting' && <Time key="finished" at={finishedAt} exact />],
              ]}
            >
              {status === 'failed' && !view.load.closure && (
                <Button
                  busy={dismissal.busy}
                  onClick={() => dismissal.send({ id, until: finishedAt }).then(query.reload)}
                >
                  Dismiss
                </Button>
              )}
              {RETRIED.includes(status) && (
                <Button
                  kind={status === 'failed' ? 'primary' : undefined}
                  busy={retry.busy}
                  onClick={() => retry.send({ id }).then(query.reload)}
                >
                  {status === 'unloaded' ? 'Load it again' : 'Retry'}
                </Button>
              )}
              {REPORTED.includes(status) && <ReportButton load={view.load} />}
              <ReplayButton job={{ verb: 'Unload', load: view.load }} onDone={query.reload} />
              {rowsLoaded > 0 && !replacedBy && (
                <a class="button" href={urls.table(table, { tab: 'rows', load: id })}>
                  See the rows
                </a>
              )}
            </Heading>
            <Trouble of={retry} title="It could not be retried" />
            <Trouble of={dismissal} title="It could not be dismissed" />
            {again && (
              <Notice tone={again === 'loaded' ? 'good' : 'quiet'} title={`It was retried, and ended as ${again}`} />
            )}
            <Notes {...view} />
            <Details {...view} />
          </>
        );
      }}
    </Answer>
  );
}
