// What Lambda calls. Every function has this bundle, and the stack's variables tell each which it is.
import { SFNClient } from '@aws-sdk/client-sfn';
import type { SQSEvent } from 'aws-lambda';
import { CLIENT_SETTINGS } from '../src/adapters/aws-faults.ts';
import { eachMessage } from '../src/hosts/aws/batch.ts';
import { Runtime } from '../src/hosts/aws/runtime.ts';
import { observed } from '../src/hosts/aws/telemetry.ts';
import { recordEnding } from './abort.ts';
import { watchFreshness } from './freshness.ts';
import { runInLambda } from './run-step.ts';
import { startLoad } from './start.ts';
import { steps } from './steps.ts';

const runtime = new Runtime(process.env);
const sfn = new SFNClient(CLIENT_SETTINGS);

export const runStep = observed((event: unknown) => runInLambda(steps, event, runtime));

export const start = observed((event: SQSEvent) => {
  const landing = { s3: runtime.s3, config: runtime.config, prefix: process.env.DRIFTLINE_PREFIX ?? '' };
  return eachMessage(event, (body) => startLoad(body, landing, sfn, runtime.variable('DRIFTLINE_MACHINE')));
});

export const freshness = observed(() => watchFreshness(runtime));

export const abort = observed((event: SQSEvent) => eachMessage(event, (body) => recordEnding(body, runtime)));
