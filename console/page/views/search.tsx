import type { ComponentChildren, VNode } from 'preact';
import type { Paged } from '../../server/paging.ts';
import type { Found } from '../../server/search.ts';
import { useQuery } from '../api.ts';
import { grouped, visible } from '../format.ts';
import { Answer } from '../parts/answer.tsx';
import { Empty, Heading, Section } from '../parts/layout.tsx';
import { changeTitle, FeedLink, FileLink, TableLink } from '../parts/records.tsx';
import { Status, stateOf } from '../parts/status.tsx';
import { navigate, param, urls } from '../router.ts';

/** It asks on Enter, and not at each key, since each search queries the warehouse. */
export function SearchBox(): VNode {
  const search = (event: SubmitEvent): void => {
    event.preventDefault();
    const text = String(new FormData(event.target as HTMLFormElement).get('q')).trim();
    if (text) navigate(urls.search(text));
  };
  const label = 'Search feeds, tables, columns, files and ids';
  return (
    <search>
      <form onSubmit={search}>
        <input
          type="search"
          name="q"
          defaultValue={location.pathname === '/search' ? param('q') : undefined}
          maxLength={300}
          aria-label={label}
          title={label}
          placeholder="Search…"
        />
      </form>
    </search>
  );
}

interface GroupProps<Item> {
  title: string;
  found: Paged<Item>;
  /** Where all of them are listed. */
  all?: string;
  children(item: Item): ComponentChildren;
}

function Group<Item>({ title, found: { items, total }, all, children }: GroupProps<Item>): VNode | null {
  if (total === 0) return null;
  const count = `${items.length} of ${grouped(total)}`;
  const aside =
    total > items.length &&
    (all ? <a href={all}>{count}. See all</a> : `${count}. Type more of the name to find the rest.`);
  return (
    <Section title={title} aside={aside}>
      <ul class="card files">
        {items.map((item, at) => (
          <li key={at}>{children(item)}</li>
        ))}
      </ul>
    </Section>
  );
}

function Results({ text, found }: { text: string; found: Found }): VNode {
  if (Object.values(found).every(({ total }) => total === 0))
    return (
      <Empty title="Nothing was found">
        No feed, table, view, column, alias or file has that in its name, and no load or change has that id.
      </Empty>
    );
  return (
    <>
      <Group title="Feeds" found={found.feeds}>
        {(feed) => <FeedLink feed={feed} />}
      </Group>
      <Group title="Tables and views" found={found.tables}>
        {({ name, kind }) => (
          <>
            <TableLink name={name} />
            <span class="muted">{kind}</span>
          </>
        )}
      </Group>
      <Group title="Columns" found={found.columns}>
        {({ table, name }) => (
          <a href={urls.table(table, { column: name })}>
            <span class="muted">{visible(table)}.</span>
            {visible(name)}
          </a>
        )}
      </Group>
      <Group title="Aliases" found={found.aliases}>
        {({ table, name, alias }) => (
          <a href={urls.table(table, { column: name })}>
            “{visible(alias)}” <span class="muted">loads into {visible(table)}.</span>
            {visible(name)}
          </a>
        )}
      </Group>
      <Group title="Changes" found={found.changes}>
        {(change) => (
          <>
            <a href={urls.change(change.id)}>{changeTitle(change)}</a>
            <Status of={stateOf(change)} />
          </>
        )}
      </Group>
      <Group title="Files" found={found.files} all={urls.loads({ file: text })}>
        {(load) => (
          <>
            <FileLink load={load} />
            <Status of={stateOf(load)} />
          </>
        )}
      </Group>
    </>
  );
}

export function SearchPage(): VNode {
  const text = param('q')?.trim().slice(0, 300);
  const query = useQuery('search', text ? { text } : undefined);
  return (
    <>
      <Heading title={text ? `Search for “${visible(text)}”` : 'Search'} />
      {text ? (
        <Answer to={query}>{(found) => <Results text={text} found={found} />}</Answer>
      ) : (
        <Empty title="Type part of a name in the search box">
          It finds feeds, tables, views, columns, aliases, files and ids.
        </Empty>
      )}
    </>
  );
}
