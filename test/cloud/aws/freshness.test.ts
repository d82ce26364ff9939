import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { pythonTool } from '../python.ts';
import { type Deployed, deploy } from './deployment.ts';

const SETTINGS = `feeds:
  quiet: { freshness: { warnAfter: 1h } }
  busy: { freshness: { warnAfter: 1h }, columns: { id: { tests: [unique] } } }
tables: people.sql
`;
/** Invokes the stack's Freshness function as its schedule would, and prints any error. */
const INVOKE = `import sys, botocore.session
client = botocore.session.get_session().create_client("lambda")
pages = client.get_paginator("list_functions").paginate()
(name,) = [f["FunctionName"] for page in pages for f in page["Functions"]
           if f["Handler"] == "index.freshness" and sys.argv[1] in f["Environment"]["Variables"]["DRIFTLINE_PIPELINE"]]
reply = client.invoke(FunctionName=name, Payload=b"{}")
print(reply["Payload"].read().decode() if "FunctionError" in reply else "", end="")`;

let deployed: Deployed;
beforeAll(async () => {
  deployed = await deploy(SETTINGS, { scanMinutes: '0' });
});
afterAll(() => deployed?.close());

it('runs data tests in the deployed stack, and tells Slack of a quiet feed once', async () => {
  expect(await deployed.driftline(['setup', '--secrets'], deployed.secrets)).toMatchObject({ code: 0 });
  await deployed.upload('busy/good.csv', 'id,v\n1,a\n');
  await deployed.ended('good');
  await deployed.upload('busy/twin.csv', 'id,v\n1,b\n');
  await deployed.ended('twin');

  const check = () => promisify(execFile)(pythonTool('python'), ['-c', INVOKE, deployed.stackName]);
  expect((await check()).stdout).toBe('');
  const before = (await deployed.account.statements()).length;
  expect((await check()).stdout).toBe('');
  const sent = (await deployed.account.statements()).slice(before).map(({ sql }) => sql);
  expect(sent.filter((sql) => !/^(SHOW|ALTER SESSION) /.test(sql))).toEqual([]);
  expect(deployed.slack.messages).toEqual([
    expect.stringContaining('the test unique(id) fails for 2 rows'),
    expect.stringMatching(/quiet: the feed has gone quiet.*No file has loaded yet/),
  ]);
});

it("applies a declared table in the stack's queue, and loads a preview without the stack's machine or Slack", async () => {
  const run = (...args: string[]) => deployed.driftline([...args, '--target', 'snowflake']);
  const before = [(await deployed.executions()).length, deployed.slack.messages.length];
  writeFileSync(join(deployed.project, 'people.sql'), 'create table people (id integer)');
  writeFileSync(join(deployed.project, 'more.csv'), 'id,v,note\n2,b,x\n');
  expect(await run('apply')).toMatchObject({ code: 0, changes: [{ status: 'applied' }] });
  expect(await run('preview', 'create', 'pr_7')).toMatchObject({ code: 0, previews: [{ name: 'PR_7' }] });
  expect(await run('load', 'more.csv', '--feed', 'busy', '--preview', 'pr_7')).toMatchObject({
    loads: [{ status: 'loaded', table: 'PR_7.BUSY' }],
  });
  expect(await deployed.rows('select (select count(*) from pr_7.busy), (select count(*) from busy)')).toEqual([
    ['2', '1'],
  ]);
  expect([(await deployed.executions()).length, deployed.slack.messages.length]).toEqual(before);
});
