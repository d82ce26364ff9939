import type { CompareInputs } from '../inputs.ts';
import { gather } from './gather.ts';
import { type Comparison, planLoad, planNothing } from './plan.ts';

export type { Comparison };

/** Compares a staged file with its target. It only reads. */
export async function compare(inputs: CompareInputs): Promise<Comparison> {
  const evidence = await gather(inputs);
  return 'stopped' in evidence ? planNothing(inputs, evidence) : planLoad(evidence);
}
