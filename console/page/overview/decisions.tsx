import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { ChangeSummary } from '../../server/changes.ts';
import type { Overview } from '../../server/overview.ts';
import { useRequest } from '../api.ts';
import { counted, driftSummary, grouped, sentence, visible } from '../format.ts';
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

export function Decisions({ overview, reload }: { overview: Overview; reload(): void }): VNode {
  const { pending, failed, leftovers } = overview;
  const dismissal = useRequest('dismiss');
  /** The failures that the dialog was opened for. */
  const [asked, setAsked] = useState<Overview['failed']>();
  if (pending.total + failed.total + leftovers.length === 0) {
    return (
      <Notice tone="good" title="Nothing needs a decision">
        No change is held, and no failed load is left to fix.
      </Notice>
    );
  }
  const dismiss = async (until = '', id?: string): Promise<void> => {
    await dismissal.send({ id, until });
    setAsked(undefined);
    reload();
  };
  const aside = (
    <>
      {pending.total > 0 && <a href={urls.changes({ status: 'pending' })}>{counted(pending.total, 'held change')}</a>}
      {failed.total > 0 && <a href={urls.loads({ show: 'unresolved' })}>{counted(failed.total, 'failed load')}</a>}
      {failed.total > 1 && <Button onClick={() => setAsked(failed)}>Dismiss all failures…</Button>}
    </>
  );
  return (
    <Section title="Needs a decision" aside={aside}>
      <Trouble of={dismissal} title="It could not be dismissed" />
      <ul class="card inbox">
        {pending.items.map((change) => (
          <ChangeItem key={change.id} change={change} />
        ))}
        {failed.items.map(({ id, file, error = '', finishedAt }) => {
          const action = (
            <Button kind="plain" label={`Dismiss ${visible(file)}`} onClick={() => dismiss(finishedAt, id)}>
              Dismiss
            </Button>
          );
          return (
            <Item key={id} href={urls.load(id)} state="failed" title={file} at={finishedAt} action={action}>
              {sentence(error)}
            </Item>
          );
        })}
        {leftovers.map((change) => (
          <ChangeItem key={change.id} change={change} />
        ))}
      </ul>
      {asked && (
        <Dialog
          title={`Dismiss ${grouped(asked.total)} failed loads?`}
          work={dismissal}
          onClose={() => setAsked(undefined)}
          confirm={
            <Button kind="primary" busy={dismissal.busy} onClick={() => dismiss(asked.latest)}>
              Dismiss
            </Button>
          }
        >
          <p>They leave the overview. You can still find them under Loads, and retry them there.</p>
        </Dialog>
      )}
    </Section>
  );
}
