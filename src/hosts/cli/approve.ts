import fs from 'node:fs';
import { Option } from 'commander';
import type { StoredChange } from '../../ledger/changes.ts';
import { approveChange, lookUp } from '../../load/review.ts';
import { messageOf, UsageError } from '../../model/errors.ts';
import { displayName, parseName } from '../../model/object-names.ts';
import type { Approval } from '../../model/records.ts';
import { type CliCommand, EXIT, statusOf, withSession } from './command.ts';
import { pairs, repeated } from './options.ts';
import { decisionLines } from './print/changes.ts';
import { givenRepair } from './repair.ts';
import { reported, reporter } from './reporter.ts';

interface Options {
  rename?: [string, string][];
  noRename?: boolean;
  repair?: true | string[];
  ddl?: [string, string][];
  draft?: string[];
  skip?: string[];
  force?: boolean;
}

function readDdl([object, file]: [string, string]): [string, string] {
  const name = displayName(parseName(object));
  try {
    return [name, fs.readFileSync(file, 'utf8').replace(/^\ufeff/, '')];
  } catch (error) {
    throw new UsageError(`--ddl ${object}: ${file} cannot be read: ${messageOf(error)}`);
  }
}

function draftsOf({ id, plan }: StoredChange, objects: string[]): Record<string, string> {
  const offered = plan.objects.filter(({ action, after }) => action === 'needs_review' && after !== undefined);
  const drafts = objects.map((given) => {
    const found = offered.find(({ name }) => name === displayName(parseName(given)));
    if (found) return [found.name, found.after];
    const names = offered.map(({ name }) => name).join(', ') || 'none';
    throw new UsageError(`--draft ${given}: ${id} offers no draft for it. It has drafts for: ${names}.`);
  });
  return Object.fromEntries(drafts);
}

function approvalOf(changeId: string, { rename, noRename, repair, ddl, skip, force }: Options): Approval {
  return {
    changeId,
    renames: rename?.map(([from, to]) => ({ from, to })) ?? (noRename ? [] : undefined),
    alsoSuggested: !noRename,
    repairs: repair && (repair === true ? [] : repair.map(givenRepair)),
    ddl: ddl && Object.fromEntries(ddl.map(readDdl)),
    skip: skip?.map((object) => displayName(parseName(object))),
    force,
  };
}

export const approve: CliCommand<Options> = {
  usage: 'approve <id>',
  summary: 'Apply a held change, and load the files that wait for it',
  examples: [
    'approve c_8f2k0z3h6w1p',
    'approve c_8f2k0z3h6w1p --rename COLOUR=shade',
    'approve c_8f2k0z3h6w1p --repair',
    'approve c_8f2k0z3h6w1p --ddl GOLD.SALES=sales.sql',
  ],
  configure: (command) =>
    command
      .option('--rename <old=new>', 'say that the column OLD now comes under the header NEW', pairs)
      .addOption(
        Object.assign(new Option('--no-rename', 'treat the new headers as new columns, not as renames'), {
          negate: false,
        }),
      )
      .option('--repair [column=sql...]', 'convert the files with the proposed repairs, or with yours instead')
      .option('--ddl <object=file>', 'use your own CREATE statement for an object downstream', pairs)
      .option('--draft <object>', 'use the draft that the change offers for an object', repeated)
      .option('--skip <object>', 'leave an object downstream as it is', repeated)
      .option('--force', "accept DDL that changes an object's existing columns"),
  run(invocation) {
    const {
      args: [id = ''],
      options,
      say,
      flags,
    } = invocation;
    const approval = approvalOf(id, options);
    return withSession(invocation, async (session) => {
      if (options.draft)
        approval.ddl = { ...draftsOf((await lookUp(session, id))[0].change, options.draft), ...approval.ddl };
      const { changes, loads, replay } = await reported(reporter(invocation), (watcher) =>
        approveChange(session, approval, watcher),
      );
      for (const change of changes) say(decisionLines(change, flags));
      const waits = changes.some(({ status }) => status === 'pending') ? EXIT.held : EXIT.done;
      return {
        document: { changes, loads, replay },
        status: statusOf([...loads, ...(replay ? [replay] : [])]) || waits,
      };
    });
  },
};
