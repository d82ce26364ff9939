import type { FeedSettings } from '../config/schema.ts';
import type { ColumnPlan } from './column-plan.ts';
import type { Column, Drift } from './types.ts';
import { ambiguity, orderFlip, quoted } from './value-notes.ts';

/** A reason for a person to decide first. */
export interface Hold {
  /** The same for the same reason in another file. */
  key: string;
  reason: string;
  /** Approval alone cannot settle it. */
  blocks?: boolean;
}

/** The most rows that may be rejected without holding the file. */
export function rejectLimit({ maxRejected, mode }: FeedSettings, rows: number): number {
  const limit = maxRejected ?? (mode === 'replace' ? 0 : '5%');
  return typeof limit === 'number' ? limit : Math.floor((Number.parseFloat(limit) * rows) / 100 + 1e-9);
}

export interface Absent {
  name: string;
  column?: Column;
  key: boolean;
  required: boolean;
  /** This file is the first to lack it. */
  news: boolean;
}

export function missingHold({ name, column, key, required, news }: Absent, feed: FeedSettings): Hold[] {
  const hold = (reason: string, blocks = false): Hold[] => [
    { key: `missing:${name}`, reason: `${name} is missing, ${reason}`, blocks },
  ];
  const mend = column
    ? `If it has a new header, approve with --rename ${name}=HEADER`
    : `Check the feed's key, or name its header in columns.${name}.aliases`;
  if (key) return hold(`and rows cannot be merged without their key. ${mend}`, true);
  if (column && !column.nullable && !column.hasDefault) {
    return hold(
      `and the table does not allow NULL there. ${mend}; otherwise drop its NOT NULL or give it a default`,
      true,
    );
  }
  if (required) return hold('and it is required');
  return news && feed.mode === 'replace' ? hold('and replacing the rows would wipe out its values') : [];
}

export function readingHolds(plan: ColumnPlan): Hold[] {
  const unclear = plan.typing.type.kind === 'text' ? undefined : ambiguity(plan);
  if (unclear) return [{ key: `ambiguous:${plan.name}`, reason: `${unclear} Then approve the change`, blocks: true }];
  const flip = orderFlip(plan);
  return flip ? [{ key: `order:${plan.name}`, reason: flip }] : [];
}

export function driftHolds(drift: Drift[], feed: FeedSettings): Hold[] {
  return drift.flatMap(({ kind, column, from = '', to = '' }): Hold[] => {
    if (kind === 'renamed')
      return [{ key: `renamed:${column}`, reason: `${quoted(from)} looks renamed to ${quoted(to)}` }];
    return feed.onDrift === 'review'
      ? [{ key: `review:${kind}:${column}`, reason: 'the feed has onDrift: review' }]
      : [];
  });
}

const SHOWN = 5;

const BLOCKED = ' Approval alone cannot load it.';

/** Whether a hold's reason says that something must be mended before approval. */
export function needsMending(reason: string | undefined): boolean {
  return reason?.endsWith(BLOCKED) ?? false;
}

/** The holds as one short paragraph, those that block first. */
export function holdReason(reasons: string[], blocked = false): string {
  const distinct = [...new Set(reasons.map((reason) => reason.replace(/\.$/, '')))];
  const more = distinct.length > SHOWN ? [`and ${distinct.length - SHOWN} more`] : [];
  return `${[...distinct.slice(0, SHOWN), ...more].join('; ')}.${blocked ? BLOCKED : ''}`;
}
