import type { Session } from '../../src/model/context.ts';
import { messageOf } from '../../src/model/errors.ts';
import { type Backlog, backlogs } from '../../src/queue/entries.ts';

/** Longest wait first. A deployment's queue needs AWS credentials, which the other views can do without. */
export function queued({ queue }: Session): Promise<{ tables: Backlog[]; error?: string }> {
  return backlogs(queue).then(
    (tables) => ({ tables: tables.sort((a, b) => a.oldestAt.localeCompare(b.oldestAt)) }),
    (error) => ({ tables: [], error: messageOf(error) }),
  );
}
