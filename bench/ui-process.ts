import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { packageFile } from '../src/hosts/package-file.ts';

/** The built command. `DRIFTLINE_CLI` names another, such as an installed package's. */
export const CLI = process.env.DRIFTLINE_CLI ?? packageFile('dist/cli.js');

export interface UiProcess {
  url: string;
  /** Gives the exit status. */
  stop(): Promise<number | null>;
}

export async function startUi(project: string): Promise<UiProcess> {
  const args = [CLI, 'ui', '--port', '0', '--no-open', '--json', '--project', project];
  const child = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  const exited = once(child, 'exit');
  const { value: line = '{}' } = await createInterface(child.stdout)[Symbol.asyncIterator]().next();
  const { url, error } = JSON.parse(line) as { url?: string; error?: string };
  if (!url) throw new Error(`driftline ui did not start: ${error}`);
  return {
    url,
    async stop() {
      child.kill();
      return (await exited)[0];
    },
  };
}
