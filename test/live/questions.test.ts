import { mkdirSync, writeFileSync } from 'node:fs';
import { expect, it, onTestFinished } from 'vitest';
import { settingsFromEnv } from '../../src/adapters/snowflake/settings.ts';
import { liveAdministrator, liveWarehouse } from './deployment.ts';
import { askSnowflake, reportOf } from './questions.ts';

const REPORT = 'test-results/live-report.md';

it('Snowflake answers each open question as Driftline assumes', async () => {
  const [own, admin] = [liveWarehouse(), liveAdministrator()];
  onTestFinished(async () => void (await Promise.all([own.close(), admin.close()])));
  const { role, warehouse } = settingsFromEnv(process.env);
  const answers = await askSnowflake({
    own,
    admin,
    role: role.toUpperCase(),
    warehouse,
    database: own.catalog().database,
  });
  mkdirSync('test-results', { recursive: true });
  writeFileSync(REPORT, reportOf(answers));
  console.log(`${reportOf(answers)}\nPlease send us ${REPORT}. It holds object names, and no key or data of yours.`);
  expect(answers.filter(({ agrees }) => !agrees).map(({ title }) => title)).toEqual([]);
});
