import { CloudFormationClient, DescribeStacksCommand } from '@aws-sdk/client-cloudformation';
import { CLIENT_SETTINGS, nameOf } from '../../adapters/aws-faults.ts';
import { messageOf, UsageError } from '../../model/errors.ts';
import { DEFAULT_STACK } from '../environment.ts';
import { Deployment, OUTPUT_DESCRIPTION } from './deployment.ts';
import type { Variables } from './secrets.ts';

/** Reads the stack that `DRIFTLINE_STACK` names: `STACK`, or `STACK/ID` where it has several pipelines. */
export async function findDeployment(env: Variables): Promise<Deployment> {
  const [stack = '', id] = (env.DRIFTLINE_STACK || DEFAULT_STACK).split('/');
  const client = new CloudFormationClient(CLIENT_SETTINGS);
  const region = await client.config.region().catch(() => {
    throw new UsageError('No AWS region is set. Set AWS_REGION, or AWS_PROFILE to a profile that has one.');
  });
  const { Stacks } = await client.send(new DescribeStacksCommand({ StackName: stack })).catch((error) => {
    if (nameOf(error) === 'CredentialsProviderError') {
      throw new UsageError(`No AWS credentials were found. Sign in, or set AWS_PROFILE. (${messageOf(error)})`);
    }
    if (!/does not exist/.test(messageOf(error))) throw error;
    throw new UsageError(
      `There is no stack ${stack} in ${region}. Run cdk deploy, or set DRIFTLINE_STACK and AWS_REGION to where it is.`,
    );
  });

  const pipelines = (Stacks?.[0]?.Outputs ?? [])
    .filter(({ Description }) => Description?.startsWith(OUTPUT_DESCRIPTION))
    .map(({ Description = '', OutputValue = '' }) => ({
      id: Description.slice(OUTPUT_DESCRIPTION.length),
      OutputValue,
    }));
  const [chosen, another] = pipelines.filter((pipeline) => id === undefined || pipeline.id === id);
  if (pipelines.length === 0) {
    throw new UsageError(`The stack ${stack} (${Stacks?.[0]?.StackStatus}) has no Driftline pipeline. Run cdk deploy.`);
  }
  if (!chosen || another) {
    throw new UsageError(
      `Set DRIFTLINE_STACK to one of: ${pipelines.map((each) => `${stack}/${each.id}`).join(', ')}.`,
    );
  }
  const deployment = Deployment.safeParse(JSON.parse(chosen.OutputValue));
  if (!deployment.success) {
    throw new UsageError(`The stack ${stack} is from another version of Driftline. Run cdk deploy with this one.`);
  }
  const { environment } = deployment.data;
  if (environment === env.DRIFTLINE_ENV) return deployment.data;
  throw new UsageError(
    `The stack ${stack} was deployed ${environment ? `for the environment ${environment}. Add --env ${environment}` : 'without an environment. Leave out --env'}, or set DRIFTLINE_STACK to another.`,
  );
}
