import { Logger } from '@aws-lambda-powertools/logger';
import { Metrics, MetricUnit } from '@aws-lambda-powertools/metrics';
import type { Context as Invocation } from 'aws-lambda';
import { METRICS_NAMESPACE, type MetricName } from './deployment.ts';

const serviceName = process.env.DRIFTLINE_PIPELINE;

export const logger = new Logger({ serviceName, persistentKeys: { step: process.env.DRIFTLINE_STEP } });
const metrics = new Metrics({ namespace: METRICS_NAMESPACE, serviceName });

export function count(name: MetricName, value = 1): void {
  metrics.addMetric(name, MetricUnit.Count, value);
}

/** Gives a handler's log lines their request, and writes its metrics however it ends. */
export function observed<Event, Result>(
  handle: (event: Event, invocation: Invocation) => Promise<Result>,
): (event: Event, invocation: Invocation) => Promise<Result> {
  return async (event, invocation) => {
    logger.addContext(invocation);
    try {
      return await handle(event, invocation);
    } finally {
      if (metrics.hasStoredMetrics()) metrics.publishStoredMetrics();
      logger.resetKeys();
    }
  };
}
