import type { About } from '../server/site.ts';

/** What the server wrote into the page. */
export const about: About = JSON.parse(decodeURIComponent(document.getElementById('app')?.dataset.about ?? ''));
