import fs from 'node:fs';
import path from 'node:path';
import { UsageError } from '../../model/errors.ts';
import type { Inventory } from '../../project/inventory.ts';
import { localFolder } from '../environment.ts';
import { type CliCommand, EXIT, type Invocation, withSession } from './command.ts';
import { diffReport } from './print/checks.ts';

/** A laptop has one database to a project, so there a project's folder names a database. */
async function sideOf(invocation: Invocation, text: string): Promise<Inventory> {
  const { inventoryOf } = await import('../../project/inventory.ts');
  if (!/^\.|^[^"]*[/\\]/.test(text)) return withSession(invocation, ({ warehouse }) => inventoryOf(warehouse, text));
  const project = path.resolve(text);
  if (!fs.existsSync(localFolder(project, invocation.env.DRIFTLINE_ENV)))
    throw new UsageError(`${text} is not a project with a laptop warehouse.`);
  return withSession({ ...invocation, project, target: 'local' }, ({ warehouse }) => inventoryOf(warehouse));
}

export const diff: CliCommand<object> = {
  usage: 'diff <a> <b>',
  summary: 'Compare two schemas or databases, and fail if B lacks or narrows something that A has',
  examples: ['diff public staging', 'diff PROD RELEASE --target snowflake', 'diff ../main ./'],
  async run(invocation) {
    const [a = '', b = ''] = invocation.args;
    const { differences } = await import('../../project/diff.ts');
    const found = differences(await sideOf(invocation, a), await sideOf(invocation, b));
    invocation.say(diffReport(a, b, found));
    return {
      document: { differences: found },
      status: found.some(({ breaking }) => breaking) ? EXIT.failed : EXIT.done,
    };
  },
};
