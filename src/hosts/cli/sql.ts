import fs from 'node:fs';
import { messageOf, UsageError } from '../../model/errors.ts';
import { type CliCommand, withSession } from './command.ts';
import { resultTable } from './print/table.ts';

function readScript(file: string): string {
  try {
    return fs.readFileSync(file === '-' ? 0 : file, 'utf8').replace(/^\ufeff/, '');
  } catch (error) {
    throw new UsageError(`${file} cannot be read: ${messageOf(error)}`);
  }
}

export const sql: CliCommand<{ file?: string }> = {
  usage: 'sql [query]',
  summary: 'Run Snowflake SQL, one statement or several, and print the last result',
  examples: ['sql "select * from orders limit 5"', 'sql --file views.sql'],
  configure: (command) => command.option('--file <file>', 'read the SQL from a file, or with - from standard input'),
  async run(invocation) {
    const {
      args: [query],
      options: { file },
      say,
    } = invocation;
    if ((query === undefined) === (file === undefined))
      throw new UsageError('Give either a query, in quotes, or --file FILE.');
    const script = query ?? readScript(file ?? '');
    const result = await withSession(invocation, async ({ warehouse, config }) =>
      config.preview
        ? (await import('../../project/preview/script.ts')).runInPreview(warehouse, config.preview, script)
        : warehouse.run(script),
    );
    if (!invocation.json) say(resultTable(result));
    return { document: result };
  },
};
