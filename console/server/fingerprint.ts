import { createHash } from 'node:crypto';
import * as z from 'zod';
import type { StoredChange } from '../../src/ledger/changes.ts';
import { waitingArrivals } from '../../src/ledger/loads.ts';
import { type TypedName, typeLabel } from '../../src/model/columns.ts';
import type { Session } from '../../src/model/context.ts';
import { counted } from '../../src/model/text.ts';
import { queryForm } from '../../src/propagate/index.ts';
import { downstreamOf } from '../../src/sql/lineage.ts';

import { changeStatus } from '../../src/wording/records.ts';

const Marks = z.array(z.tuple([z.string(), z.string()]));
type Marks = z.infer<typeof Marks>;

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
});
export type Fingerprint = z.infer<typeof Fingerprint>;

const MAX_REASONS = 6;

function digest(value: unknown): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('base64url').slice(0, 22);
}

function columnMarks(columns: TypedName[]): Marks {
  return columns.map(({ name, type }) => [name, typeLabel(type)]);
}

export async function fingerprintNow({ warehouse }: Session, change: StoredChange): Promise<Fingerprint> {
  const { id, status, drift, actions, edit, plan } = change;
  const isClosed = status === 'rejected' || status === 'rolled_back';
  const [waiting, table, dependants] = await Promise.all([
    waitingArrivals(warehouse, id),
    isClosed ? undefined : warehouse.describe(edit.table),
    isClosed ? [] : downstreamOf(warehouse.catalog(), edit.table),
  ]);
  return {
    status,
    plan: digest([drift, actions, edit.before, edit.after, plan]),
    files: waiting.map((arrival) => arrival.id),
    columns: columnMarks(table?.columns ?? []),
    objects: dependants.map(({ key, object }) => [key, digest(queryForm(object.text))]),
  };
}

/** The warehouse as a pending change's plan found it. Any other change has altered it, and stands on it as it is now. */
export function fingerprintOfPlan(
  { status, unfinished, feed, declared, edit, plan }: StoredChange,
  now: Fingerprint,
): Fingerprint {
  if (status !== 'pending' || unfinished) return now;
  return {
    ...now,
    // A scan finds a table that is altered already.
    columns: columnMarks(feed === undefined && !declared ? edit.after : edit.before),
    objects: plan.objects.map(({ name, before }) => [name, digest(queryForm(before))]),
  };
}

function moved(shown: Marks, now: Marks, tell: (name: string, was?: string, is?: string) => string): string[] {
  const [was, is] = [new Map(shown), new Map(now)];
  const names = [...new Set([...was.keys(), ...is.keys()])];
  return names.filter((name) => was.get(name) !== is.get(name)).map((name) => tell(name, was.get(name), is.get(name)));
}

export function nowSentence(change: StoredChange): string {
  return `The change is now ${changeStatus(change)}.`;
}

/** How the change itself has moved on, a sentence each. */
export function changeDifferences(change: StoredChange, shown: Fingerprint, now: Fingerprint): string[] {
  if (shown.status !== now.status) return [nowSentence(change)];
  const joined = now.files.filter((id) => !shown.files.includes(id)).length;
  const left = shown.files.filter((id) => !now.files.includes(id)).length;
  return [
    ...(shown.plan === now.plan ? [] : ['The change was planned again.']),
    ...(joined > 0 ? [`${counted(joined, 'more file')} joined the change.`] : []),
    ...(left > 0 ? [`${counted(left, 'file')} left the change.`] : []),
  ];
}

/** How the change, its table or anything downstream has moved on, a sentence each. */
export function differences(change: StoredChange, shown: Fingerprint, now: Fingerprint): string[] {
  const { table } = change;
  if (shown.status !== now.status) return changeDifferences(change, shown, now);
  const reasons = [
    ...changeDifferences(change, shown, now),
    ...moved(shown.columns, now.columns, (name, was, is) => {
      if (was && is) return `${name} in ${table} went from ${was} to ${is}.`;
      return `${table} ${is ? 'gained' : 'lost'} the column ${name}.`;
    }),
    ...moved(shown.objects, now.objects, (name, was, is) => {
      if (was && is) return `${name} was edited.`;
      return `${name} is ${is ? 'new' : 'no longer'} downstream of ${table}.`;
    }),
  ];
  const more = reasons.length - MAX_REASONS;
  return more > 1 ? [...reasons.slice(0, MAX_REASONS), `There are ${more} more differences.`] : reasons;
}
