import definition from '../../../statemachines/load.asl.json' with { type: 'json' };
import { storedSteps } from '../../ledger/loads.ts';
import { saveSteps } from '../../ledger/traces.ts';
import type { Context } from '../../model/context.ts';
import { DriftlineError } from '../../model/errors.ts';
import type { WatchedWorkflow } from '../../model/ports/workflow.ts';
import type { StepTime } from '../../model/records.ts';
import { isDryLane } from '../../queue/entries.ts';
import { bury, revive } from '../../queue/workers.ts';
import { steps as allSteps } from '../handlers/steps.ts';
import { type Execution, runMachine } from './machine.ts';

interface Options extends Partial<Pick<Execution, 'steps' | 'pause'>> {
  /** Behave as the deployed machine does: wait for a warehouse that is down, and replace a worker that dies. */
  outlastsOutages?: boolean;
}

/** How long `follow` waits when no execution of this process ends a step. */
const IDLE_MILLISECONDS = 50;

/** The load state machine in this process. Having no execution history, it keeps each batch's steps in the ledger. */
export function localWorkflow(
  context: () => Context,
  { steps = allSteps, pause, outlastsOutages = false }: Options = {},
): WatchedWorkflow {
  const running = new Map<string, Promise<void>>();
  const stepOf = new Map<string, string>();
  const faults = new Map<string, string>();
  const listeners = new Set<() => void>();
  const stir = (): void => {
    for (const listener of listeners) listener();
  };

  // The loads have ended either way, and their timings are not worth reporting them as anything else.
  async function keepSteps(name: string, times: StepTime[]): Promise<void> {
    await saveSteps(context().warehouse, name, times).catch(() => undefined);
  }

  async function run(name: string, input: { lane?: string }): Promise<void> {
    let round: StepTime[] = [];
    const lane = input.lane ?? '';
    const { fault } = await runMachine(definition, {
      name,
      input,
      steps,
      context: context(),
      pause,
      onStep(step) {
        stepOf.set(lane, step);
        stir();
      },
      async afterStep(time) {
        round.push(time);
        if (time.name !== 'CleanUp' || time.error) return;
        if (!isDryLane(lane)) await keepSteps(name, round);
        round = [];
      },
    });
    running.delete(name);
    if (fault && outlastsOutages) await revive(context(), lane, fault);
    else if (fault && (await bury(context(), lane))) faults.set(lane, fault);
    stir();
  }

  return {
    outlastsOutages,
    async start(name, input: { lane?: string }) {
      if (running.has(name)) return false;
      faults.delete(input.lane ?? '');
      running.set(name, run(name, input));
      return true;
    },
    isRunning: async (name) => running.has(name),
    withinReach: async (arrival) => arrival,
    async follow(lane) {
      const fault = faults.get(lane);
      if (fault) throw new DriftlineError(fault);
      await new Promise<void>((resolve) => {
        const timer = setTimeout(() => wake(), IDLE_MILLISECONDS);
        const wake = (): void => {
          clearTimeout(timer);
          listeners.delete(wake);
          resolve();
        };
        listeners.add(wake);
      });
      return stepOf.get(lane);
    },
    async drained() {
      while (running.size > 0) await Promise.all(running.values());
    },
    steps: (load) => storedSteps(context().warehouse, load.id),
  };
}
