import type { Column, Drift } from '../model/columns.ts';
import type { Hold, Remedy } from '../model/hold.ts';
import { blocker, byHand, question } from '../model/hold.ts';
import type { FeedSettings } from '../model/settings.ts';
import { strategyOf } from '../model/strategy.ts';
import { quoted } from '../model/text.ts';
import type { ColumnPlan } from './column-plan.ts';
import { contradiction } from './contradictions.ts';
import { ambiguity } from './value-notes.ts';

/** The most rows that may be rejected without holding the file. */
export function rejectLimit(feed: FeedSettings, rows: number): number {
  const limit = feed.maxRejected ?? strategyOf(feed).maxRejected;
  return typeof limit === 'number' ? limit : Math.floor((Number.parseFloat(limit) * rows) / 100 + 1e-9);
}

export interface Absent {
  name: string;
  column?: Column;
  key: boolean;
  required: boolean;
  /** This file is the first to lack it. */
  news: boolean;
  /** No load has brought rows in the file's scope. */
  isFirst?: boolean;
}

export function missingHold({ name, column, key, required, news, isFirst }: Absent, feed: FeedSettings): Hold[] {
  const finding = (why: string): string => `${name} is missing, and ${why}`;
  const remedy: Remedy = column
    ? { kind: 'rename' }
    : byHand(`Check the feed's key, or name its header in columns.${name}.aliases`);
  if (key) return [blocker('missing-column', name, finding('rows cannot be merged without their key'), remedy)];
  if (column && !column.nullable && !column.hasDefault) {
    const otherwise = byHand('Otherwise drop its NOT NULL or give it a default');
    return [blocker('missing-column', name, finding('the table does not allow NULL there'), remedy, otherwise)];
  }
  if (required) return [question('missing-column', name, finding('it is required'))];
  const wipes = news && !isFirst && strategyOf(feed).replaces;
  return wipes ? [question('missing-column', name, finding('replacing the rows would wipe out its values'))] : [];
}

export function readingHolds(plan: ColumnPlan): Hold[] {
  const unclear = plan.typing.type.kind === 'text' ? undefined : ambiguity(plan);
  if (unclear) return [blocker('ambiguous-values', plan.name, unclear, byHand('Then approve the change'))];
  const hold = contradiction(plan);
  return hold ? [hold] : [];
}

export function driftHolds(drift: Drift[], feed: FeedSettings): Hold[] {
  return drift.flatMap(({ kind, column, from = '', to = '' }): Hold[] => {
    if (kind === 'renamed') return [question('renamed', column, `${quoted(from)} looks renamed to ${quoted(to)}`)];
    return feed.onDrift === 'review' ? [question('review', `${kind} ${column}`, 'the feed has onDrift: review')] : [];
  });
}
