import { spawn } from 'node:child_process';
import { openSession } from '../open.ts';
import { packageFile } from '../package-file.ts';
import { type CliCommand, onServiceKey } from './command.ts';
import { portNumber } from './options.ts';
import { paint } from './print/text.ts';

function openBrowser(url: string): void {
  const openers: Record<string, string[]> = { darwin: ['open'], win32: ['rundll32', 'url.dll,FileProtocolHandler'] };
  const [opener = 'xdg-open', ...args] = openers[process.platform] ?? [];
  // Where there is no browser, the printed URL is enough.
  spawn(opener, [...args, url], { stdio: 'ignore', detached: true })
    .on('error', () => undefined)
    .unref();
}

export const ui: CliCommand<{ port?: number; open: boolean }> = {
  usage: 'ui',
  summary: 'Open the console, to review changes and watch loads in a browser',
  examples: ['ui', 'ui --target snowflake', 'ui --port 0 --no-open --json'],
  configure: (command) =>
    command
      .option('--port <port>', 'the port to listen on; 0 picks a free one (default: 4780)', portNumber)
      .option('--no-open', 'print the URL, and open no browser'),
  async run({ project, target, env, options, json, say }) {
    const { startConsole } = await import('../../../console/server/index.ts');
    const { url, close } = await startConsole({
      project,
      target,
      env,
      port: options.port,
      pageFolder: packageFile('dist/console'),
      scan: async (session, how) => (await import('../local/scan.ts')).runScan(session, how),
      open: (onWait) => openSession(target, { project, env, onServiceKey, onWait }),
    });
    const stopped = new Promise((resolve) => process.once('SIGINT', resolve).once('SIGTERM', resolve));
    if (json) process.stdout.write(`${JSON.stringify({ url })}\n`);
    say(`The console is at ${paint('bold', url)}`);
    say(paint('dim', 'Whoever has this URL on this machine can change the warehouse. Stop it with Ctrl-C.'));
    if (options.open) openBrowser(url);
    await stopped;
    await close();
    // A wait for another command's warehouse cannot be called off, and would keep the process alive.
    return process.exit(0);
  },
};
