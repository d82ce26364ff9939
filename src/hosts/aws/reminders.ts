import { listChanges, publicChange } from '../../ledger/changes.ts';
import { openLedger } from '../../ledger/open.ts';
import { sizeOfChanges } from '../../ledger/traces.ts';
import type { Context } from '../../model/context.ts';
import { counted } from '../../model/text.ts';

const DAY = 86_400_000;
const FIRST_AFTER = 2 * DAY;
const THEN_EVERY = 7 * DAY;
const NOTES = 'reminders';

interface Note {
  lookedAt: number;
  /** The size of the ledger's CHANGES at that time. */
  size?: string;
  /** When the team is next to hear of each pending change. */
  due: Record<string, number>;
}

/** Reminds the team of changes that have waited for days. The warehouse wakes only if there are new changes, or one is due. */
export async function remindOfHeld({ queue, warehouse, notifier, now }: Context): Promise<void> {
  const lookedAt = now().getTime();
  const save = (note: Note): Promise<void> => queue.add(NOTES, [{ key: 'last', value: note }]);
  const last = (await queue.first<Note>(NOTES))[0]?.value;
  if (!last) return save({ lookedAt, due: {} });
  if (lookedAt - last.lookedAt < DAY) return;
  const size = await sizeOfChanges(warehouse);
  if (size === last.size && Object.values(last.due).every((at) => at > lookedAt)) return save({ ...last, lookedAt });

  await openLedger(warehouse);
  const due: Note['due'] = {};
  for (const change of await listChanges(warehouse, { status: 'pending' })) {
    const since = Date.parse(change.createdAt);
    const at = last.due[change.id] ?? since + FIRST_AFTER;
    due[change.id] = at > lookedAt ? at : lookedAt + THEN_EVERY;
    if (at > lookedAt) continue;
    const days = counted(Math.floor((lookedAt - since) / DAY), 'day');
    const message = `${change.id} has waited ${days} for a decision. ${change.reason ?? ''}`.trim();
    await notifier.send({
      event: 'reminder',
      table: change.table,
      change: publicChange(change),
      message,
      deployed: true,
    });
  }
  await save({ lookedAt, size, due });
}
