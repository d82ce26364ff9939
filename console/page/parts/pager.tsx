import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { grouped } from '../format.ts';
import { navigate, urls } from '../router.ts';
import { Icon } from './icon.tsx';
import { Button } from './layout.tsx';

interface PagerProps {
  of: { items: unknown[]; page: number; size: number; total?: number; hasMore?: boolean };
  /** By default the page is the URL's. */
  onPage?(page: number): void;
}

export function Pager({ of, onPage = (page) => navigate(urls.here({ page })) }: PagerProps): VNode | null {
  const { items, page, size, total } = of;
  const hasMore = of.hasMore ?? page * size < (total ?? 0);
  if (page === 1 && !hasMore) return null;
  const passed = (page - 1) * size;
  const range = items.length > 0 ? `${grouped(passed + 1)}–${grouped(passed + items.length)}` : 'Past the end';
  const lastPage = Math.max(1, Math.ceil((total ?? 0) / size));
  return (
    <div class="pager">
      <span aria-live="polite">{total === undefined ? range : `${range} of ${grouped(total)}`}</span>
      <Button
        label="Previous page"
        disabled={page === 1}
        onClick={() => onPage(items.length > 0 ? page - 1 : lastPage)}
      >
        <Icon name="left" />
      </Button>
      <Button label="Next page" disabled={!hasMore} onClick={() => onPage(page + 1)}>
        <Icon name="right" />
      </Button>
    </div>
  );
}

/** Pages a list that is here whole. It turns to the page of the item at `focus` whenever that changes. */
export function usePaging<Item>(all: Item[], size: number, focus = 0): [items: Item[], pager: VNode] {
  const [turned, setTurned] = useState<{ focus: number; page: number }>();
  const wanted = turned?.focus === focus ? turned.page : Math.floor(Math.max(0, focus) / size) + 1;
  const page = Math.max(1, Math.min(wanted, Math.ceil(all.length / size)));
  const items = all.slice((page - 1) * size, page * size);
  const pager = <Pager of={{ items, page, size, total: all.length }} onPage={(to) => setTurned({ focus, page: to })} />;
  return [items, pager];
}
