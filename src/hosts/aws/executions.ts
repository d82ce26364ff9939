import { setTimeout as sleep } from 'node:timers/promises';
import {
  DescribeExecutionCommand,
  type DescribeExecutionOutput,
  GetExecutionHistoryCommand,
  type HistoryEvent,
  paginateGetExecutionHistory,
  SFNClient,
  StartExecutionCommand,
} from '@aws-sdk/client-sfn';
import { CLIENT_SETTINGS, nameOf } from '../../adapters/aws-faults.ts';
import type { Arrival } from '../../model/arrival.ts';
import type { StepTime } from '../../model/records.ts';
import { executionArn, executionName } from './execution-names.ts';
import { stepsIn } from './history.ts';

type OnStep = (name: string) => void;

/** The deployed load machine, as a command sees it. */
export class Executions {
  readonly #machine: string;
  readonly #client: SFNClient;

  constructor(machine: string, client = new SFNClient({ ...CLIENT_SETTINGS, maxAttempts: 8 })) {
    this.#machine = machine;
    this.#client = client;
  }

  /**
   * Runs the load under its first name that is free. A taken name's execution is waited for, so that two people who
   * approve or retry together never work on one load at once.
   */
  async run(arrival: Arrival, onStep?: OnStep): Promise<DescribeExecutionOutput> {
    for (let run = 1; ; run++) {
      const name = executionName(arrival, run);
      const request = { stateMachineArn: this.#machine, name, input: JSON.stringify(arrival) };
      const started = await this.#client.send(new StartExecutionCommand(request)).catch((error) => {
        if (nameOf(error) !== 'ExecutionAlreadyExists') throw error;
      });
      const ended = await this.wait(name, onStep);
      if (started) return ended;
    }
  }

  /** `undefined` if there is no such execution. */
  describe(name: string): Promise<DescribeExecutionOutput | undefined> {
    const request = { executionArn: executionArn(this.#machine, name) };
    return this.#client.send(new DescribeExecutionCommand(request)).catch(unlessMissing);
  }

  async wait(name: string, onStep?: OnStep): Promise<DescribeExecutionOutput> {
    let shown: string | undefined;
    for (let tries = 0; ; tries++) {
      // A new execution may take a moment to show.
      const execution = await this.describe(name);
      if (!execution && tries > 10) throw new Error(`The execution ${name} was started, and cannot be found.`);
      if (execution && execution.status !== 'RUNNING') return execution;
      const step = onStep && (await this.#currentStep(name));
      if (step && step !== shown) onStep(step);
      shown = step ?? shown;
      await sleep(Math.min(250 + 50 * tries, 3000));
    }
  }

  /** None once Step Functions has let the history go, after 90 days. */
  async steps(name: string): Promise<StepTime[]> {
    const events: HistoryEvent[] = [];
    const request = { executionArn: executionArn(this.#machine, name), includeExecutionData: false, maxResults: 1000 };
    try {
      for await (const page of paginateGetExecutionHistory({ client: this.#client }, request)) {
        events.push(...(page.events ?? []));
      }
    } catch (error) {
      unlessMissing(error);
    }
    return stepsIn(events);
  }

  async #currentStep(name: string): Promise<string | undefined> {
    const latest = { reverseOrder: true, includeExecutionData: false, maxResults: 10 };
    const history = await this.#client
      .send(new GetExecutionHistoryCommand({ executionArn: executionArn(this.#machine, name), ...latest }))
      // Progress is not worth failing for.
      .catch(() => undefined);
    return history?.events?.find(({ type }) => type === 'TaskStateEntered')?.stateEnteredEventDetails?.name;
  }
}

function unlessMissing(error: unknown): undefined {
  if (nameOf(error) !== 'ExecutionDoesNotExist') throw error;
  return undefined;
}
