// Offers a held change's remedies in Slack, and tells the message what came of a press.

import { getChange, publicChange, type StoredChange } from '../../ledger/changes.ts';
import { listLoads, recordsOf } from '../../ledger/loads.ts';
import { pressOf } from '../../load/inbox.ts';
import { type Reply, repliesTo } from '../../load/replies.ts';
import type { Context } from '../../model/context.ts';
import type { Alert, Notifier } from '../../model/ports/notifier.ts';
import { type Button, type Offer, PRESSES, type Press } from '../../model/press.ts';
import type { Load } from '../../model/records.ts';
import { counted } from '../../model/text.ts';
import { laneFor, tablesIn } from '../../queue/entries.ts';
import { CHOSE, choicesFor } from '../../wording/buttons.ts';
import { changeStatus } from '../../wording/records.ts';
import { fingerprintNow, fingerprintOfPlan, markOf } from './fingerprint.ts';

/** A message shows the stored plan. Once the table or a view has moved under that, it can only be declined from there. */
async function buttonsFor(context: Context, change: StoredChange, target: Offer['target']): Promise<Button[]> {
  const shown = publicChange(change);
  if (shown.status !== 'pending' || shown.owed) return [];
  const now = { ...(await fingerprintNow(context, change)), log: undefined };
  const isCurrent = markOf('approve', now) === markOf('approve', fingerprintOfPlan(change, now));
  const about = { target, environment: context.config.environment, table: change.table, changeId: change.id };
  const tables = tablesIn(context.config, laneFor(context.config, change.table));
  return choicesFor(shown, now.files.length, tables)
    .filter(({ choice }) => isCurrent || choice === 'decline')
    .map(({ choice, label, plan }) => {
      const fingerprint = markOf(choice === 'decline' ? 'reject' : 'approve', now);
      return { label, plan, offer: { ...about, choice, fingerprint } };
    });
}

/** The change is read again, so that the message shows the very plan that its buttons stand for. */
async function offering(context: Context, alert: Alert, id: string, target: Offer['target']): Promise<Alert> {
  const change = await getChange(context.warehouse, id);
  return { ...alert, change: publicChange(change), buttons: await buttonsFor(context, change, target) };
}

/** Gives buttons to each alert of a held change, where `isSetUp` says that something can take their presses. */
export function withButtons(
  notifier: Notifier,
  context: () => Context,
  target: Offer['target'],
  isSetUp: () => Promise<boolean>,
): Notifier {
  const offered = async (alert: Alert): Promise<Alert> =>
    alert.change?.status === 'pending' && context().config.slack && (await isSetUp())
      ? offering(context(), alert, alert.change.id, target)
      : alert;
  // The alert must go out, even if it has only its commands.
  return { ...notifier, send: async (alert) => notifier.send(await offered(alert).catch(() => alert)) };
}

/** The change's own loads, and those that the job ran under another: a group's, or one that is held again. */
async function loadsOf({ warehouse, queue, store }: Context, changeId: string, replyTo: string): Promise<Load[]> {
  const ids = new Set((await listLoads(warehouse, { changeId })).map(({ id }) => id));
  for (const { key } of await queue.first(repliesTo(replyTo))) {
    const { loads, left } = JSON.parse((await store.read(key)).toString()) as Reply;
    if (left === undefined) for (const { load } of loads) ids.add(load.id);
  }
  return (await recordsOf(warehouse, [...ids])).map(({ load }) => load);
}

async function outcomeOf(
  context: Context,
  press: Press,
  replyTo: string,
  ended: NonNullable<Reply['ended']>,
): Promise<string | Alert> {
  const { changeId, choice, table, target } = press.offer;
  const change = publicChange(await getChange(context.warehouse, changeId));
  const did = `${press.by} ${CHOSE[choice]} ${changeId}`;
  if (change.status === 'pending' && !change.owed) {
    const message =
      'error' in ended
        ? `${press.by} pressed a button, and it was refused. ${ended.error.message} It is still held: ${change.reason ?? 'see its plan.'}`
        : `${did}, but it is still held: ${change.reason ?? 'see its plan.'}`;
    return offering(context, { event: 'held', table, message, deployed: target === 'snowflake' }, changeId, target);
  }
  const state = `${changeId} is ${changeStatus(change)}`;
  if ('error' in ended) {
    const why = ended.error.name === 'Stale' ? '' : ` ${ended.error.message}`;
    return `${press.by} pressed a button, and it was refused. ${state}.${why}`;
  }
  const loads = await loadsOf(context, changeId, replyTo);
  const fates = ['loaded', 'skipped', 'failed', 'held'].flatMap((status) => {
    const { length } = loads.filter((load) => load.status === status);
    return length > 0 ? `${counted(length, 'file')} ${status}` : [];
  });
  const isAsAsked = choice === 'decline' || change.status === 'applied';
  const rest = isAsAsked ? '' : ` But ${state}. Any file that needs another decision has a message of its own.`;
  return `${did}${fates.length > 0 ? `: ${fates.join(', ')}` : ''}.${rest}`;
}

/** Puts a job's outcome in place of the buttons that queued it. A change that is still held gets new ones. */
export async function answerPress(
  context: Context,
  id: string,
  replyTo: string,
  ended: NonNullable<Reply['ended']>,
): Promise<void> {
  const { queue, notifier } = context;
  const press = await pressOf(queue, id);
  if (!press) return;
  const { table, changeId, target } = press.offer;
  const outcome = await outcomeOf(context, press, replyTo, ended).catch(
    () =>
      `${press.by} pressed a button. ${'error' in ended ? ended.error.message : `See: driftline changes ${changeId}`}`,
  );
  const isShown = await notifier.answer?.(press, outcome);
  // Slack lets a message be rewritten for half an hour. A decision that was carried out has had its own alert.
  if (!isShown && typeof outcome !== 'string') await notifier.send(outcome);
  else if (!isShown && 'error' in ended)
    await notifier.send({ event: 'decision', table, message: String(outcome), deployed: target === 'snowflake' });
  // No command listens for these.
  const replies = await queue.first(repliesTo(replyTo));
  await queue.remove(
    repliesTo(replyTo),
    replies.map(({ key }) => key),
  );
  await queue.remove(PRESSES, [id]);
}
