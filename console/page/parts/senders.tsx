import type { VNode } from 'preact';
import type { SenderHealth } from '../../server/senders.ts';
import { ago, visible } from '../format.ts';
import { urls } from '../router.ts';
import { Icon } from './icon.tsx';
import { usePaging } from './pager.tsx';
import { STATES } from './status.tsx';

/** A feed's senders, as tiles small enough for a hundred to fit on a screen. */
export function Senders({ feed, senders, chosen }: { feed: string; senders: SenderHealth[]; chosen?: string }): VNode {
  const [shown, pager] = usePaging(
    senders,
    120,
    senders.findIndex(({ key }) => key === chosen),
  );
  return (
    <>
      <nav class="senders" aria-label={`Senders of ${visible(feed)}`}>
        {shown.map(({ key, name, states, lastAt }) => {
          const [, tone, icon] = STATES[states[0] ?? 'loaded'];
          const words = states.map((state) => STATES[state][0]).join(', ');
          return (
            <a
              key={key}
              class={`status ${tone}`}
              href={urls.feed(feed, { sender: key })}
              title={`${visible(name)}: last file ${ago(lastAt)}`}
              aria-current={key === chosen ? 'true' : undefined}
            >
              <Icon name={icon} />
              <span class="clip">{visible(name)}</span>
              <small class={tone === 'good' ? 'unseen' : undefined}>{words}</small>
            </a>
          );
        })}
      </nav>
      {pager}
    </>
  );
}
