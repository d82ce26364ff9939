import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { InvalidArgumentError } from 'commander';
import { loadFiles } from '../../load/files.ts';
import { messageOf, UsageError } from '../../model/errors.ts';
import type { Load } from '../../model/records.ts';
import { offerFile } from '../local/offer.ts';
import { type Arrived, arrivals } from '../local/watch.ts';
import { type CliCommand, EXIT, type Invocation, withSession } from './command.ts';
import { loadLine } from './print/loads.ts';
import { plainLines } from './print/text.ts';

interface Options {
  feed?: string;
  settle: number;
}

const RETRY_MS = 5000;

function seconds(text: string): number {
  if (!/^\d{1,5}(\.\d+)?$/.test(text)) throw new InvalidArgumentError('It must be a number of seconds.');
  return Number(text);
}

function complain(message: string): void {
  process.stderr.write(`${plainLines(message).join('\n')}\n`);
}

/** Aborts on Ctrl-C or SIGTERM, and exits at once on the next. */
function stopSignal(): AbortSignal {
  const stop = new AbortController();
  let first = 0;
  const onSignal = (): void => {
    first ||= Date.now();
    // npx passes on the Ctrl-C that the terminal has already sent, so one key press can come twice.
    if (Date.now() - first > 500) process.exit(EXIT.failed);
    stop.abort();
  };
  process.on('SIGINT', onSignal).on('SIGTERM', onSignal);
  return stop.signal;
}

/** Takes each file off `queue` once it is dealt with, so that a second try goes on where the first failed. */
function loadQueue(
  invocation: Invocation<Options>,
  root: string,
  queue: Arrived[],
  signal: AbortSignal,
  onLoad: (load: Load) => void,
): Promise<void> {
  return withSession(invocation, async (session) => {
    const offering = { config: session.config, project: invocation.project, feed: invocation.options.feed };
    for (let next = queue[0]; next && !signal.aborted; next = queue[0]) {
      if (await next.isUnchanged()) await loadFiles(session, [offerFile(offering, root, next.file)], { onLoad });
      queue.shift();
    }
  });
}

export const watch: CliCommand<Options> = {
  usage: 'watch <dir>',
  summary: 'Load files as they finish arriving in a folder',
  examples: ['watch incoming/', 'watch /srv/sftp/acme --feed orders --settle 30'],
  configure: (command) =>
    command
      .option('--feed <name>', "the files' feed, in place of each one's match or folder")
      .option('--settle <seconds>', 'how long a file must stay unchanged before it is loaded', seconds, 2),
  async run(invocation) {
    const { args, options, json, flags, say } = invocation;
    const root = path.resolve(args[0] ?? '');
    if (!fs.statSync(root, { throwIfNoEntry: false })?.isDirectory()) {
      throw new UsageError(`There is no folder ${args[0]}. Paths start at the current folder.`);
    }
    if (options.feed?.trim() === '') throw new UsageError('--feed needs a name.');
    // A wrong configuration should end the command now, and not when the first file comes.
    await withSession(invocation, async () => undefined);

    const signal = stopSignal();
    const loads: Load[] = [];
    const onLoad = (load: Load): void => {
      if (json) loads.push(load);
      if (load.status !== 'duplicate') say(loadLine(load, flags));
    };
    const batches = arrivals(root, {
      settleMs: options.settle * 1000,
      signal,
      onReady: () => complain(`Watching ${root}. Press Ctrl-C to stop.`),
      onError: (error) => complain(`Part of the folder cannot be watched: ${messageOf(error)}`),
    });
    for await (const queue of batches) {
      const left = [...queue];
      for (let said = ''; left.length > 0 && !signal.aborted; ) {
        await loadQueue(invocation, root, left, signal, onLoad).catch(async (error) => {
          if (said !== messageOf(error)) complain(`${messageOf(error)}\nThe files wait, and are tried again.`);
          said = messageOf(error);
          await sleep(RETRY_MS, undefined, { signal }).catch(() => undefined);
        });
      }
    }
    return { document: { loads } };
  },
};
