import { randomUUID } from 'node:crypto';
import { steps as allSteps } from '../../../lambdas/steps.ts';
import definition from '../../../statemachines/load.asl.json' with { type: 'json' };
import { amendLoad, storedSteps } from '../../ledger/loads.ts';
import { outcomeOf } from '../../load/outcome.ts';
import type { Context } from '../../model/context.ts';
import type { Workflow } from '../../model/ports/workflow.ts';
import { type Execution, runMachine } from './machine.ts';

/** The load state machine in this process. Having no execution history, it keeps each load's steps in the ledger. */
export function localWorkflow(
  context: Context,
  { steps = allSteps, pause }: Partial<Pick<Execution, 'steps' | 'pause'>> = {},
): Workflow {
  return {
    async run(arrival, onStep) {
      const name = `${arrival.id}-${randomUUID().slice(0, 8)}`;
      const { output, times } = await runMachine(definition, { name, input: arrival, steps, context, onStep, pause });
      const load = await outcomeOf(context, arrival, output);
      // The load has ended either way, and its timings are not worth reporting it as anything else.
      if (!arrival.dryRun) await amendLoad(context.warehouse, load.id, { STEPS: times }).catch(() => undefined);
      return load;
    },
    steps: (load) => storedSteps(context.warehouse, load.id),
  };
}
