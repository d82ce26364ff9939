import { Option } from 'commander';
import { getLoad, listLoads, rejectedRows } from '../../ledger/loads.ts';
import { UsageError } from '../../model/errors.ts';
import type { Load } from '../../model/records.ts';
import { LOAD_STATUSES } from '../../model/records.ts';
import { counted } from '../../model/text.ts';
import { backlogs } from '../../queue/entries.ts';
import { type CliCommand, withSession } from './command.ts';
import { isoTime, wholeNumber } from './options.ts';
import { loadDetail, loadsTable } from './print/loads.ts';
import { duration, paint, plain } from './print/text.ts';

/** For people. With `--json`, a list is whole unless `--limit` is given. */
const SHOWN_LOADS = 50;
const REJECTED_ROWS = 1000;

export const runs: CliCommand<{
  feed?: string;
  status?: Load['status'];
  since?: string;
  limit?: number;
  save?: string;
}> = {
  usage: 'runs [id]',
  summary: 'List loads and queued files, or show one load with its steps and rejected rows',
  examples: ['runs', 'runs --feed orders --status held', 'runs l_4k2x9d0q1m7a'],
  configure: (command) =>
    command
      .option('--feed <name>', "only this feed's loads")
      .addOption(new Option('--status <status>', 'only loads with this status').choices(LOAD_STATUSES))
      .option('--since <time>', 'only loads that ended then or later, in UTC unless it has an offset', isoTime)
      .option('--limit <count>', 'at most this many loads, or rejected rows of one load', wholeNumber)
      .option('--save <file>', "write a copy of one load's kept file"),
  run: (invocation) =>
    withSession(invocation, async ({ warehouse, workflow, queue, store }) => {
      const {
        args: [id],
        options,
        json,
        say,
        flags,
      } = invocation;
      if (id === undefined) {
        if (options.save !== undefined)
          throw new UsageError('--save needs a load, as in: driftline runs ID --save FILE');
        const limit = options.limit ?? (json ? undefined : SHOWN_LOADS);
        const loads = await listLoads(warehouse, { ...options, limit });
        if (!json) say(loadsTable(loads));
        if (loads.length === limit) say(paint('dim', `These are the newest ${limit}. See more with --limit.`));
        // The ledger can be read without AWS credentials, and the queue cannot.
        const queued = await backlogs(queue).catch(() => undefined);
        for (const { table, files, oldestAt } of queued ?? []) {
          const age = duration(Date.now() - Date.parse(oldestAt));
          say(paint('yellow', `${plain(table)} has ${counted(files, 'file')} queued. The oldest has waited ${age}.`));
        }
        return { document: { loads, queued } };
      }
      const found = await getLoad(warehouse, id);
      const rejected = await rejectedRows(warehouse, id, { limit: options.limit ?? REJECTED_ROWS });
      const link = found.execution ? await workflow.link?.(found.execution) : undefined;
      const load = { ...found, rejected, steps: await workflow.steps(found), link };
      if (options.save === undefined) say(loadDetail(load, flags));
      else say(plain(await (await import('./save-kept.ts')).saveKept({ warehouse, store }, found, options.save)));
      return { document: { loads: [load] } };
    }),
};
