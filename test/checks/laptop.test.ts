import { expect, test, vi } from 'vitest';
import { webhookPayload } from '../../src/adapters/notify/payload.ts';
import { slackMessage } from '../../src/adapters/notify/slack.ts';
import { checkProject } from '../../src/project/check.ts';
import { project } from '../support/project.ts';
import { dataTestCases } from './data-tests.ts';
import { lintCases } from './lint.ts';
import { onDemandCases } from './on-demand.ts';
import { projectCheckCases } from './project-checks.ts';
import { unitTestCases } from './unit-tests.ts';

dataTestCases();
unitTestCases();
projectCheckCases();
onDemandCases();
lintCases();

test('an alert that a webhook missed is sent again by the next two checks, and then no more', async () => {
  const p = await project();
  p.feed({ freshness: { errorAfter: '1d' } });
  const sent = [];
  p.session.notifier = { send: async (alert) => [`Missed ${sent.push(webhookPayload(alert))}.`] };
  for (let round = 0; round < 5; round++) await checkProject(p.session, { comments: false, alert: true });
  const reason = 'No file has loaded yet, and errorAfter is 1 day.';
  expect(sent).toMatchObject(Array(3).fill({ event: 'stale', feed: 't', reason, freshness: { status: 'error' } }));
});

test('data tests take one query between them, and a sensitive value stays out of the alert', async () => {
  const p = await project();
  await p.load('id,ssn\n1,a\n');
  const query = vi.spyOn(p.session.warehouse, 'query');
  await p.load('id,ssn\n2,b\n');
  const untested = query.mock.calls.splice(0).length;
  p.feed({
    columns: { id: { tests: ['unique', 'not_null'] }, ssn: { tests: ['unique'] } },
    tests: ['select 1 from t where id < 0'],
  });
  await p.load('id,ssn\n3,secret\n');
  expect(query.mock.calls).toHaveLength(untested + 1);
  await p.load('id,ssn\n4,secret\n', { status: 'held' });
  expect(JSON.stringify([slackMessage(p.alerts[0]), webhookPayload(p.alerts[0])])).not.toContain('secret');
});

test('error_if lets a few offending rows through with a warning, and a default is not a NULL', async () => {
  const p = await project();
  await p.sql("create table t (id integer, v varchar, origin varchar default 'partner')");
  p.feed({ columns: { v: { tests: [{ not_null: { error_if: '>=2' } }] }, origin: { tests: ['not_null'] } } });
  expect((await p.load('id,v\n1,\n2,a\n')).failedTests).toMatchObject([{ name: 'not_null(v)', severity: 'warn' }]);
  await p.load('id,v\n3,\n4,a\n', { status: 'held' });
});
