import { randomUUID } from 'node:crypto';
import definition from '../../../statemachines/scan.asl.json' with { type: 'json' };
import { getChange, publicChange } from '../../ledger/changes.ts';
import type { Context } from '../../model/context.ts';
import type { Change } from '../../model/records.ts';
import type { Scanned } from '../../model/scanned.ts';
import { lookForChanges, previewScan, ScanState, unmatchedWarning } from '../../propagate/index.ts';
import { steps } from '../handlers/steps.ts';
import { runMachine } from './machine.ts';

async function dryScan(context: Context): Promise<Scanned> {
  const { watched, baselined, changed, unmatched } = await lookForChanges(context, { dryRun: true });
  const changes: Change[] = [];
  for (const table of changed) {
    const change = await previewScan(context, table);
    if (change) changes.push(publicChange(change));
  }
  return { changes, watched: watched.length, baselined: baselined.length, warnings: unmatched.map(unmatchedWarning) };
}

/** Runs the scan state machine in this process, on whichever warehouse the context has. A dry run writes nothing. */
export async function runScan(context: Context, { dryRun = false } = {}): Promise<Scanned> {
  if (dryRun) return dryScan(context);
  const { output } = await runMachine(definition, { name: `scan-${randomUUID()}`, input: {}, steps, context });
  const { changes: ids, watched, baselined, warnings, error, failure } = ScanState.parse(output);
  const changes = await Promise.all(ids.map(async (id) => publicChange(await getChange(context.warehouse, id))));
  return { changes, watched, baselined, warnings, error: error ?? failure?.Cause };
}
