import type { ComponentChildren, VNode } from 'preact';
import type { ChangeSummary } from '../../server/changes.ts';
import type { Overview } from '../../server/overview.ts';
import { useFreshQuery } from '../api.ts';
import { counted, driftSummary, sentence, visible } from '../format.ts';
import { Answer, Refresh } from '../parts/answer.tsx';
import { Icon } from '../parts/icon.tsx';
import { Empty, Heading, Notice, Section } from '../parts/layout.tsx';
import { downstreamNote } from '../parts/records.tsx';
import { type State, Status, Time } from '../parts/status.tsx';
import { pageParam, param, urls } from '../router.ts';
import { Feeds } from './feeds.tsx';

interface ItemProps {
  href: string;
  state: State;
  title: string;
  note?: string;
  at: string;
  children: ComponentChildren;
}

function Item({ href, state, title, note, at, children }: ItemProps): VNode {
  return (
    <li>
      <a href={href}>
        <Status of={state} />
        <span class="words">
          <span class="clip">
            <strong>{visible(title)}</strong> {note && <span class="muted">{visible(note)}</span>}
          </span>
          <span class="clip muted">{children}</span>
        </span>
        <span class="muted when">
          <Time at={at} />
        </span>
        <Icon name="right" />
      </a>
    </li>
  );
}

function ChangeItem({ change }: { change: ChangeSummary }): VNode {
  const { id, table, status, drift, reason, toReview, createdAt } = change;
  const isPending = status === 'pending';
  const note = [driftSummary(drift), isPending && downstreamNote(change)].filter(Boolean).join(' · ');
  return (
    <Item
      href={urls.change(id)}
      state={isPending ? 'pending' : 'needs_review'}
      title={table}
      note={note}
      at={createdAt}
    >
      {isPending
        ? sentence(reason ?? 'it waits for a decision')
        : `Applied, but ${counted(toReview, 'object')} downstream did not get the change.`}
    </Item>
  );
}

function Decisions({ pending, failed, leftovers }: Overview): VNode {
  if (pending.total + failed.total + leftovers.length === 0) {
    return (
      <Notice tone="good" title="Nothing needs a decision">
        No change is pending, and no recent failure is left to mend.
      </Notice>
    );
  }
  const aside = (
    <>
      {pending.total > 0 && (
        <a href={urls.changes({ status: 'pending' })}>{counted(pending.total, 'pending change')}</a>
      )}
      {failed.total > 0 && <a href={urls.loads({ status: 'failed' })}>{counted(failed.total, 'failed load')}</a>}
    </>
  );
  return (
    <Section title="Needs a decision" aside={aside}>
      <ul class="card inbox">
        {pending.items.map((change) => (
          <ChangeItem key={change.id} change={change} />
        ))}
        {failed.items.map(({ id, file, error = '', finishedAt }) => (
          <Item key={id} href={urls.load(id)} state="failed" title={file} at={finishedAt}>
            {sentence(error)}
          </Item>
        ))}
        {leftovers.map((change) => (
          <ChangeItem key={change.id} change={change} />
        ))}
      </ul>
    </Section>
  );
}

export function OverviewPage(): VNode {
  const query = useFreshQuery('overview', { page: pageParam(), until: param('until') });
  return (
    <>
      <Heading title="Overview">
        <Refresh query={query} />
      </Heading>
      <Answer to={query}>
        {(overview) => (
          <>
            <Decisions {...overview} />
            {overview.feeds.total > 0 ? (
              <Feeds {...overview} />
            ) : (
              <Empty title="No file has been loaded yet">
                Load a folder of CSV files with <code>driftline load DIR</code>. Each feed then gets a line here.
              </Empty>
            )}
          </>
        )}
      </Answer>
    </>
  );
}
