// Approvers and Slack cannot write to a table's queue. They ask, and only a decision is let in.

import * as z from 'zod';
import type { Context } from '../model/context.ts';
import type { Job } from '../model/job.ts';
import type { Queue } from '../model/ports/queue.ts';
import { PRESSES, type Press } from '../model/press.ts';
import { AHEAD, enqueue, jobEntry, laneFor, PROJECT_LANE } from '../queue/entries.ts';
import { wake } from '../queue/workers.ts';
import { CHOSE } from '../wording/buttons.ts';

/** The start of each decision's request id. An approver may read the replies to these, and no others. */
export const DECISION = 'decision-';

const DAY = 24 * 3600;

const name = z.string().min(1).max(800);
const Deciding = { changeId: name, by: name, fingerprint: name.optional(), because: z.string().optional() };

const Approval = z.strictObject({
  changeId: name,
  renames: z.array(z.strictObject({ from: name, to: name })).optional(),
  alsoSuggested: z.boolean().optional(),
  repairs: z.array(z.strictObject({ column: name, sql: z.string() })).optional(),
  ddl: z.record(z.string(), z.string()).optional(),
  skip: z.array(name).optional(),
  force: z.boolean().optional(),
});

/** What an approver's command may send. It has none of the fields in which a job keeps its progress. */
export const Asked = z.strictObject({
  table: name,
  queuedAt: z.iso.datetime(),
  replyTo: z.string().regex(new RegExp(`^${DECISION}[\\w-]{1,40}$`)),
  job: z.discriminatedUnion('kind', [
    z
      .strictObject({ kind: z.literal('approve'), ...Deciding, approval: Approval })
      .refine(({ changeId, approval }) => approval.changeId === changeId),
    z.strictObject({ kind: z.literal('reject'), ...Deciding, abandon: z.literal(false).optional() }),
    z.strictObject({ kind: z.literal('rollback'), ...Deciding, force: z.boolean().optional() }),
    z.strictObject({ kind: z.literal('show'), changeIds: z.array(name).max(1000) }),
  ]),
});
export type Asked = z.infer<typeof Asked>;

export const InboxMessage = z.union([Asked, z.strictObject({ press: name })]);

type Hosts = Pick<Context, 'config' | 'queue' | 'workflow'>;

export async function pressOf(queue: Queue, id: string): Promise<Press | undefined> {
  return (await queue.first<Press>(PRESSES)).find(({ key }) => key === id)?.value;
}

/** A message may be delivered twice, and must not start its job again. `first` runs before a worker can. */
async function queueOnce(
  hosts: Hosts,
  { table, job, queuedAt, replyTo }: Omit<Asked, 'job'> & { job: Job },
  first?: () => Promise<unknown>,
): Promise<void> {
  const { queue } = hosts;
  const lane = job.kind === 'show' ? PROJECT_LANE : laneFor(hosts.config, table);
  const lock = `admitted:${replyTo}`;
  if (!(await queue.holder(lock))) {
    await first?.();
    await enqueue(queue, lane, [jobEntry({ job, table, queuedAt, replyTo }, AHEAD.decision)]);
    await queue.claim(lock, 'inbox', 14 * DAY);
  }
  await wake(hosts, lane);
}

/** Queues an approver's decision. The name in it is the command's word, so `sender`, which is AWS's, goes beside it. */
export function admitAsked(hosts: Hosts, { job, ...asked }: Asked, sender: string): Promise<void> {
  const signed = job.kind === 'show' ? job : { ...job, by: `${job.by} (${sender})`, limited: true as const };
  return queueOnce(hosts, { ...asked, job: signed });
}

function jobOf({ id, by, offer: { changeId, choice, fingerprint } }: Press): Job {
  const deciding = { changeId, by, fingerprint, press: id, limited: true as const };
  if (choice === 'decline') return { kind: 'reject', ...deciding };
  const flags = { approve: {}, apart: { renames: [] }, repair: { repairs: [] } }[choice];
  return { kind: 'approve', ...deciding, approval: { changeId, ...flags } };
}

/** Queues the job for a press, and takes the buttons off its message. Only the endpoint can store a press. */
export async function admitPress(hosts: Hosts, id: string, answer: Context['notifier']['answer']): Promise<void> {
  const press = await pressOf(hosts.queue, id);
  if (!press) return;
  const { table, changeId, choice } = press.offer;
  const asked = { table, job: jobOf(press), queuedAt: press.at, replyTo: DECISION + id };
  const waiting = `${press.by} ${CHOSE[choice]} ${changeId}. It is queued, and its outcome will follow.`;
  await queueOnce(hosts, asked, async () => answer?.(press, waiting));
}
