import { messageOf } from '../../model/errors.ts';
import { logger } from './telemetry.ts';

/** Runs every chore, in order, whatever becomes of the others. The first fault is thrown at the end, for the alarm. */
export async function eachAlone(chores: (() => Promise<unknown>)[]): Promise<void> {
  const faults: unknown[] = [];
  for (const chore of chores) {
    await chore().catch((error: unknown) => {
      logger.error(messageOf(error), { error });
      faults.push(error);
    });
  }
  if (faults.length > 0) throw faults[0];
}
