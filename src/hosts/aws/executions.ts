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
import { CLIENT_SETTINGS, nameOf, rethrow } from '../../adapters/aws-faults.ts';
import type { Workflow } from '../../model/ports/workflow.ts';
import type { StepTime } from '../../model/records.ts';
import { executionArn } from './execution-links.ts';
import { stepsIn } from './history.ts';

/** The deployed load machine. */
export class Executions implements Workflow {
  readonly outlastsOutages = true;
  readonly #machine: string;
  readonly #client: SFNClient;

  constructor(machine: string, client = new SFNClient({ ...CLIENT_SETTINGS, maxAttempts: 8 })) {
    this.#machine = machine;
    this.#client = client;
  }

  async start(name: string, input: object): Promise<boolean> {
    const request = { stateMachineArn: this.#machine, name, input: JSON.stringify(input) };
    return this.#client.send(new StartExecutionCommand(request)).then(
      () => true,
      (error) => (nameOf(error) === 'ExecutionAlreadyExists' ? false : rethrow(error)),
    );
  }

  async isRunning(name: string): Promise<boolean> {
    return (await this.describe(name))?.status === 'RUNNING';
  }

  /** `undefined` if there is no such execution. */
  describe(name: string): Promise<DescribeExecutionOutput | undefined> {
    const request = { executionArn: executionArn(this.#machine, name) };
    return this.#client.send(new DescribeExecutionCommand(request)).catch(unlessMissing);
  }

  /** Waits for it to end. After `seconds`, it is given as it is. */
  async wait(name: string, seconds: number): Promise<DescribeExecutionOutput> {
    const until = Date.now() + seconds * 1000;
    for (let tries = 0; ; tries++) {
      // A new execution may take a moment to show.
      const execution = await this.describe(name);
      if (!execution && tries > 10) throw new Error(`The execution ${name} was started, and cannot be found.`);
      if (execution && (execution.status !== 'RUNNING' || Date.now() >= until)) return execution;
      await sleep(Math.min(250 + 50 * tries, 3000));
    }
  }

  /** Those of the batch that was under way at `at`, or all. None once Step Functions has let the history go, after 90 days. */
  async steps(name: string, at?: string): Promise<StepTime[]> {
    const events: HistoryEvent[] = [];
    const request = { executionArn: executionArn(this.#machine, name), includeExecutionData: false, maxResults: 1000 };
    try {
      for await (const page of paginateGetExecutionHistory({ client: this.#client }, request)) {
        events.push(...(page.events ?? []));
      }
    } catch (error) {
      unlessMissing(error);
    }
    const steps = stepsIn(events);
    if (at === undefined) return steps;
    const start = Math.max(
      0,
      steps.findLastIndex((step) => step.name === 'TakeFiles' && step.startedAt <= at),
    );
    const end = steps.findIndex((step, index) => index > start && step.name === 'TakeFiles');
    return steps.slice(start, end < 0 ? undefined : end);
  }

  async currentStep(name: string): Promise<string | undefined> {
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
