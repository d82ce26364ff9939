import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Attention } from '../../../src/ledger/failures.ts';
import type { Load } from '../../../src/model/records.ts';
import { anomalyMessages } from '../../../src/wording/records.ts';
import type { ChangeSummary } from '../../server/changes.ts';
import type { Overview } from '../../server/overview.ts';
import { useRequest } from '../api.ts';
import { counted, driftSummary, sentence, visible } from '../format.ts';
import { Trouble } from '../parts/answer.tsx';
import { Dialog } from '../parts/dialog.tsx';
import { Icon } from '../parts/icon.tsx';
import { Button, Notice, Section } from '../parts/layout.tsx';
import { downstreamNote, filesNote } from '../parts/records.tsx';
import { type State, Status, Time } from '../parts/status.tsx';
import { urls } from '../router.ts';

interface ItemProps {
  href: string;
  state: State;
  title: string;
  note?: string;
  files?: string;
  at: string;
  action?: VNode;
  children: ComponentChildren;
}

function Item({ href, state, title, note, files, at, action, children }: ItemProps): VNode {
  return (
    <li>
      <a href={href}>
        <Status of={state} />
        <span class="words">
          <span class="clip">
            <strong>{visible(title)}</strong> {note && <span class="muted">{visible(note)}</span>}
          </span>
          <span class="clip muted">{children}</span>
          {files && <span class="clip muted">{files}</span>}
        </span>
        <span class="muted when">
          <Time at={at} />
        </span>
        {!action && <Icon name="right" />}
      </a>
      {action}
    </li>
  );
}

function ChangeItem({ change }: { change: ChangeSummary }): VNode {
  const { id, table, status, drift, reason, toReview, createdAt } = change;
  const isHeld = status === 'pending';
  return (
    <Item
      href={urls.change(id)}
      state={isHeld ? 'pending' : 'needs_review'}
      title={table}
      note={[driftSummary(drift), isHeld && downstreamNote(change)].filter(Boolean).join(' · ')}
      files={change.fileCount > 0 ? `${counted(change.fileCount, 'file')}: ${filesNote(change)}` : undefined}
      at={createdAt}
    >
      {isHeld
        ? sentence(reason ?? 'it waits for a decision')
        : `Applied, but ${counted(toReview, 'object')} downstream did not get the change.`}
    </Item>
  );
}

const KINDS: Record<Attention, { state: State; noun: string; all: string }> = {
  unresolved: { state: 'failed', noun: 'failed load', all: 'Dismiss all failures…' },
  unusual: { state: 'unusual', noun: 'unusual load', all: 'Dismiss all…' },
};

function troubleOf(load: Load): string {
  const rejected = load.rowsRejected > 0 ? [`${counted(load.rowsRejected, 'row')} rejected.`] : [];
  return sentence(load.error ?? [...rejected, ...anomalyMessages(load)].join(' '));
}

interface InboxProps {
  title: string;
  kind: Attention;
  overview: Overview;
  reload(): void;
  /** What is listed before the loads, and its link. */
  changes?: ChangeSummary[];
  link?: VNode | false;
}

function Inbox({ title, kind, overview, reload, changes = [], link }: InboxProps): VNode | null {
  const loads = overview.open[kind];
  const { state, noun, all } = KINDS[kind];
  const dismissal = useRequest('dismiss');
  /** The loads that the dialog was opened for. */
  const [asked, setAsked] = useState<typeof loads>();
  if (loads.total + changes.length === 0) return null;
  const dismiss = async (until = '', id?: string): Promise<void> => {
    await dismissal.send({ kind, id, until });
    setAsked(undefined);
    reload();
  };
  const aside = (
    <>
      {link}
      {loads.total > 0 && <a href={urls.loads({ show: kind })}>{counted(loads.total, noun)}</a>}
      {loads.total > 1 && <Button onClick={() => setAsked(loads)}>{all}</Button>}
    </>
  );
  return (
    <Section title={title} aside={aside}>
      <Trouble of={dismissal} title="It could not be dismissed" />
      <ul class="card inbox">
        {changes.map((change) => (
          <ChangeItem key={change.id} change={change} />
        ))}
        {loads.items.map((load) => {
          const { id, file, finishedAt } = load;
          const action = (
            <Button kind="plain" label={`Dismiss ${visible(file)}`} onClick={() => dismiss(finishedAt, id)}>
              Dismiss
            </Button>
          );
          return (
            <Item key={id} href={urls.load(id)} state={state} title={file} at={finishedAt} action={action}>
              {troubleOf(load)}
            </Item>
          );
        })}
      </ul>
      {asked && (
        <Dialog
          title={`Dismiss ${counted(asked.total, noun)}?`}
          work={dismissal}
          onClose={() => setAsked(undefined)}
          confirm={
            <Button kind="primary" busy={dismissal.busy} onClick={() => dismiss(asked.latest)}>
              Dismiss
            </Button>
          }
        >
          <p>They leave the overview. You can still find them under Loads, and act on them there.</p>
        </Dialog>
      )}
    </Section>
  );
}

export function Decisions(props: Pick<InboxProps, 'overview' | 'reload'>): VNode {
  const { pending, open, leftovers } = props.overview;
  if (pending.total + open.unresolved.total + open.unusual.total + leftovers.length === 0) {
    return (
      <Notice tone="good" title="Nothing needs a decision">
        No change is held, and no failure, anomaly or rejected row is left to look at.
      </Notice>
    );
  }
  const link = pending.total > 0 && (
    <a href={urls.changes({ status: 'pending' })}>{counted(pending.total, 'held change')}</a>
  );
  return (
    <>
      <Inbox
        {...props}
        title="Needs a decision"
        kind="unresolved"
        changes={[...pending.items, ...leftovers]}
        link={link}
      />
      <Inbox {...props} title="Loaded, but worth a look" kind="unusual" />
    </>
  );
}
