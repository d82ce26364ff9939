import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, it, onTestFinished } from 'vitest';
import { pythonTool } from '../python.ts';
import { deploy } from './deployment.ts';

const SETTINGS = `feeds:
  quiet: { freshness: { warnAfter: 1h } }
  busy: { freshness: { warnAfter: 1h }, columns: { id: { tests: [unique] } } }
`;
/** Invokes the stack's Freshness function as its schedule would, and prints any error. */
const INVOKE = `import sys, botocore.session
client = botocore.session.get_session().create_client("lambda")
pages = client.get_paginator("list_functions").paginate()
(name,) = [f["FunctionName"] for page in pages for f in page["Functions"]
           if f["Handler"] == "index.freshness" and sys.argv[1] in f["Environment"]["Variables"]["DRIFTLINE_PIPELINE"]]
reply = client.invoke(FunctionName=name, Payload=b"{}")
print(reply["Payload"].read().decode() if "FunctionError" in reply else "", end="")`;

it('runs data tests in the deployed stack, and tells Slack of a quiet feed once', async () => {
  const deployed = await deploy(SETTINGS, { scanMinutes: '0' });
  onTestFinished(() => deployed.close());
  expect(await deployed.driftline(['setup', '--secrets'], deployed.secrets)).toMatchObject({ code: 0 });
  await deployed.upload('busy/good.csv', 'id,v\n1,a\n');
  await deployed.ended('good');
  await deployed.upload('busy/twin.csv', 'id,v\n1,b\n');
  await deployed.ended('twin');

  const check = () => promisify(execFile)(pythonTool('python'), ['-c', INVOKE, deployed.stackName]);
  expect([(await check()).stdout, (await check()).stdout]).toEqual(['', '']);
  expect(deployed.slack.messages).toEqual([
    expect.stringContaining('the test unique(id) fails for 2 rows'),
    expect.stringMatching(/quiet: the feed has gone quiet.*No file has loaded yet/),
  ]);
});
