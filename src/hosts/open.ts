import type { Session, SessionOptions } from '../model/context.ts';
import type { Target } from '../model/target.ts';

/** The one place that chooses between the laptop and a deployment. */
export async function openSession(target: Target, options: SessionOptions): Promise<Session> {
  if (target === 'local') return (await import('./local/session.ts')).openLocal(options);
  return (await import('./aws/session.ts')).openDeployment(options);
}
