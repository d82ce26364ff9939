import { expect, test } from 'vitest';
import { FORMAT_VERSION, storedVersion } from '../../src/ledger/open.ts';
import { SqlError } from '../../src/model/errors.ts';
import { project } from '../support/project.ts';

test('a ledger that another process creates just after it was found missing is read', async () => {
  const { warehouse } = (await project()).session;
  const answers = [() => Promise.reject(new SqlError('META does not exist'))];
  const racing = {
    query: (sql) => answers.pop()?.() ?? warehouse.query(sql),
    describe: (name) => warehouse.describe(name),
  };
  expect(await storedVersion(racing)).toBe(FORMAT_VERSION);
});
