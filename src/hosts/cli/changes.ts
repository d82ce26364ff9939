import { Option } from 'commander';
import { getChange, listChanges, publicChange } from '../../ledger/changes.ts';
import { lookUp } from '../../load/review.ts';
import type { Context } from '../../model/context.ts';
import { UsageError } from '../../model/errors.ts';
import type { Change } from '../../model/records.ts';
import { planDbt } from '../../propagate/index.ts';
import { modelLine } from '../../wording/records.ts';
import { type CliCommand, type Invocation, type Outcome, withSession } from './command.ts';
import { wholeNumber } from './options.ts';
import { changeDetail, changesTable } from './print/changes.ts';
import { plain } from './print/text.ts';

/** Planned again from the files as they are now, so that it applies after other edits and patches too. */
async function printPatch(context: Context, id: string | undefined, { json }: Invocation): Promise<Outcome> {
  if (id === undefined) throw new UsageError('--patch needs the id of a change. List them with: driftline changes');
  const change = await getChange(context.warehouse, id);

  const dbt = context.config.dbtProject ? await planDbt(context, change.edit, change.plan.dbtSources) : change.plan.dbt;
  const notes = (dbt?.models ?? []).filter(({ action }) => action === 'needs_review').map(modelLine);
  if (!dbt?.patch) notes.push(`${id} has nothing to patch in a dbt project.`);
  if (!json) {
    process.stdout.write(dbt?.patch ?? '');
    process.stderr.write(notes.map((note) => `${plain(note)}\n`).join(''));
  }
  return { document: { changes: [{ ...publicChange(change), dbt }] } };
}

export const changes: CliCommand<{ status?: Change['status'] | 'held'; limit?: number; patch?: boolean }> = {
  usage: 'changes [id]',
  summary: 'List schema changes, newest first, or show one with its plan',
  examples: ['changes --status held', 'changes c_8f2k0z3h6w1p', 'changes c_8f2k0z3h6w1p --patch | git apply'],
  configure: (command) =>
    command
      .addOption(
        new Option(
          '--status <status>',
          'only changes with this status; pending means held, and rejected includes declined',
        ).choices(['held', 'pending', 'applied', 'rejected', 'rolled_back', 'failed']),
      )
      .option('--limit <count>', 'at most this many', wholeNumber)
      .option('--patch', "print only the change's patch for the dbt project"),
  run: (invocation) =>
    withSession(invocation, async (session) => {
      const { warehouse } = session;
      const {
        args: [id],
        options: { status, limit, patch },
        say,
        flags,
      } = invocation;
      if (patch) return printPatch(session, id, invocation);
      const stored =
        id === undefined
          ? await listChanges(warehouse, { status: status === 'held' ? 'pending' : status, limit })
          : [(await lookUp(session, id))[0].change];
      const found = stored.map(publicChange);
      say(id === undefined ? changesTable(found) : found.map((change) => changeDetail(change, flags)).join(''));
      return { document: { changes: found } };
    }),
};
