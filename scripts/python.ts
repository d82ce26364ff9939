import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';

/** Creates a Python environment of pinned packages, unless it is up to date, and returns the folder of its programs. */
export function pythonEnvironment(venv: string, requirements: string): string {
  const programs = path.join(venv, 'bin');
  const stamp = path.join(venv, 'installed.txt');
  const wanted = readFileSync(requirements, 'utf8');
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === wanted) return programs;
  console.log(`Installing ${path.relative('.', requirements)} into ${venv}. It needs Python 3.11 or later.`);
  execFileSync(process.env.PYTHON ?? 'python3', ['-m', 'venv', venv], { stdio: 'inherit' });
  const install = ['-m', 'pip', 'install', '--quiet', '--disable-pip-version-check', '--no-deps', '-r', requirements];
  execFileSync(path.join(programs, 'python'), install, { stdio: 'inherit' });
  writeFileSync(stamp, wanted);
  return programs;
}
