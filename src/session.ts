import type { Session } from './workflow.ts';

export type Target = 'local' | 'snowflake';

export interface SessionOptions {
  project: string;
  env: Record<string, string | undefined>;
  /** Called once if another command has the laptop's warehouse. */
  onWait?(): void;
}

/** The one place that chooses between the laptop and a deployment. */
export async function openSession(target: Target, options: SessionOptions): Promise<Session> {
  if (target === 'local') return (await import('./local/session.ts')).openLocal(options);
  return (await import('./aws/session.ts')).openDeployment(options);
}
