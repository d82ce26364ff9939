import type { Runtime } from '../src/hosts/aws/runtime.ts';
import { admitAsked, admitPress, InboxMessage } from '../src/load/inbox.ts';

/** Queues the decision in a message. `sender` is the caller's id, as SQS knows it. */
export function admit(body: unknown, sender: string, runtime: Runtime): Promise<void> {
  const message = InboxMessage.parse(body);
  if ('press' in message) return admitPress(runtime.hosts(), message.press, runtime.notifier().answer);
  return admitAsked(runtime.hosts(), message, sender);
}
