import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { InvalidArgumentError } from 'commander';
import { isAnyMarker } from '../../feeds/parts.ts';
import { loadFiles } from '../../load/files.ts';
import { messageOf, UsageError } from '../../model/errors.ts';
import type { Load } from '../../model/records.ts';
import type { Config } from '../../model/settings.ts';
import { offerFound } from '../local/offer.ts';
import { type Arrived, arrivals } from '../local/watch.ts';
import { type CliCommand, type Invocation, withSession } from './command.ts';
import { portNumber } from './options.ts';
import { reporter } from './reporter.ts';
import { complain, stopSignal } from './stop-signal.ts';

interface Options {
  feed?: string;
  settle: number;
  slackPort?: number;
}

const RETRY_MS = 5000;

function seconds(text: string): number {
  if (!/^\d{1,5}(\.\d+)?$/.test(text)) throw new InvalidArgumentError('It must be a number of seconds.');
  return Number(text);
}

/** A second try finds the files that have loaded to be duplicates. */
function loadArrived(
  invocation: Invocation<Options>,
  root: string,
  arrived: Arrived[],
  signal: AbortSignal,
): Promise<Load[]> {
  return withSession(invocation, async (session) => {
    const offering = { config: session.config, project: invocation.project, feed: invocation.options.feed };
    const whole: string[] = [];
    for (const { file, isUnchanged } of arrived) if (await isUnchanged()) whole.push(file);
    const files = offerFound(offering, root, whole);
    const watcher = reporter(invocation, files.length, ({ status }) => status !== 'duplicate');
    return loadFiles(session, files, { ...watcher, signal }).finally(watcher.done);
  });
}

async function servePresses(
  invocation: Invocation<Options>,
  config: Config,
): Promise<{ close(): Promise<void> } | undefined> {
  const { options, target, env } = invocation;
  if (options.slackPort === undefined) return undefined;
  if (target !== 'local')
    throw new UsageError('The stack has an endpoint of its own, so --slack-port is only for a laptop.');
  const endpoint = await (await import('../local/slack-endpoint.ts')).serveSlack({
    port: options.slackPort,
    config,
    env,
    inSession: (work) => withSession(invocation, work),
    onError: (error) => complain(`A press in Slack was not carried out: ${messageOf(error)}`),
  });
  complain(`Taking presses at ${endpoint.url}. The Slack app's Request URL must lead there.`);
  return endpoint;
}

export const watch: CliCommand<Options> = {
  usage: 'watch <dir>',
  summary: 'Load files as they finish arriving in a folder',
  examples: ['watch incoming/', 'watch /srv/sftp/acme --feed orders --settle 30'],
  configure: (command) =>
    command
      .option('--feed <name>', 'load every file into this feed')
      .option('--slack-port <port>', "take the presses of Slack's buttons on this port of 127.0.0.1", portNumber)
      .option('--settle <seconds>', 'how long a file must stay unchanged before it is loaded', seconds, 2),
  async run(invocation) {
    const { args, options, json } = invocation;
    const root = path.resolve(args[0] ?? '');
    if (!fs.statSync(root, { throwIfNoEntry: false })?.isDirectory()) {
      throw new UsageError(`There is no folder ${args[0]}. Paths start at the current folder.`);
    }
    if (options.feed?.trim() === '') throw new UsageError('--feed needs a name.');
    // A wrong configuration should end the command now, and not when the first file comes.
    const config = await withSession(invocation, async (session) => session.config);

    const slack = await servePresses(invocation, config);
    const signal = stopSignal();
    const loads: Load[] = [];

    const batches = arrivals(root, {
      settleMs: options.settle * 1000,
      signal,
      isMarker: (name) => isAnyMarker(config, name),
      onReady: () => complain(`Watching ${root}. Press Ctrl-C to stop.`),
      onError: (error) => complain(`Part of the folder cannot be watched: ${messageOf(error)}`),
    });
    for await (const arrived of batches) {
      for (let said = ''; !signal.aborted; ) {
        try {
          const ended = await loadArrived(invocation, root, arrived, signal);
          if (json) loads.push(...ended);
          break;
        } catch (error) {
          if (said !== messageOf(error)) complain(`${messageOf(error)}\nThe files wait, and are tried again.`);
          said = messageOf(error);
          await sleep(RETRY_MS, undefined, { signal }).catch(() => undefined);
        }
      }
    }
    await slack?.close();
    return { document: { loads } };
  },
};
