import { readFileSync } from 'node:fs';
import type { ErasedCounts, ErasureRequest } from '../../model/erasure.ts';
import { messageOf, UsageError } from '../../model/errors.ts';
import { counted, grouped } from '../../model/text.ts';
import type { CliCommand } from './command.ts';
import { EXIT, withSession } from './command.ts';
import { knownFeed } from './known-feed.ts';
import { DRY_RUN } from './print/replays.ts';
import { plain, section } from './print/text.ts';
import { reported, reporter } from './reporter.ts';

interface Options {
  dryRun?: boolean;
  wholeKey?: boolean;
  matchingOnly?: boolean;
  from?: string;
}

function linesOf(file: string): string[] {
  try {
    return new TextDecoder()
      .decode(readFileSync(file === '-' ? 0 : file))
      .split(/[\r\n]+/)
      .filter((line) => line.trim());
  } catch (error) {
    throw new UsageError(`${file} cannot be read: ${messageOf(error)}`);
  }
}

function valuesOf(pairs: string[]): ErasureRequest['values'] {
  return pairs.map((pair) => {
    const at = pair.indexOf('=');
    if (at < 1) throw new UsageError('Write each column and value as COLUMN=VALUE, such as email=ada@example.com.');
    return { column: pair.slice(0, at).trim(), value: pair.slice(at + 1) };
  });
}

function countsText({ rows, backupRows, files, fileRows }: ErasedCounts): string {
  return `${counted(rows, 'row')} from the table, ${grouped(backupRows)} from its backups, and ${grouped(fileRows)} from ${counted(files, 'kept file')}`;
}

export const forget: CliCommand<Options> = {
  usage: 'forget <feed> [column=value...]',
  summary: 'Erase the rows with any of these values from the table and from everything that Driftline keeps',
  examples: [
    'forget customers email=ada@example.com --dry-run',
    'forget orders customer_id=1042 customer_id=1077',
    'forget seats --from requests.txt --matching-only',
  ],
  configure: (command) =>
    command
      .option('--from <file>', 'read a COLUMN=VALUE from each line of this file, or of standard input for -')
      .option('--whole-key', "also erase the rows that share a matching row's key and have other values")
      .option('--matching-only', 'keep those rows')
      .option('--dry-run', 'count what would be erased'),
  run(invocation) {
    const { args, options, say } = invocation;
    const [feed = '', ...pairs] = args;
    const { dryRun, wholeKey, matchingOnly, from } = options;
    if (wholeKey && matchingOnly) throw new UsageError('Give --whole-key or --matching-only, not both.');
    const values = valuesOf([...pairs, ...(from === undefined ? [] : linesOf(from))]);
    const scope = wholeKey ? 'whole-key' : matchingOnly ? 'matching-only' : undefined;
    return withSession(invocation, async (session) => {
      const { erase } = await import('../../load/forget/index.ts');
      const request = { feed: await knownFeed(session, feed), values, scope, dryRun } as const;
      const forgotten = await reported(reporter(invocation), (watcher) => erase(session, request, watcher));
      const { choice, remaining, unreachable } = forgotten;
      if (choice) {
        say(`Nothing was erased. A matching row's key also has rows with other values, which may be the same person's or someone else's.

  --whole-key      erases ${countsText(choice.wholeKey)}
  --matching-only  erases ${countsText(choice.matchingOnly)}

Run the command again with one of them.`);
        return { document: { forgotten }, status: EXIT.failed };
      }
      say(`${dryRun ? 'Would erase' : 'Erased'} ${countsText(forgotten)}.`);
      if (remaining.length > 0)
        say(
          section(
            dryRun ? 'It would be left in' : 'The erasure is not complete. It is still in',
            remaining.map(plain),
          ).join('\n'),
        );
      say(section('Driftline cannot reach', unreachable.map(plain)).join('\n'));
      if (dryRun) say(DRY_RUN);
      return { document: { forgotten }, status: remaining.length > 0 ? EXIT.failed : EXIT.done };
    });
  },
};
