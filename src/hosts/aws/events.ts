import { EventBridgeClient } from '@aws-sdk/client-eventbridge';
import { type EventBus, eventBus } from '../../adapters/notify/event-bus.ts';
import type { Queue } from '../../model/ports/queue.ts';

/** A load waits for its event, and one that is not taken at once is kept for the sweep. */
const BRIEFLY = { maxAttempts: 2, requestHandler: { connectionTimeout: 2000, socketTimeout: 5000 } };

/** A stack from before there were events names no bus. */
export function busOf(queue: Queue, bus: string | undefined, machine: string): EventBus | undefined {
  return bus === undefined ? undefined : eventBus(new EventBridgeClient(BRIEFLY), queue, { bus, machine });
}
