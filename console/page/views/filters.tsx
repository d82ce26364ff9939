import type { VNode } from 'preact';
import { visible } from '../format.ts';
import { Tabs } from '../parts/layout.tsx';
import { STATES, type State } from '../parts/status.tsx';
import { choice, param, urls } from '../router.ts';

export function StatusTabs({ statuses }: { statuses: readonly State[] }): VNode {
  const tabs = [undefined, ...statuses].map((status) => ({
    title: status === 'rejected' ? 'Declined or no longer needed' : status ? STATES[status][0] : 'All',
    href: urls.here({ status, page: undefined }),
    on: status === choice('status', statuses),
  }));
  return <Tabs label="Status" tabs={tabs} />;
}

/** The URL's filters of these names, each as a link that takes it away. */
export function Chips({ names }: { names: string[] }): VNode | null {
  const given = names.filter(param);
  if (given.length === 0) return null;
  return (
    <p class="chips">
      {given.map((name) => (
        <a key={name} class="button" href={urls.here({ [name]: undefined, page: undefined })}>
          <span class="unseen">Remove the filter</span>
          <span class="muted">{name}</span>
          <span class="clip short">{visible(param(name) ?? '')}</span>
          <span aria-hidden="true">×</span>
        </a>
      ))}
    </p>
  );
}
