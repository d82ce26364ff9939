import type { VNode } from 'preact';
import type { Closure } from '../../../src/ledger/failures.ts';
import type { Change, Load } from '../../../src/model/records.ts';
import { ago, moment } from '../format.ts';
import { Icon, type IconName } from './icon.tsx';

export type Tone = 'good' | 'warn' | 'bad' | 'info' | 'quiet';
export type State =
  | 'replaced'
  | 'needless'
  | 'half_applied'
  | 'half_undone'
  | Load['status']
  | Change['status']
  | Fate
  | Closure
  | 'patched'
  | 'late'
  | 'unusual';
/** What happens to an object downstream. */
export type Fate =
  | 'rewritten'
  | 'to_rewrite'
  | 'to_shield'
  | 'not_applied'
  | 'unchanged'
  | 'needs_review'
  | 'shielded'
  | 'edited'
  | 'left_out'
  | 'restored';

/** Each has a shape and a word as well as a colour. */
export const STATES: Record<State, [label: string, tone: Tone, icon: IconName]> = {
  loaded: ['Loaded', 'good', 'done'],
  held: ['Held', 'warn', 'held'],
  failed: ['Failed', 'bad', 'failed'],
  dismissed: ['Dismissed', 'quiet', 'failed'],
  sent_again: ['Sent again', 'quiet', 'failed'],
  late: ['Late', 'warn', 'warning'],
  unusual: ['Unusual', 'warn', 'warning'],
  duplicate: ['Duplicate', 'quiet', 'passed'],
  skipped: ['Skipped', 'quiet', 'passed'],
  waiting: ['Waiting', 'info', 'waiting'],
  unloaded: ['Unloaded', 'quiet', 'undone'],
  replaced: ['Replaced', 'quiet', 'passed'],
  pending: ['Held', 'warn', 'held'],
  applied: ['Applied', 'good', 'done'],
  rejected: ['Declined', 'quiet', 'failed'],
  needless: ['No longer needed', 'quiet', 'passed'],
  rolled_back: ['Rolled back', 'quiet', 'undone'],
  half_applied: ['Partly applied', 'warn', 'warning'],
  half_undone: ['Partly rolled back', 'warn', 'warning'],
  rewritten: ['Rewritten', 'good', 'done'],
  to_rewrite: ['To be rewritten', 'info', 'edited'],
  to_shield: ['To be shielded', 'info', 'passed'],
  not_applied: ['Not changed', 'quiet', 'passed'],
  unchanged: ['Unchanged', 'quiet', 'passed'],
  needs_review: ['Needs review', 'warn', 'warning'],
  shielded: ['Shielded', 'good', 'passed'],
  patched: ['In the patch', 'info', 'edited'],
  edited: ['Edited', 'info', 'edited'],
  left_out: ['Left out', 'quiet', 'failed'],
  restored: ['Restored', 'info', 'undone'],
};

/** The ledger has one status for a load whose rows stand and one that was replaced, and one for any closed change. */
export function stateOf(
  record: (Pick<Load, 'status' | 'replacedBy'> & { closure?: Closure }) | Pick<Change, 'status' | 'decidedBy' | 'owed'>,
): State {
  if ('closure' in record && record.closure) return record.closure;
  if ('owed' in record && record.owed && record.status !== 'failed')
    return record.owed === 'rollback' ? 'half_undone' : 'half_applied';
  if (record.status === 'loaded' && record.replacedBy) return 'replaced';
  return record.status === 'rejected' && !record.decidedBy ? 'needless' : record.status;
}

export function Status({ of, pill = false }: { of: State; pill?: boolean }): VNode {
  const [label, tone, icon] = STATES[of];
  return (
    <span class={`status ${tone}${pill ? ' tag' : ''}`}>
      <Icon name={icon} />
      {label}
    </span>
  );
}

export function Time({ at, exact = false }: { at: string; exact?: boolean }): VNode {
  return (
    <time dateTime={at} title={exact ? ago(at) : moment(at)}>
      {exact ? moment(at) : ago(at)}
    </time>
  );
}
