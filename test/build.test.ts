import { execFileSync } from 'node:child_process';
import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { Script } from 'node:vm';
import { expect, onTestFinished, test } from 'vitest';

const program = readFileSync('dist/program.js', 'utf8');
const caches = readdirSync('dist').filter((name) => name.endsWith('.cache'));

test('Node accepts the bytecode that the build saved', () => {
  expect(caches).toHaveLength(1);
  expect(new Script(program, { cachedData: readFileSync(join('dist', caches[0])) }).cachedDataRejected).toBe(false);
});

test('the command runs without its bytecode', () => {
  const folder = mkdtempSync(join(tmpdir(), 'driftline-build-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const file of ['package.json', 'dist/cli.js', 'dist/program.js']) cpSync(file, join(folder, file));
  symlinkSync(resolve('node_modules'), join(folder, 'node_modules'));
  const printed = execFileSync(process.execPath, [join(folder, 'dist/cli.js'), '--version'], { encoding: 'utf8' });
  expect(printed.trim()).toBe(JSON.parse(readFileSync('package.json', 'utf8')).version);
});

test('the packages left out of the bundle load on a Node that cannot require a module', () => {
  const names = [...new Set([...program.matchAll(/\brequire\(\s*"([^"]+)"\s*\)/g)].map((match) => match[1]))];
  expect(names).toContain('snowflake-sdk');
  const script = `for (const name of ${JSON.stringify(names)}) require(name); console.log('loaded')`;
  const printed = execFileSync(process.execPath, ['--no-experimental-require-module', '-e', script], {
    encoding: 'utf8',
    env: { ...process.env, SNOWFLAKE_DISABLE_PLATFORM_DETECTION: 'true', AWS_EC2_METADATA_DISABLED: 'true' },
  });
  expect(printed.trim()).toBe('loaded');
});
