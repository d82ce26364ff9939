import type { ReplayedMode } from '../../model/arrival.ts';
import { type Hold, holdKey } from '../../model/hold.ts';

/**
 * These compare a file's header or size with the file before it. They were settled when it first loaded, and would
 * only come up again because the work table has every column from the start.
 */
const SETTLED: Hold['kind'][] = [
  'renamed',
  'review',
  'missing-column',
  'wrong-file',
  'rebuild',
  'parts',
  'width',
  'nameless',
  'cut-off',
  'table-above',
];

/** Under the settings that a file loaded with, every question has been answered. Today's may raise a new one. */
export function standsAnswered(hold: Hold, { fresh, accepted, mayReject }: ReplayedMode, rejected: number): boolean {
  if (!hold.approvable) return false;
  if (!fresh || isSettledByFirstLoad(hold)) return true;
  return accepted.includes(holdKey(hold)) || (hold.kind === 'rejected-rows' && rejected <= (mayReject ?? 0));
}

export function isSettledByFirstLoad({ kind }: Hold): boolean {
  return SETTLED.includes(kind);
}
