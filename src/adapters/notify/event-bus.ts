import { randomUUID } from 'node:crypto';
import { type EventBridgeClient, PutEventsCommand, type PutEventsRequestEntry } from '@aws-sdk/client-eventbridge';
import { chunks } from '../../model/parallel.ts';
import type { Alert } from '../../model/ports/notifier.ts';
import type { Queue } from '../../model/ports/queue.ts';
import { nameOf } from '../aws-faults.ts';
import { EVENT_SOURCE, eventDetail } from './payload.ts';

const UNPUBLISHED = 'unpublished';
const EVENTS_IN_A_REQUEST = 10;
/** What one sweep sends again, so that it ends long before the next. */
const MOST_RESENT = 5000;

export interface EventBus {
  /** What EventBridge does not take waits in the queue. Throws only if that fails too. */
  put(alert: Alert): Promise<void>;
  /** Returns a warning if EventBridge still refuses. No event is given up. */
  resend(): Promise<string[]>;
}

/** Each event names the state machine as its resource, which tells one pipeline's from another's. */
export function eventBus(client: EventBridgeClient, queue: Queue, where: { bus: string; machine: string }): EventBus {
  /** For each entry, why it was not taken. A request can succeed although its entries fail. */
  const send = (Entries: PutEventsRequestEntry[]): Promise<(string | undefined)[]> =>
    client.send(new PutEventsCommand({ Entries })).then(
      (answer) => Entries.map((_, at) => answer.Entries?.[at]?.ErrorCode),
      (error: unknown) => Entries.map(() => nameOf(error) || 'no answer'),
    );
  return {
    async put(alert) {
      const value = {
        EventBusName: where.bus,
        Source: EVENT_SOURCE,
        DetailType: alert.event,
        Resources: [where.machine],
        Detail: JSON.stringify(eventDetail(alert)),
      };
      const [refusal] = await send([value]);
      if (refusal) await queue.add(UNPUBLISHED, [{ key: `${Date.now()} ${randomUUID()}`, value }]);
    },
    async resend() {
      const waiting = await queue.first<PutEventsRequestEntry>(UNPUBLISHED, MOST_RESENT);
      const causes = new Set<string>();
      for (const items of chunks(waiting, EVENTS_IN_A_REQUEST)) {
        const refusals = await send(items.map(({ value }) => value));
        const taken = items.filter((_, at) => !refusals[at]).map(({ key }) => key);
        await queue.remove(UNPUBLISHED, taken);
        for (const refusal of refusals) if (refusal) causes.add(refusal);
        if (taken.length === 0) break;
      }
      return [...causes].map((cause) => `EventBridge refuses events (${cause}). They wait, and are tried again.`);
    },
  };
}
