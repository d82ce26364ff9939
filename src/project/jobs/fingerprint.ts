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
  /** The objects downstream, each with a digest of its query, and the other tables that it alters, with one of their columns. */
  objects: Marks,
  settings: z.string(),
  /** The head of the table's log. Absent for a stored plan, which files have passed by since it was made. */
  log: z.string().optional(),
});
export type Fingerprint = z.infer<typeof Fingerprint>;

function digest(value: unknown): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('base64url').slice(0, 22);
}

function columnMarks(columns: TypedName[]): Marks {
  return columns.map(({ name, type }) => [name, typeLabel(type)]);
}

function queryMark(text: string): string {
  return digest(queryForm(text));
}

/** The changes to a delivery's other tables that approving this one would make. */
function siblingsOf({ status, siblings = [] }: StoredChange): StoredChange[] {
  return status === 'pending' ? siblings.filter((one) => one.status === 'pending') : [];
}

const shapeMark = (table: string, columns: TypedName[] = []): [string, string] => [table, digest(columnMarks(columns))];

/** A view may read several of a delivery's tables. */
const distinct = (marks: Marks): Marks => [...new Map(marks)];

export async function fingerprintNow(context: Context, change: StoredChange): Promise<Fingerprint> {
  const { warehouse, config } = context;
  const { id, feed, status, edit } = change;
  const isClosed = status === 'rejected' || status === 'rolled_back';
  const siblings = siblingsOf(change);
  const [waiting, table, shapes, dependants, log] = await Promise.all([
    waitingArrivals(warehouse, id),
    isClosed ? undefined : warehouse.describe(edit.table),
    Promise.all(siblings.map(async (one) => shapeMark(one.table, (await warehouse.describe(one.edit.table))?.columns))),
    isClosed ? [] : Promise.all([change, ...siblings].map((one) => downstreamOf(warehouse.catalog(), one.edit.table))),
    isClosed ? undefined : headOfLog(warehouse, edit.table),
  ]);
  const feeds = new Set([feed ?? [], ...waiting.flatMap((one) => (one.group ? one.feed : []))].flat());
  const planned = ({ drift, actions, edit: { before, after, approval }, plan }: StoredChange): unknown[] => [
    drift,
    actions,
    before,
    after,
    approval,
    plan,
  ];
  return {
    status,
    plan: digest([change, ...siblings].flatMap(planned)),
    files: waiting.map((arrival) => arrival.id),
    columns: columnMarks(table?.columns ?? []),
    objects: distinct([
      ...dependants.flat().map(({ key, object }): [string, string] => [key, queryMark(object.text)]),
      ...shapes,
    ]),
    settings: digest([config.propagation, ...[...feeds].map((name) => settingsMark(context, feedNamed(config, name)))]),
    log: log?.mark,
  };
}

/** The warehouse as a pending change's plan found it. Any other change has altered it, and stands on it as it is now. */
export function fingerprintOfPlan(change: StoredChange, now: Fingerprint): Fingerprint {
  const { status, unfinished, origin, edit } = change;
  const siblings = siblingsOf(change);
  if (status !== 'pending' || unfinished) return { ...now, log: undefined };
  return {
    ...now,
    log: undefined,
    // A scan finds a table that is altered already.
    columns: columnMarks(origin === 'scan' ? edit.after : edit.before),
    objects: distinct([
      ...[change, ...siblings].flatMap(({ plan }) =>
        plan.objects.map(({ name, before }): [string, string] => [name, queryMark(before)]),
      ),
      ...siblings.map((one) => shapeMark(one.table, one.edit.before)),
    ]),
  };
}

/** What a job carries of it. Declining touches neither the table nor a view, so it rests only on the change itself. */
export function markOf(decision: 'approve' | 'reject' | 'rollback', now: Fingerprint): string {
  const { status, plan, files } = now;
  return digest(decision === 'reject' ? [status, plan, files] : { ...now, objects: now.objects.toSorted() });
}
