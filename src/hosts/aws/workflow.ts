import { open } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { CLIENT_SETTINGS, isDenied, rethrow } from '../../adapters/aws-faults.ts';
import { Asked } from '../../load/inbox.ts';
import { uploadKey } from '../../load/names.ts';
import type { Arrival } from '../../model/arrival.ts';
import type { Context } from '../../model/context.ts';
import { UsageError } from '../../model/errors.ts';
import type { Source, Store } from '../../model/ports/store.ts';
import type { WatchedWorkflow } from '../../model/ports/workflow.ts';
import { isS3Url, s3Url } from '../../model/s3-url.ts';
import { executionOf, workerOf } from '../../queue/workers.ts';
import { configDigest, type Deployment } from './deployment.ts';
import { executionLink } from './execution-links.ts';
import { Executions } from './executions.ts';

const FOLLOW_MILLISECONDS = 500;

/** SQS takes 256 KB in a message. */
const LARGEST_MESSAGE = 250_000;

async function ask(stack: Deployment, request: object, refusal: unknown): Promise<void> {
  const { decisionsUrl } = stack;
  if (!isDenied(refusal) || !decisionsUrl) throw refusal;
  const lacks = (policy: 'approver' | 'operator'): UsageError =>
    new UsageError(
      `Nothing was changed, since your AWS credentials lack the ${policy} policy: ${stack[`${policy}Policy`]}`,
    );
  const MessageBody = JSON.stringify(request);
  if (!Asked.safeParse(request).success || Buffer.byteLength(MessageBody) > LARGEST_MESSAGE) throw lacks('operator');
  const { SendMessageCommand, SQSClient } = await import('@aws-sdk/client-sqs');
  await new SQSClient({ ...CLIENT_SETTINGS, useQueueUrlAsEndpoint: false })
    .send(new SendMessageCommand({ QueueUrl: decisionsUrl, MessageBody }))
    .catch((error) => (isDenied(error) ? Promise.reject(lacks('approver')) : rethrow(error)));
}

/** The deployed machine, as a command sees it. The stack is looked up when it is first needed. */
export function deployedWorkflow(
  { store, queue }: Pick<Context, 'store' | 'queue'>,
  deployment: () => Promise<Deployment>,
): WatchedWorkflow {
  let known: Executions | undefined;
  const executions = async (): Promise<Executions> => {
    known ??= new Executions((await deployment()).loadMachine);
    return known;
  };
  return {
    outlastsOutages: true,
    start: async (name, input) => (await executions()).start(name, input),
    isRunning: async (name) => (await executions()).isRunning(name),
    ask: async (table, entry, refusal) => ask(await deployment(), { ...entry, table }, refusal),
    withinReach: async (arrival) => ({ ...arrival, source: await withinReach(arrival, store, await deployment()) }),
    async follow(lane) {
      await sleep(FOLLOW_MILLISECONDS);
      const worker = await workerOf(queue, lane);
      return worker && (await executions()).currentStep(executionOf(worker));
    },
    runsUnder: async (config) => configDigest(config) === (await deployment()).configDigest,
    drained: async () => undefined,
    link: async (execution) => executionLink((await deployment()).loadMachine, execution),
    // A file that was dropped from the queue has had no execution.
    steps: async ({ execution, finishedAt }) => (execution ? (await executions()).steps(execution, finishedAt) : []),
  };
}

/**
 * The functions may read only the landing folder and the work bucket, so any other file is put there first. One that is
 * gone by now is no error here: its load may have pinned it on an earlier run.
 */
async function withinReach({ id, source }: Arrival, store: Store, deployment: Deployment): Promise<Source> {
  const { landingBucket, prefix, workBucket } = deployment;
  const reachable = [s3Url({ bucket: landingBucket, key: prefix }), s3Url({ bucket: workBucket, key: 'scratch/' })];
  if (reachable.some((folder) => source.uri.startsWith(folder))) return source;
  const key = uploadKey(id);
  if (isS3Url(source.uri)) {
    await store.pin(source, key);
  } else {
    const file = await open(source.uri).catch((error) => (error.code === 'ENOENT' ? undefined : Promise.reject(error)));
    if (file) await store.write(key, file.createReadStream());
  }
  return { uri: s3Url({ bucket: workBucket, key }) };
}
