import type { JobHandlers } from './run.ts';

/** Every kind of job. Each is imported when it runs, since most commands run none. */
export const JOBS: JobHandlers = {
  approve: async (run) => (await import('./approve.ts')).approve(run),
  reject: async (run) => (await import('./reject.ts')).reject(run),
  rollback: async (run) => (await import('./rollback.ts')).rollback(run),
  show: async (run) => (await import('./show.ts')).show(run),
  forget: async (run) => (await import('./forget.ts')).forget(run),
  prune: async (run) => (await import('./prune.ts')).prune(run),
};
