import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';

export interface Measure {
  seconds: number;
  megabytes: number;
}

/** A whole process that loads something into a new database in `folder`, and prints how many rows that now has. */
export interface Contender {
  command: string[];
  env?: Record<string, string>;
  /** Files to put in the folder first. */
  files?: Record<string, string>;
  rowsOf(stdout: string): number;
}

export const CLI = path.join(import.meta.dirname, '../dist/cli.js');
const PEAK = ['--import', path.join(import.meta.dirname, 'peers/peak.mjs')];

export function node(script: string, ...args: string[]): string[] {
  return [process.execPath, ...PEAK, script, ...args];
}

export function driftline(source: string, files?: Contender['files']): Contender {
  const rowsOf = (stdout: string): number =>
    (JSON.parse(stdout).loads as { rowsLoaded: number }[]).reduce((sum, { rowsLoaded }) => sum + rowsLoaded, 0);
  return { command: node(CLI, 'load', source, '--feed', 'orders', '--json'), files, rowsOf };
}

export function inNewFolder<Result>(work: (folder: string) => Result): Result {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'driftline-bench-'));
  try {
    return work(folder);
  } finally {
    fs.rmSync(folder, { recursive: true, force: true });
  }
}

export function timed({ command, env, files = {}, rowsOf }: Contender, rows: number, folder: string): Measure {
  const [program = '', ...args] = command;
  for (const [name, text] of Object.entries(files)) fs.writeFileSync(path.join(folder, name), text);
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('DRIFTLINE_'));
  const options = {
    cwd: folder,
    env: { ...Object.fromEntries(inherited), ...env },
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
  } as const;
  const started = performance.now();
  const { status, stdout, stderr } = spawnSync(program, args, options);
  const seconds = (performance.now() - started) / 1000;
  if (status !== 0) throw new Error(`${args.join(' ')} failed:\n${stderr}${stdout.slice(0, 2000)}`);
  if (rowsOf(stdout) !== rows) throw new Error(`${args.join(' ')} loaded ${rowsOf(stdout)} rows, not ${rows}.`);
  return { seconds, megabytes: Number(/peak (\d+)/.exec(stderr)?.[1]) / 1024 };
}

/** The median time and the highest memory. */
export function summary(runs: Measure[]): Measure {
  const seconds = runs.map((run) => run.seconds).sort((a, b) => a - b);
  return { seconds: seconds[runs.length >> 1] ?? 0, megabytes: Math.max(...runs.map((run) => run.megabytes)) };
}

/** The contenders take turns, so that a busy moment falls on all alike. */
export function race<Name extends string>(
  contenders: Record<Name, Contender>,
  rows: number,
  rounds: number,
): Record<Name, Measure> {
  const entries = Object.entries<Contender>(contenders);
  const runs = Array.from({ length: rounds }, () =>
    entries.map(([, contender]) => inNewFolder((folder) => timed(contender, rows, folder))),
  );
  const summaries = entries.map(([name], index) => [name, summary(runs.flatMap((round) => round[index] ?? []))]);
  return Object.fromEntries(summaries) as Record<Name, Measure>;
}

/** Prints one result, and returns whether its aim was met. */
export function report(work: string, { seconds, megabytes }: Measure, remark = '', met = true): boolean {
  const figures = `${seconds.toFixed(2).padStart(7)} s ${megabytes.toFixed(0).padStart(5)} MB`;
  console.log(`${work.padEnd(46)}${figures}  ${remark}${met ? '' : '  MISSED'}`);
  return met;
}
