import type { ComponentChildren, VNode } from 'preact';
import type { Progress, Query } from '../api.ts';
import { prose } from '../format.ts';
import { Icon } from './icon.tsx';
import { Button, Heading, Notice } from './layout.tsx';

export function Waiting(): VNode {
  return (
    <Notice tone="info" title="Waiting for another driftline command">
      It has the laptop’s warehouse. This goes on by itself when that command ends.
    </Notice>
  );
}

export function Skeleton({ label = 'Loading' }: { label?: string }): VNode {
  return (
    <div class="card skeleton" role="status" aria-busy="true">
      <span class="unseen">{label}</span>
      <i />
      <i />
      <i />
    </div>
  );
}

/** Why a button's request has not been answered. */
export function Trouble({ of: { error, waiting }, title }: { of: Progress<unknown>; title: string }): VNode | null {
  if (waiting) return <Waiting />;
  return error ? (
    <Notice tone="bad" title={error.isUnanswered ? 'No answer came, so it is not known how this ended' : title}>
      {prose(error.message)}
    </Notice>
  ) : null;
}

interface AnswerProps<Data> {
  to: Query<Data>;
  /** The heading of a view whose own is part of the answer. */
  title?: string;
  children(data: Data): ComponentChildren;
}

/** A query's answer, or what stands in its place. */
export function Answer<Data>({ to, title, children }: AnswerProps<Data>): VNode {
  const { data, error, waiting, reload } = to;
  const isMissing = error?.status === 404;
  return (
    <>
      {title && !data && <Heading title={title} />}
      {waiting && <Waiting />}
      {error && (
        <Notice
          tone={isMissing ? 'quiet' : 'bad'}
          title={isMissing ? 'Not found' : 'This could not be read'}
          action={<Button onClick={reload}>Try again</Button>}
        >
          {prose(error.message)}
        </Notice>
      )}
      {data ? children(data) : !error && <Skeleton />}
    </>
  );
}

export function Refresh({ query }: { query: Query<unknown> }): VNode {
  return (
    <Button onClick={query.reload} busy={query.busy}>
      {!query.busy && <Icon name="refresh" />}
      Refresh
    </Button>
  );
}
