import type { CompareInputs } from '../inputs.ts';
import { withPlaces, withTrueLines } from '../values/staged-lines.ts';
import { gather } from './gather.ts';
import { findHabits } from './notable.ts';
import { type Comparison, planLoad, planNothing } from './plan.ts';

export type { Comparison };

async function planned(inputs: CompareInputs): Promise<Comparison> {
  const evidence = await gather(inputs);
  if ('stopped' in evidence) return planNothing(inputs, evidence);
  return planLoad(evidence, await findHabits(evidence.inputs, evidence.rejects.plans));
}

/** Compares a staged file with its target. It only reads. */
export async function compare(inputs: CompareInputs): Promise<Comparison> {
  const comparison = await planned(inputs);
  const { holds, warnings, rowsRejected } = comparison;
  const { warehouse, stage, staged, state, layout } = inputs;
  // Only a message needs a large file's true lines, so a file without one pays nothing for them.
  const needsLines = layout.isSampled && holds.length + warnings.length + rowsRejected > 0;
  const file = needsLines && (await withTrueLines(warehouse, stage, staged, state));
  return file ? planned({ ...inputs, state: file, files: [file], staged: withPlaces(staged, [file]) }) : comparison;
}
