import { render } from 'preact';
import { keepToken } from './api.ts';
import { App } from './app.tsx';
import { followLinks } from './router.ts';

const root = document.getElementById('app') as HTMLElement;
keepToken();
followLinks();
render(<App about={JSON.parse(decodeURIComponent(root.dataset.about ?? ''))} />, root);
