export type Need =
  'queue' | 'find' | 'pin' | 'files' | 'remove' | 'baseline' | 'warehouse' | 'alerts' | 'llm' | 'salt' | 'pgp';

/** What each kind of function needs. Functions of one kind share a role. */
export const NEEDS = {
  Start: ['queue', 'find'],
  Inspect: ['queue', 'warehouse', 'files', 'pin', 'remove', 'salt', 'pgp'],
  Step: ['queue', 'warehouse', 'files', 'salt'],
  // Finishing a change plans again around a view that the warehouse refuses, which may take the LLM.
  Carry: ['queue', 'warehouse', 'files', 'baseline', 'salt', 'llm'],
  Plan: ['queue', 'warehouse', 'files', 'llm'],
  Job: ['queue', 'warehouse', 'files', 'pin', 'remove', 'baseline', 'salt', 'llm', 'alerts'],
  Notify: ['queue', 'warehouse', 'files', 'alerts'],
  Take: ['queue', 'find', 'warehouse', 'files'],
  CleanUp: ['queue', 'warehouse', 'files', 'remove', 'alerts'],
  Decide: ['queue'],
  Abort: ['queue'],
  Sweep: ['queue', 'find', 'warehouse', 'files', 'remove', 'alerts'],
  Scan: ['queue', 'warehouse', 'baseline', 'llm'],
} satisfies Record<string, Need[]>;

export type Kind = keyof typeof NEEDS;

/** The steps that need something other than a plain `Step`. */
const KINDS: Record<string, Kind> = {
  TakeFiles: 'Take',
  InspectFile: 'Inspect',
  StartReplay: 'Inspect',
  CompareSchemas: 'Carry',
  PlanPropagation: 'Plan',
  Propagate: 'Carry',
  FinishReplay: 'Carry',
  RunJob: 'Job',
  RecordJobFailure: 'Notify',
  Notify: 'Notify',
  CleanUp: 'CleanUp',
  FindChanges: 'Scan',
  ApplyChange: 'Scan',
  NotifyChange: 'Notify',
};

export function kindOf(step: string): Kind {
  return KINDS[step] ?? 'Step';
}
