import fs from 'node:fs';

export const PAGES = [
  'README.md',
  ...fs
    .readdirSync('docs', { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name.replaceAll('\\', '/')}`),
];

export const read = (page) => fs.readFileSync(page, 'utf8');

const FENCED = /^```(\w*)\n(.*?)^```$/gms;

export const blocksOf = (page) => [...read(page).matchAll(FENCED)].map(([, language, text]) => ({ language, text }));

export const proseOf = (page) => read(page).replace(FENCED, '');
