import fs from 'node:fs';
import { messageOf, UsageError } from '../../model/errors.ts';
import { chunks } from '../../model/parallel.ts';
import { csvLines } from '../../wording/csv.ts';
import { type CliCommand, withSession } from './command.ts';
import { resultTable } from './print/table.ts';
import { plain } from './print/text.ts';

function readScript(file: string): string {
  try {
    return fs.readFileSync(file === '-' ? 0 : file, 'utf8').replace(/^\ufeff/, '');
  } catch (error) {
    throw new UsageError(`${file} cannot be read: ${messageOf(error)}`);
  }
}

export const sql: CliCommand<{ file?: string; csv?: boolean; raw?: boolean }> = {
  usage: 'sql [query]',
  summary: 'Run Snowflake SQL, one statement or several, and print the last result',
  examples: [
    'sql "select * from orders limit 5"',
    'sql --file views.sql',
    'sql "select * from orders" --csv > orders.csv',
  ],
  configure: (command) =>
    command
      .option('--file <file>', 'read the SQL from a file, or with - from standard input')
      .option('--csv', "print CSV, with a ' before text that a spreadsheet would run as a formula")
      .option('--raw', "with --csv, leave that ' out"),
  async run(invocation) {
    const {
      args: [query],
      options: { file, csv, raw },
      say,
    } = invocation;
    if ((query === undefined) === (file === undefined))
      throw new UsageError('Give either a query, in quotes, or --file FILE.');
    if (csv && invocation.json) throw new UsageError('Give either --csv or --json.');
    if (raw && !csv) throw new UsageError('--raw goes with --csv.');
    const script = query ?? readScript(file ?? '');
    const result = await withSession(invocation, async ({ warehouse, config }) =>
      config.preview
        ? (await import('../../project/preview/script.ts')).runInPreview(warehouse, config.preview, script)
        : warehouse.run(script),
    );
    // A file needs each value exactly as it is, and a terminal must not act on one.
    if (csv)
      for (const lines of chunks(csvLines(result, raw), 1000))
        say((process.stdout.isTTY ? lines.map(plain) : lines).join('\n'));
    else if (!invocation.json) say(resultTable(result));
    return { document: result };
  },
};
