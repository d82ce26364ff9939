import { createHash } from 'node:crypto';
import * as z from 'zod';
import { feedNamed } from '../../feeds/feed-of.ts';
import type { StoredChange } from '../../ledger/changes.ts';
import { waitingArrivals } from '../../ledger/loads.ts';
import { headOfLog } from '../../ledger/standing.ts';
import { settingsMark } from '../../load/replay/plan.ts';
import { type TypedName, typeLabel } from '../../model/columns.ts';
import type { Context } from '../../model/context.ts';
import { queryForm } from '../../propagate/index.ts';
import { downstreamOf } from '../../sql/lineage.ts';

const Marks = z.array(z.tuple([z.string(), z.string()]));
export type Marks = z.infer<typeof Marks>;

/** All that a decision rests on, in parts, so that a refusal can name the one that moved. */
export const Fingerprint = z.object({
  status: z.string(),
  plan: z.string(),
  /** The loads that wait. */
  files: z.array(z.string()),
  /** The table's columns, each with its type. */
  columns: Marks,
  /** The objects downstream, each with a digest of its query. */
  objects: Marks,
  settings: z.string(),
  /** The head of the table's log. Absent for a stored plan, which files have passed by since it was made. */
  log: z.string().optional(),
});
export type Fingerprint = z.infer<typeof Fingerprint>;

function digest(value: unknown): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('base64url').slice(0, 22);
}

export function columnMarks(columns: TypedName[]): Marks {
  return columns.map(({ name, type }) => [name, typeLabel(type)]);
}

export function queryMark(text: string): string {
  return digest(queryForm(text));
}

export async function fingerprintNow(context: Context, change: StoredChange): Promise<Fingerprint> {
  const { warehouse, config } = context;
  const { id, feed, status, drift, actions, edit, plan } = change;
  const isClosed = status === 'rejected' || status === 'rolled_back';
  const [waiting, table, dependants, log] = await Promise.all([
    waitingArrivals(warehouse, id),
    isClosed ? undefined : warehouse.describe(edit.table),
    isClosed ? [] : downstreamOf(warehouse.catalog(), edit.table),
    isClosed ? undefined : headOfLog(warehouse, edit.table),
  ]);
  return {
    status,
    plan: digest([drift, actions, edit.before, edit.after, edit.approval, plan]),
    files: waiting.map((arrival) => arrival.id),
    columns: columnMarks(table?.columns ?? []),
    objects: dependants.map(({ key, object }) => [key, queryMark(object.text)]),
    settings: digest([config.propagation, feed !== undefined && settingsMark(context, feedNamed(config, feed))]),
    log: log?.mark,
  };
}

/** The warehouse as a pending change's plan found it. Any other change has altered it, and stands on it as it is now. */
export function fingerprintOfPlan(
  { status, unfinished, origin, edit, plan }: StoredChange,
  now: Fingerprint,
): Fingerprint {
  if (status !== 'pending' || unfinished) return { ...now, log: undefined };
  return {
    ...now,
    log: undefined,
    // A scan finds a table that is altered already.
    columns: columnMarks(origin === 'scan' ? edit.after : edit.before),
    objects: plan.objects.map(({ name, before }) => [name, queryMark(before)]),
  };
}

/** What a job carries of it. Declining touches neither the table nor a view, so it rests only on the change itself. */
export function markOf(decision: 'approve' | 'reject' | 'rollback', now: Fingerprint): string {
  const { status, plan, files } = now;
  return digest(decision === 'reject' ? [status, plan, files] : { ...now, objects: now.objects.toSorted() });
}
