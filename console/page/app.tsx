import type { VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { about } from './about.ts';
import { ChangePage } from './change/index.tsx';
import { FeedPage } from './feed/index.tsx';
import { OverviewPage } from './overview/index.tsx';
import { Empty, Heading } from './parts/layout.tsx';
import { usePath } from './router.ts';
import { ChangesPage } from './views/changes.tsx';
import { LoadPage } from './views/load.tsx';
import { LoadsPage } from './views/loads.tsx';
import { GraphPage } from './views/project-graph.tsx';
import { QueuePage } from './views/queue.tsx';
import { SearchBox, SearchPage } from './views/search.tsx';
import { TablePage } from './views/table.tsx';
import { TablesPage } from './views/tables.tsx';

const SECTIONS = [
  { path: '', title: 'Overview', List: OverviewPage },
  { path: 'changes', title: 'Changes', List: ChangesPage, One: ChangePage },
  { path: 'loads', title: 'Loads', List: LoadsPage, One: LoadPage },
  { path: 'queue', title: 'Queue', List: QueuePage },
  { path: 'tables', title: 'Tables', List: TablesPage, One: TablePage },
  { path: 'graph', title: 'Graph', List: GraphPage },
];

function decoded(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

function viewAt([first, id, ...rest]: string[]): VNode {
  const section = SECTIONS.find(({ path }) => path === first);
  if (first === 'feeds' && id && !rest.join('')) return <FeedPage key={id} id={decoded(id)} />;
  if (first === 'search' && !id) return <SearchPage />;
  if (section && !id) return <section.List />;
  if (section?.One && id && !rest.join('')) return <section.One key={id} id={decoded(id)} />;
  return (
    <>
      <Heading title="No such page" />
      <Empty title="Nothing is at this address">
        Go to the <a href="/">overview</a>.
      </Empty>
    </>
  );
}

export function App(): VNode {
  const path = usePath();
  const parts = path.split('/').slice(1);
  const main = useRef<HTMLElement>(null);
  const shown = useRef(path);
  useEffect(() => {
    if (shown.current === path) return;
    shown.current = path;
    main.current?.focus({ preventScroll: true });
    scrollTo(0, 0);
  }, [path]);

  return (
    <>
      <header class="top">
        <button type="button" class="skip button" onClick={() => main.current?.focus()}>
          Skip to the content
        </button>
        <a class="brand" href="/">
          <img src="/assets/icon.svg" alt="" width="22" height="22" />
          Driftline
        </a>
        <nav aria-label="Sections">
          {SECTIONS.map(({ path: to, title }) => (
            <a key={to} href={`/${to}`} aria-current={to === parts[0] ? 'page' : undefined}>
              {title}
            </a>
          ))}
        </nav>
        <p class="where">
          <span class="clip">{about.project}</span>
          <span class={`tag ${about.target === 'local' ? '' : 'info'}`}>
            {about.target === 'local' ? 'Laptop' : 'Snowflake'}
          </span>
        </p>
        <SearchBox key={location.href} />
      </header>
      <main ref={main} tabIndex={-1}>
        {viewAt(parts)}
      </main>
    </>
  );
}
