import path from 'node:path';
import { expect, test } from 'vitest';
import { budgetOf, isWithin } from '../../bench/budget.ts';
import { commandLine } from '../support/command.ts';
import { lines } from '../support/project.ts';

test('a clean file of several megabytes keeps within the transitions, round trips and bytes that a load may cost', async () => {
  const { dir, write } = commandLine();
  const file = (rows) =>
    path.join(dir, write(`${rows}.csv`, `id,item,day\n${lines(rows, (i) => `${i},a coil of rope,2031-05-19`)}`));
  const budget = await budgetOf(file(2), file(100_000));
  expect(isWithin(budget), JSON.stringify(budget)).toBe(true);
});
