import path from 'node:path';
import { expect, test } from 'vitest';
import { budgetOf, isWithin } from '../../bench/budget.ts';
import { commandLine } from '../support/command.ts';
import { lines } from '../support/project.ts';

test.each([100, 100_000])(
  'a clean file of %i rows keeps within the transitions, round trips and bytes that a load may cost',
  async (count) => {
    const { dir, write } = commandLine();
    const file = (rows) =>
      path.join(dir, write(`${rows}.csv`, `id,item,day\n${lines(rows, (i) => `${i},a coil of rope,2031-05-19`)}`));
    const budget = await budgetOf(file(20), file(count));
    expect(isWithin(budget, count), JSON.stringify(budget)).toBe(true);
  },
);
