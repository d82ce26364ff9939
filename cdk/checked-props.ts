import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { Token } from 'aws-cdk-lib';

/** Throws for a prop that could only fail later, and names it. */
export function checked(props: Partial<Record<'project' | 'prefix' | 'snowflakeIamUserArn', string>>): {
  project: string;
  prefix: string;
} {
  const { prefix = '', snowflakeIamUserArn: user } = props;
  const project = resolve(props.project ?? '.');
  if (!statSync(project, { throwIfNoEntry: false })?.isDirectory()) {
    throw new Error(`project: ${project} is not a folder. Name the one that holds driftline.yml.`);
  }
  if (Token.isUnresolved(prefix) || /^\/|^s3:|[*?$]/.test(prefix)) {
    throw new Error(`prefix: "${prefix}" must be a plain folder in the bucket, such as "incoming/".`);
  }
  if (user !== undefined && !Token.isUnresolved(user) && !/^arn:[\w-]+:iam::\d{12}:(user|role)\/\S+$/.test(user)) {
    throw new Error(`snowflakeIamUserArn: "${user}" is no IAM user's ARN. Take it from DESC INTEGRATION.`);
  }
  return { project, prefix: prefix.replace(/[^/]$/, '$&/') };
}
