// Follows each page that has a `console` block, in a copy of examples/tutorial, as a reader would.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { BIN, commandLine } from '../support/command.ts';
import { blocksOf, PAGES } from './pages.ts';
import { agrees, stepsOf, withRealIds } from './transcript.ts';

const GUIDES = PAGES.filter((page) => blocksOf(page).some(({ language }) => language === 'console'));

test('the tutorial and every how-to page have commands to run', () => {
  expect(GUIDES).toEqual(expect.arrayContaining(PAGES.filter((page) => /tutorial|how-to/.test(page))));
});

test.each([
  ['a\n…\nd\n', 'a\nb\nc\nd\n', true],
  ['a\n', 'a\nb\n', false],
  ['6 rows\n…\n', '5 rows\n', false],
  ['l_aaaaaaaaaaaa l_aaaaaaaaaaaa\n', 'l_111111111111 l_111111111111\n', true],
  ['l_aaaaaaaaaaaa l_aaaaaaaaaaaa\n', 'l_111111111111 l_222222222222\n', false],
])('a page that shows %j agrees with %j: %s', (shown, output, same) => {
  expect(agrees(shown, output, new Map())).toBe(same);
});

test.each(GUIDES)('%s prints what it shows', (page) => {
  const { dir, options, write } = commandLine({ DOCS_NODE: process.execPath, DOCS_BIN: BIN });
  fs.cpSync('examples/tutorial', dir, { recursive: true, filter: (file) => path.basename(file) !== '.driftline' });
  const ids = new Map();
  const setup = ['driftline() { "$DOCS_NODE" "$DOCS_BIN" "$@"; }'];
  for (const { language, text } of blocksOf(page)) {
    if (language === 'yaml' && text.startsWith('# driftline.yml\n')) write('driftline.yml', text);
    for (const { command, shown } of language === 'console' ? stepsOf(text) : []) {
      const script = ['exec 2>&1', ...setup, withRealIds(command, ids)].join('\n');
      const { stdout, status } = spawnSync('sh', ['-c', script], { ...options, encoding: 'utf8' });
      if (command.startsWith('export ')) setup.push(command);
      if (!agrees(shown, stdout, ids)) expect(stdout, command).toBe(shown);
      expect(shown.startsWith('error:') ? [1, 2] : [0, 3], `${command}\n${stdout}`).toContain(status);
    }
  }
});
