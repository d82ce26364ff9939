import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

const requirements = fileURLToPath(new URL('requirements.txt', import.meta.url));
const venv = process.env.DRIFTLINE_CLOUD_VENV ?? fileURLToPath(new URL('../../.venv-cloud', import.meta.url));

/** A program of the Python environment: `python`, `cfn-lint`, `ministack`. */
export function pythonTool(name: string): string {
  return path.join(venv, 'bin', name);
}

/** Creates an environment, or brings it up to date if the requirements have changed. */
export function installPython(folder = venv, pins = requirements): void {
  const stamp = path.join(folder, 'installed.txt');
  const wanted = readFileSync(pins, 'utf8');
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === wanted) return;
  console.log(`Installing ${path.relative('.', pins)} into ${folder}. It needs Python 3.11 or later.`);
  execFileSync(process.env.PYTHON ?? 'python3', ['-m', 'venv', folder], { stdio: 'inherit' });
  const install = ['-m', 'pip', 'install', '--quiet', '--no-compile', '--no-deps', '-r', pins];
  execFileSync(path.join(folder, 'bin', 'python'), install, { stdio: 'inherit' });
  writeFileSync(stamp, wanted);
}
