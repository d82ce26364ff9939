import { useEffect, useState } from 'preact/hooks';

type Params = Record<string, string | number | undefined>;

function withQuery(path: string, params: Params): string {
  const given = Object.entries(params).filter(([name, value]) => value && !(name === 'page' && value === 1));
  const query = new URLSearchParams(given.map(([name, value]) => [name, String(value)])).toString();
  return query ? `${path}?${query}` : path;
}

/** Every view's URL. These are public, as docs/console.md lists them. */
export const urls = {
  loads: (params: Params = {}): string => withQuery('/loads', params),
  load: (id: string): string => `/loads/${encodeURIComponent(id)}`,
  feed: (name: string, params: Params = {}): string => withQuery(`/feeds/${encodeURIComponent(name)}`, params),
  changes: (params: Params = {}): string => withQuery('/changes', params),
  change: (id: string): string => `/changes/${encodeURIComponent(id)}`,
  table: (name: string, params: Params = {}): string => withQuery(`/tables/${encodeURIComponent(name)}`, params),
  search: (q: string): string => withQuery('/search', { q }),
  /** This view, with some of its parameters changed. */
  here: (params: Params): string =>
    withQuery(location.pathname, { ...Object.fromEntries(new URLSearchParams(location.search)), ...params }),
};

export function param(name: string): string | undefined {
  return new URLSearchParams(location.search).get(name) || undefined;
}

/** The parameter, if it is one of the choices. */
export function choice<Choice extends string>(name: string, choices: readonly Choice[]): Choice | undefined {
  return choices.find((one) => one === param(name));
}

/** The parameter, if it is a day of the calendar. */
export function dayParam(name: string): string | undefined {
  const day = param(name);
  return day && /^\d{4}-/.test(day) && new Date(day).toJSON()?.slice(0, 10) === day ? day : undefined;
}

export function pageParam(name = 'page'): number {
  return /^[1-9]\d{0,5}$/.test(param(name) ?? '') ? Number(param(name)) : 1;
}

export function navigate(url: string, { replace = false } = {}): void {
  history[replace ? 'replaceState' : 'pushState'](null, '', url);
  dispatchEvent(new PopStateEvent('popstate'));
}

/** Lets plain links move between views without a reload. */
export function followLinks(): void {
  addEventListener('click', (event) => {
    const href = (event.target as Element).closest('a')?.getAttribute('href');
    if (!href?.startsWith('/') || event.metaKey || event.ctrlKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    navigate(href);
  });
}

/** The path, drawing again whenever any of the URL changes. */
export function usePath(): string {
  const [, setHref] = useState(location.href);
  useEffect(() => {
    const heard = (): void => setHref(location.href);
    addEventListener('popstate', heard);
    return () => removeEventListener('popstate', heard);
  }, []);
  return location.pathname;
}
