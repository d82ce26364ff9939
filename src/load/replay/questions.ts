import type { ReplayedMode } from '../../model/arrival.ts';
import { DriftlineError } from '../../model/errors.ts';
import { HOLDS, type Hold, holdKey, question } from '../../model/hold.ts';
import type { ReplayJob } from '../../model/replay.ts';
import type { Comparison } from '../compare/index.ts';

/** Under the settings that a file loaded with, every question has been answered. Today's may raise a new one. */
export function standsAnswered(
  hold: Hold,
  { fresh, isRepaired, accepted, mayReject }: ReplayedMode,
  rejected: number,
): boolean {
  if (!hold.approvable) return false;
  if (!(fresh || isRepaired) || isSettledByFirstLoad(hold)) return true;
  return accepted.includes(holdKey(hold)) || (hold.kind === 'rejected-rows' && rejected <= (mayReject ?? 0));
}

function isSettledByFirstLoad({ kind }: Hold): boolean {
  return HOLDS[kind].onReplay === 'settled';
}

/** The answers to record for a replayed file. One that made a column text is needed again if the table is dropped. */
export function answersAfter({ holds, edit }: Comparison, { accepted }: ReplayedMode): string[] {
  const texts = edit.after.map(({ name }) => holdKey({ kind: 'to-text', subject: name }));
  const asked = holds.filter((hold) => !isSettledByFirstLoad(hold)).map(holdKey);
  return [...new Set([...asked, ...texts.filter((key) => accepted.includes(key))])];
}

/** Refuses a job whose plan is not the one that was shown. `made` is as much of its fingerprint as is known so far. */
export function requireSame({ fingerprint, feed }: ReplayJob, made: string): void {
  if (fingerprint === undefined || fingerprint.startsWith(made)) return;
  throw new DriftlineError(
    `The settings, the table or the loads of ${feed} have changed since this was previewed. Preview it again.`,
  );
}

/** Asks whether a conversion may go ahead although, for this reason, some values cannot get their spelling back. */
export function notRespelled(why: string): Hold {
  return question(
    'not-respelled',
    'files',
    `${why}. Approval writes such values in Driftline's spelling: 2.10 becomes 2.1`,
  );
}
