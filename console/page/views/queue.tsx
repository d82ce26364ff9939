import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { OutputOf } from '../../server/routes.ts';
import { useFreshQuery, useRequest } from '../api.ts';
import { counted, visible } from '../format.ts';
import { Answer, Refresh, Trouble } from '../parts/answer.tsx';
import { Dialog } from '../parts/dialog.tsx';
import { Grid } from '../parts/grid.tsx';
import { Button, Empty, Heading, Notice, Section } from '../parts/layout.tsx';
import { usePaging } from '../parts/pager.tsx';
import { Time } from '../parts/status.tsx';
import { urls } from '../router.ts';

type View = OutputOf<'queueView'>;

const ACTIONS = {
  pause: {
    verb: 'Pause',
    effect: 'Its files are kept as waiting until it is resumed, and it is never reported as late.',
  },
  resume: { verb: 'Resume', effect: 'The files that have waited load now, in order.' },
  drop: {
    verb: 'Drop',
    effect:
      'A job is not carried out. A file is recorded as skipped, with the rest of its delivery, and can be retried.',
  },
};

interface Act {
  action: keyof typeof ACTIONS;
  name: string;
}

function ActDialog({ action, name, onClose }: Act & { onClose(): void }): VNode {
  const work = useRequest('queueAct');
  const { verb, effect } = ACTIONS[action];
  const loads = work.data?.loads;
  const unloaded = action === 'resume' && loads?.some(({ status }) => status === 'held' || status === 'failed');
  const confirm = !loads && (
    <Button
      kind={action === 'drop' ? 'danger' : 'primary'}
      busy={work.busy}
      onClick={() => work.send({ action, name })}
    >
      {verb}
    </Button>
  );
  return (
    <Dialog
      title={`${verb} ${visible(name)}`}
      work={work}
      onClose={onClose}
      closeLabel={loads ? 'Close' : 'Cancel'}
      confirm={confirm}
    >
      <p>{effect}</p>
      {loads && (
        <Notice tone={unloaded ? 'warn' : 'good'} title="Done">
          {[...new Set(loads.map(({ status }) => status))]
            .map((status) => `${counted(loads.filter((load) => load.status === status).length, 'file')}: ${status}.`)
            .join(' ')}
        </Notice>
      )}
      <Trouble of={work} title="It was not done" />
    </Dialog>
  );
}

function Sections({ queued, more, locks, feeds, act }: View & { act(what: Act): void }): VNode {
  const [entries, entryPager] = usePaging(queued, 20);
  const [shownFeeds, feedPager] = usePaging(feeds, 20);
  const button = (action: Act['action'], name: string): VNode => (
    <Button label={`${ACTIONS[action].verb} ${visible(name)}`} onClick={() => act({ action, name })}>
      {ACTIONS[action].verb}…
    </Button>
  );
  const rest = Object.values(more).reduce((sum, count) => sum + count, 0);
  return (
    <>
      <Section title="Queued" aside={rest > 0 && `${counted(rest, 'later one')} not shown`}>
        {queued.length === 0 ? (
          <Empty title="Nothing is queued" />
        ) : (
          <div class="card">
            <Grid
              label="Queued"
              items={entries}
              columns={[
                {
                  title: 'What',
                  class: 'text rest',
                  cell: ({ job, file = '', parts }) =>
                    job ? `Job: ${job}` : `${visible(file)}${parts ? ` and ${counted(parts - 1, 'more part')}` : ''}`,
                },
                { title: 'Table', class: 'text', cell: ({ table }) => visible(table) },
                { title: 'Since', class: 'muted', cell: ({ queuedAt }) => <Time at={queuedAt} /> },
                { title: 'Action', cell: ({ id }) => button('drop', id) },
              ]}
            />
            {entryPager}
          </div>
        )}
      </Section>
      {feeds.length > 0 && (
        <Section title="Feeds">
          <div class="card">
            <Grid
              label="Feeds"
              items={shownFeeds}
              columns={[
                { title: 'Feed', class: 'text', cell: ({ feed }) => <a href={urls.feed(feed)}>{visible(feed)}</a> },
                {
                  title: 'State',
                  class: 'text rest',
                  cell: ({ feed, pause, waiting }) => (
                    <>
                      {pause ? `Paused by ${visible(pause.by)}. ` : 'Not paused. '}
                      {waiting > 0 && (
                        <a class="inset" href={urls.loads({ feed, status: 'waiting' })}>
                          {counted(waiting, 'file')} waiting
                        </a>
                      )}
                    </>
                  ),
                },
                { title: 'Action', cell: ({ feed, pause }) => button(pause ? 'resume' : 'pause', feed) },
              ]}
            />
            {feedPager}
          </div>
        </Section>
      )}
      {locks.length > 0 && (
        <Section title="Locks">
          <div class="card">
            <Grid
              label="Locks"
              items={locks}
              columns={[
                { title: 'Lock', class: 'text', cell: ({ lock }) => visible(lock) },
                { title: 'Held by', class: 'text rest', cell: ({ holder }) => visible(holder) },
              ]}
            />
          </div>
        </Section>
      )}
    </>
  );
}

export function QueuePage(): VNode {
  const query = useFreshQuery('queueView', {});
  const [acting, setActing] = useState<Act>();
  const close = (): void => {
    setActing(undefined);
    query.reload();
  };
  return (
    <>
      <Heading title="Queue">
        <Refresh query={query} />
      </Heading>
      <Answer to={query}>{(view) => <Sections {...view} act={setActing} />}</Answer>
      {acting && <ActDialog {...acting} onClose={close} />}
    </>
  );
}
