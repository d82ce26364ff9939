import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { promisify } from 'node:util';
import { expect, it, onTestFinished } from 'vitest';
import { arrivals } from '../../src/hosts/local/watch.ts';

const CLI = ['--import', 'tsx', 'src/hosts/cli/index.ts'];

function folder() {
  const root = fs.mkdtempSync(path.join(os.tmpdir(), 'driftline-watch-'));
  onTestFinished(() => fs.rmSync(root, { recursive: true, force: true }));
  const write = (name, content = 'id\n1\n') => {
    fs.mkdirSync(path.dirname(path.join(root, name)), { recursive: true });
    fs.appendFileSync(path.join(root, name), content);
  };
  return { root, write };
}

function watching(root, settleMs = 30) {
  const stop = new AbortController();
  const batches = arrivals(root, {
    settleMs,
    isMarker: () => false,
    signal: stop.signal,
    onReady() {},
    onError: expect.unreachable,
  });
  onTestFinished(async () => {
    stop.abort();
    await batches.return(undefined);
  });
  const names = async () => (await batches.next()).value?.map(({ file }) => path.relative(root, file));
  return { stop, batches, names };
}

it('catches up in name order, and passes over temporary files until they are renamed', async () => {
  const { root, write } = folder();
  for (const name of ['b.csv', 'a/2.csv', 'a.csv', 'c.csv.part', '~$b.csv', '.hidden/x.csv']) write(name);
  const { names, stop } = watching(root);
  expect(await names()).toEqual(['a/2.csv', 'a.csv', 'b.csv']);
  fs.renameSync(path.join(root, 'c.csv.part'), path.join(root, 'c.csv'));
  expect(await names()).toEqual(['c.csv']);
  write('new/deep/d.csv');
  expect(await names()).toEqual(['new/deep/d.csv']);
  const last = names();
  stop.abort();
  expect(await last).toBeUndefined();
});

it('waits longer for a file that is empty or stops in the middle of a line', async () => {
  const { root, write } = folder();
  write('empty.csv', '');
  write('half.csv', 'id\n1');
  write('whole.csv');
  const { names } = watching(root, 600);
  expect(await names()).toEqual(['whole.csv']);
  write('half.csv', '2\n');
  expect(await names()).toEqual(['half.csv']);
});

it('offers a file again that changed while its batch was loading', async () => {
  const { root, write } = folder();
  write('a.csv');
  const { batches, names } = watching(root);
  const [arrived] = (await batches.next()).value;
  expect(await arrived.isUnchanged()).toBe(true);
  write('a.csv', '2\n');
  expect(await arrived.isUnchanged()).toBe(false);
  expect(await names()).toEqual(['a.csv']);
});

it('loads what arrives, goes on after a bad file, leaves the warehouse free, and stops cleanly', async () => {
  const { root, write } = folder();
  write('in/t/1.csv');
  const child = spawn(process.execPath, [
    ...CLI,
    'watch',
    path.join(root, 'in'),
    '--settle',
    '0.05',
    '--project',
    root,
  ]);
  onTestFinished(() => void child.kill('SIGKILL'));
  let output = '';
  child.stdout.on('data', (chunk) => {
    output += chunk;
  });
  const printed = (text) => expect.poll(() => output, { timeout: 60_000 }).toContain(text);
  await printed('1.csv');
  write('in/t/2.csv', '%PDF-1.7\n');
  write('in/t/3.csv', 'id\n2\n');
  await printed('3.csv');
  expect(output).toContain('PDF');

  const { stdout } = await promisify(execFile)(process.execPath, [
    ...CLI,
    'sql',
    'select sum(id) from t',
    '--json',
    '--project',
    root,
  ]);
  expect(JSON.parse(stdout).rows).toEqual([['3']]);
  child.kill('SIGTERM');
  expect(await once(child, 'exit')).toEqual([0, null]);
});
