// Installs and builds whatever is missing or stale, so that `npm start` and `npm test` work on a fresh clone.
import { execSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';

const SOURCES = ['src', 'lambdas', 'statemachines', 'cdk', 'console', 'scripts', 'package.json'];

function changedAt(file) {
  const stats = fs.statSync(file, { throwIfNoEntry: false });
  if (!stats?.isDirectory()) return stats?.mtimeMs ?? 0;
  return Math.max(stats.mtimeMs, ...fs.readdirSync(file).map((name) => changedAt(path.join(file, name))));
}

// Their output goes to standard error, to keep the command's own output clean.
const run = (command) => execSync(command, { stdio: ['ignore', 2, 2] });

if (!fs.existsSync('node_modules/esbuild')) run('npm ci --include=dev --no-audit --no-fund');
if (changedAt('dist/cli.js') < Math.max(...SOURCES.map(changedAt))) run('node scripts/build.mjs');
