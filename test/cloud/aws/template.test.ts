import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { pythonTool } from '../python.ts';
import { synthesize } from './deployment.ts';

const EXCEPTIONS = {
  W3005: "The CDK makes each function depend on its role, which the function's own properties already imply.",
};

it.each([
  ['a new bucket', {}],
  [
    'an existing bucket',
    {
      bucket: 'partner-files',
      bucketKeyArn: 'arn:aws:kms:us-east-1:111111111111:key/1234abcd-12ab-34cd-56ef-1234567890ab',
      prefix: 'incoming/',
      snowflakeIamUserArn: 'arn:aws:iam::222222222222:user/abc',
      alarmEmail: 'data@example.com',
      scanMinutes: '1',
    },
  ],
])('has a template for %s that passes cfn-lint', (_, context) => {
  const project = mkdtempSync(join(tmpdir(), 'driftline-lint-'));
  onTestFinished(() => rmSync(project, { recursive: true }));
  writeFileSync(join(project, 'driftline.yml'), 'bucket' in context ? 'slack: { approvers: [U024BE7LH] }' : '{}');
  const options = ['--template', synthesize(project, context), '--ignore-checks', ...Object.keys(EXCEPTIONS)];
  const { status, stdout, stderr } = spawnSync(pythonTool('cfn-lint'), options, { encoding: 'utf8' });
  expect({ status, output: (stdout + stderr).trim() }).toEqual({ status: 0, output: '' });
});
