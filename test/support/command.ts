import { execFile } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { onTestFinished } from 'vitest';

export const BIN = path.resolve('dist/cli.js');

/** A scratch folder in which the built command is run. It is removed when the test ends. */
export function commandLine(env = {}) {
  const dir = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'driftline-cli-')));
  onTestFinished(() => fs.rmSync(dir, { recursive: true, force: true }));
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('DRIFTLINE_'));
  const options = { cwd: dir, env: { ...Object.fromEntries(inherited), ...env }, maxBuffer: 1 << 28 };
  const run = (...args) =>
    new Promise((resolve) => {
      execFile(process.execPath, [BIN, ...args], options, (error, stdout, stderr) =>
        resolve({ code: error?.code ?? 0, stdout, stderr }),
      );
    });
  return {
    dir,
    options,
    run,
    async json(...args) {
      const { code, stdout } = await run(...args, '--json');
      return { code, ...JSON.parse(stdout) };
    },
    write(name, content) {
      fs.mkdirSync(path.dirname(path.join(dir, name)), { recursive: true });
      fs.writeFileSync(path.join(dir, name), content);
      return name;
    },
  };
}
