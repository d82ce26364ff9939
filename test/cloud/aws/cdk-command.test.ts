import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { expect, it, onTestFinished } from 'vitest';
import { findDeployment } from '../../../src/hosts/aws/find-deployment.ts';

it('is bootstrapped, deployed and deployed again by the cdk command, as the guide says', async () => {
  const cwd = mkdtempSync(join(tmpdir(), 'driftline-cdk-'));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  // Its own qualifier keeps this bootstrap apart from the other tests' assets.
  const context = { scanMinutes: 0, '@aws-cdk/core:bootstrapQualifier': 'guide' };
  writeFileSync(join(cwd, 'cdk.json'), JSON.stringify({ app: `node "${resolve('dist/cdk/app.js')}"`, context }));
  const env = { ...process.env, CDK_HOME: cwd, CDK_DISABLE_VERSION_CHECK: 'true' };
  const cdk = (...args: string[]) =>
    promisify(execFile)(process.execPath, [resolve('node_modules/aws-cdk/bin/cdk'), '--no-notices', ...args], {
      cwd,
      env,
    });

  await cdk('bootstrap');
  await cdk('deploy', '--require-approval', 'never');
  const first = await findDeployment({});
  const user = 'arn:aws:iam::222222222222:user/abc';
  await cdk('deploy', '--require-approval', 'never', '--context', `snowflakeIamUserArn=${user}`);
  expect(await findDeployment({})).toEqual({ ...first, snowflakeIamUser: user });
});
