import { expect, test } from 'vitest';
import { testData } from '../../src/checks/data/on-demand.ts';
import { onDuckDb } from '../support/project.ts';
import { changeRules, feedWith } from './suites/changes.ts';
import { keyRules } from './suites/keys.ts';

changeRules(onDuckDb);
keyRules(onDuckDb);

test("data tests on demand judge a history's current rows", async () => {
  const p = await feedWith(onDuckDb, { mode: 'history', key: ['id'], columns: { id: { tests: ['unique'] } } });
  for (const v of ['a', 'b']) await p.load(`id,v\n1,${v}\n`);
  expect(await testData(p.session)).toMatchObject([{ status: 'passed' }]);
});
