import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { pythonEnvironment } from '../../scripts/python.ts';

const requirements = fileURLToPath(new URL('requirements.txt', import.meta.url));
const venv = process.env.DRIFTLINE_CLOUD_VENV ?? fileURLToPath(new URL('../../.venv-cloud', import.meta.url));

/** A program of the Python environment: `python`, `cfn-lint`, `ministack`. */
export function pythonTool(name: string): string {
  return path.join(venv, 'bin', name);
}

export function installPython(): void {
  pythonEnvironment(venv, requirements);
}
