import { rollBack } from '../rollback/index.ts';
import { announce, changeOf } from './decision.ts';
import type { Next, Run } from './run.ts';

/** Rolls a change back. Where it must split a column, the job waits for that replay's dry run, and then for the replay. */
export async function rollback(run: Run<'rollback'>): Promise<Next<'rollback'>> {
  const { change, lease } = await changeOf(run);
  const { by, because, force, begun, awaits } = run.job;
  if (begun && change.status === 'rolled_back') return announce(run, change);
  const replayed = awaits && { dryRun: awaits === 'dry run', result: run.replayed };
  const next = await rollBack(run.context, lease, change, { by, because, force, replayed, begin: run.begin });
  if ('ended' in next) return announce(run, next.ended);
  return { again: { ...run.job, awaits: next.replay.dryRun ? 'dry run' : 'split' }, replay: next.replay };
}
