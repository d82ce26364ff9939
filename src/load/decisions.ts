import type { Session } from '../model/context.ts';
import type { Change } from '../model/records.ts';

/** Tells the team what a person has done. `what` follows their name in a sentence. */
export async function announce(session: Session, table: string, what: string, change?: Change): Promise<void> {
  const message = `${await session.user()} ${what}`;
  await session.notifier.send({ event: 'decision', table, change, message });
}
