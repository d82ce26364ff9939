import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { steps } from '../src/hosts/handlers/steps.ts';
import { openLocal } from '../src/hosts/local/session.ts';
import { localWorkflow } from '../src/hosts/local/workflow.ts';
import { loadFiles } from '../src/load/files.ts';
import type { Context, Session } from '../src/model/context.ts';
import definition from '../statemachines/load.asl.json' with { type: 'json' };
import { orders } from './data.ts';

/** What one file asks of AWS and Snowflake. */
export interface Budget {
  transitions: number;
  invocations: number;
  roundTrips: number;
  bytesRead: number;
}

const STATES: Record<string, { Type: string; Next?: string }> = definition.States;

/** A port whose every call is reported once it has returned. */
function watched<Port extends object>(port: Port, report: (method: string, result: unknown) => void): Port {
  return new Proxy(port, {
    get(target, name: string) {
      const member = Reflect.get(target, name);
      if (typeof member !== 'function') return member;
      return async (...args: unknown[]) => {
        const result: unknown = await member.apply(target, args);
        report(name, result);
        return result;
      };
    },
  });
}

/** Counts what the steps ask of their ports for `file`, with no drift from `earlier`, on connections that are new. */
export async function budgetOf(earlier: string, file: string): Promise<Budget> {
  const project = fs.mkdtempSync(path.join(os.tmpdir(), 'driftline-budget-'));
  const session = await openLocal({ project, env: {} });
  const offer = (uri: string) => [{ file: uri, source: { uri }, feed: 'orders' }];
  // The end is one transition more than the steps and their choices.
  const budget: Budget = { transitions: 1, invocations: 0, roundTrips: 0, bytesRead: 0 };

  const warehouse = watched(session.warehouse, () => {
    budget.roundTrips++;
  });
  const store = watched(session.store, (method, result) => {
    if (method === 'read') budget.bytesRead += (result as Buffer).length;
    if (method === 'stream') budget.bytesRead += fs.statSync(file).size;
  });
  const counted = Object.entries(steps).map(([name, step]) => [
    name,
    (event: unknown, context: Context) => {
      budget.invocations++;
      budget.transitions += STATES[STATES[name]?.Next ?? '']?.Type === 'Choice' ? 2 : 1;
      return step(event, { ...context, warehouse, store });
    },
  ]);
  try {
    await loadFiles(session, offer(earlier));
    const counting: Session = {
      ...session,
      workflow: localWorkflow(() => counting, { steps: Object.fromEntries(counted) }),
    };
    const [load] = await loadFiles(counting, offer(file));
    if (load?.status !== 'loaded' || load.drift.length > 0) throw new Error(`${file} did not load without drift.`);
    return budget;
  } finally {
    await session.close();
    fs.rmSync(project, { recursive: true, force: true });
  }
}

/** A large file takes one more, for the sample that its profile starts from. */
const mostTrips = (rows: number): number => (rows > 1000 ? 9 : 8);

export function isWithin({ transitions, roundTrips, bytesRead }: Budget, rows: number): boolean {
  return transitions <= 15 && roundTrips <= mostTrips(rows) && bytesRead <= 2_000_000;
}

export async function benchBudget(): Promise<boolean[]> {
  const results: boolean[] = [];
  for (const rows of [100, 1_000_000]) {
    const budget = await budgetOf(orders(1000), orders(rows));
    const { transitions, invocations, roundTrips, bytesRead } = budget;
    console.log(
      `${rows.toLocaleString('en')} rows, no drift: ${transitions} transitions (aim: 15), ${invocations} invocations, ` +
        `${roundTrips} round trips (aim: ${mostTrips(rows)}), ` +
        `${(bytesRead / 1e6).toFixed(2)} MB read (aim: 2)${isWithin(budget, rows) ? '' : '  MISSED'}`,
    );
    results.push(isWithin(budget, rows));
  }
  return results;
}
