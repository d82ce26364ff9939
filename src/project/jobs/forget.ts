import { advanceErasure } from '../../load/forget/index.ts';
import type { Next, Run } from './run.ts';

/** A Lambda has 15 minutes, and the file that is begun last may be a large one. */
const STRETCH = 3 * 60_000;

export async function forget({ context, job, begin }: Run<'forget'>): Promise<Next<'forget'>> {
  let { begun } = job;
  const result = await advanceErasure(context, job.id, {
    until: Date.now() + STRETCH,
    async begin() {
      begun = await begin();
    },
  });
  return result ? { result } : { again: { ...job, begun } };
}
