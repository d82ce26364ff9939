// What Lambda calls. Every function has this bundle, and the stack's variables tell each which it is.

import type { SQSEvent } from 'aws-lambda';
import { eachMessage } from '../src/hosts/aws/batch.ts';
import { queueArrivals } from '../src/hosts/aws/intake.ts';
import { Runtime } from '../src/hosts/aws/runtime.ts';
import { observed } from '../src/hosts/aws/telemetry.ts';
import { steps } from '../src/hosts/handlers/steps.ts';
import { replaceWorker } from './abort.ts';
import { admit } from './decide.ts';
import { watchFreshness } from './freshness.ts';
import { runInLambda } from './run-step.ts';
import { announced } from './start.ts';
import { sweepQueues } from './sweep.ts';

const runtime = new Runtime(process.env);

export const runStep = observed((event: unknown, invocation) =>
  runInLambda(steps, event, runtime, invocation.getRemainingTimeInMillis()),
);

export const start = observed((event: SQSEvent) => {
  const landing = runtime.landing();
  return eachMessage(
    event,
    (body) => announced(body, landing),
    (routed) => queueArrivals(runtime.hosts(), routed.flat()),
  );
});

export const decide = observed((event: SQSEvent) => eachMessage(event, (body, sender) => admit(body, sender, runtime)));

export const sweep = observed(() => sweepQueues(runtime));

export const freshness = observed(() => watchFreshness(runtime));

export const abort = observed((event: SQSEvent) => eachMessage(event, (body) => replaceWorker(body, runtime.hosts())));
