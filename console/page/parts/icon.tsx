import type { VNode } from 'preact';

const RING = 'M8 1.75a6.25 6.25 0 1 0 0 12.5 6.25 6.25 0 0 0 0-12.5Z';

const PATHS = {
  done: `${RING}M5.4 8.2l1.8 1.8 3.4-3.8`,
  held: `${RING}M6.5 5.8v4.4M9.5 5.8v4.4`,
  failed: `${RING}M5.9 5.9l4.2 4.2M10.1 5.9l-4.2 4.2`,
  passed: `${RING}M5.4 8h5.2`,
  info: `${RING}M8 7.5V11M8 5v.1`,
  warning: 'M8 2.2l6.2 11H1.8ZM8 6.6v3M8 11.4v.1',
  undone: 'M5.5 3L2.5 6l3 3M2.5 6h7a3.75 3.75 0 0 1 0 7.5H6',
  edited: 'M2.5 13.5l.7-3 7.6-7.6a1.6 1.6 0 0 1 2.3 2.3l-7.6 7.6Z',
  table: 'M2.25 3h11.5v10H2.25ZM2.25 6.5h11.5M6.25 6.5V13',
  waiting: `${RING}M8 4.8V8l2.2 1.4`,
  feed: 'M3.75 1.75h5.5l3 3v9.5h-8.5ZM9 2v3h3',
  view: 'M1.5 8S4 3.5 8 3.5 14.5 8 14.5 8 12 12.5 8 12.5 1.5 8 1.5 8ZM8 6.2a1.8 1.8 0 1 0 0 3.6 1.8 1.8 0 0 0 0-3.6Z',
  left: 'M10 3.5L5.5 8l4.5 4.5',
  right: 'M6 3.5L10.5 8 6 12.5',
  refresh: 'M13.3 9a5.4 5.4 0 1 1-.9-4.2M13 1.8v3.4H9.6',
};

export type IconName = keyof typeof PATHS;

export function Icon({ name }: { name: IconName }): VNode {
  return (
    <svg class="icon" viewBox="0 0 16 16" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}
