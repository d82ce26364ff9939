// A throw-away copy of the laptop's warehouse and files, for a dry run to load into.
import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

const COPIES = 'dry-runs';
const WAREHOUSE = ['warehouse.duckdb', 'warehouse.duckdb.wal'];
const QUIET_MS = 200;

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
}

/** A killed dry run's copy would otherwise keep rows that are erased later. */
export function removeDeadCopies(folder: string): void {
  const copies = path.join(folder, COPIES);
  for (const name of fs.existsSync(copies) ? fs.readdirSync(copies) : []) {
    if (!isRunning(Number.parseInt(name, 10))) fs.rmSync(path.join(copies, name), { recursive: true, force: true });
  }
}

function versionOf(folder: string): string {
  const found = WAREHOUSE.map((name) => fs.statSync(path.join(folder, name), { throwIfNoEntry: false }));
  return found.map((file) => `${file?.size} ${file?.mtimeMs}`).join();
}

/** The store never writes to a file in place, so a link to one is as good as a copy. */
function linkFiles(from: string, to: string): void {
  fs.mkdirSync(to, { recursive: true });
  for (const name of fs.existsSync(from) ? fs.readdirSync(from) : []) {
    const [file, link] = [path.join(from, name), path.join(to, name)];
    try {
      fs.linkSync(file, link);
    } catch {
      if (fs.existsSync(file)) fs.cpSync(file, link, { recursive: true });
    }
  }
}

/**
 * Returns the copy's folder. It copies without the warehouse's lock, which closing the copied file would give up, so it
 * starts again if another command writes meanwhile.
 */
export async function copyOf(folder: string, onWait?: () => void): Promise<string> {
  fs.mkdirSync(path.join(folder, COPIES), { recursive: true });
  const copy = fs.mkdtempSync(path.join(folder, COPIES, `${process.pid}-`));
  for (let tries = 0; ; tries++) {
    const version = versionOf(folder);
    try {
      for (const name of WAREHOUSE) {
        fs.rmSync(path.join(copy, name), { force: true });
        if (fs.existsSync(path.join(folder, name)))
          fs.copyFileSync(path.join(folder, name), path.join(copy, name), fs.constants.COPYFILE_FICLONE);
      }
      if (version === versionOf(folder)) break;
    } catch (error) {
      if (version === versionOf(folder)) throw error;
    }
    if (tries === 0) onWait?.();
    await sleep(QUIET_MS);
  }
  for (const part of ['pinned', 'baseline'])
    linkFiles(path.join(folder, 'files', part), path.join(copy, 'files', part));
  return copy;
}
