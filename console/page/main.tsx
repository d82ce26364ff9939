import { render } from 'preact';
import { keepToken } from './api.ts';
import { App } from './app.tsx';
import { followLinks } from './router.ts';

keepToken();
followLinks();
render(<App />, document.getElementById('app') as HTMLElement);
