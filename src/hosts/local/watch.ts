import { open, stat } from 'node:fs/promises';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isIgnored, isIgnoredFile } from '../../feeds/not-data.ts';
import { mayBeWhole } from '../../formats/signatures.ts';
import { byName } from '../../model/order.ts';

export interface WatchOptions {
  /** How long a file must stay unchanged to count as arrived. */
  settleMs: number;
  signal: AbortSignal;
  /** Called once the files that were already there have been seen. */
  onReady(): void;
  onError(error: unknown): void;
  /** Whether a file of this name completes a delivery. It is often empty, and named like no data file. */
  isMarker(name: string): boolean;
}

/** A file that has finished arriving. */
export interface Arrived {
  file: string;
  /** Asked just before loading, as a batch may take a while. A file that has changed will arrive again. */
  isUnchanged(): Promise<boolean>;
}

/** A file that is empty or stops in the middle of a line has probably only paused, and gets this much longer. */
const PATIENCE = 10;

/** The size and times that change whenever a file does, or `undefined` if it is gone. */
async function versionOf(file: string): Promise<string | undefined> {
  const found = await stat(file).catch(() => undefined);
  return found?.isFile() ? `${found.ino}:${found.size}:${found.mtimeMs}` : undefined;
}

async function looksWhole(file: string, settleMs: number): Promise<boolean> {
  const handle = await open(file);
  try {
    const { size, ctimeMs } = await handle.stat();
    if (Date.now() - ctimeMs > PATIENCE * settleMs) return true;
    const edge = async (at: number): Promise<Buffer> =>
      (await handle.read(Buffer.alloc(16), 0, 16, Math.max(0, at))).buffer;
    return mayBeWhole(await edge(0), await edge(size - 16));
  } finally {
    await handle.close();
  }
}

/**
 * Yields the files below `root` as they finish arriving, in batches in name order, beginning with those that are
 * already there. A file comes again when it changes. Ends when `signal` is aborted.
 */
export async function* arrivals(root: string, options: WatchOptions): AsyncGenerator<Arrived[]> {
  const { settleMs, signal } = options;
  const waiting = new Map<string, { version?: string; since: number }>();
  const notice = (file: string): void => {
    const name = path.basename(file);
    if (isIgnoredFile(name) && !options.isMarker(name)) return;
    if (!waiting.has(file)) waiting.set(file, { since: 0 });
  };
  const { watch } = await import('chokidar');
  const watcher = watch(root, {
    ignored: (file) =>
      path
        .relative(root, file)
        .split(path.sep)
        .some((name) => isIgnored(name) && !options.isMarker(name)),
  });
  watcher.on('add', notice).on('change', notice).on('error', options.onError);

  async function hasSettled(file: string, now: number): Promise<boolean> {
    const version = await versionOf(file);
    const seen = waiting.get(file);
    if (!version) waiting.delete(file);
    else if (version !== seen?.version) waiting.set(file, { version, since: now });
    else if (now - seen.since >= settleMs) {
      if (options.isMarker(path.basename(file))) return true;
      // A file that cannot be opened goes to the loader, which says why.
      return now - seen.since >= PATIENCE * settleMs || (await looksWhole(file, settleMs).catch(() => true));
    }
    return false;
  }

  try {
    await new Promise<void>((resolve) => watcher.once('ready', resolve));
    options.onReady();
    while (!signal.aborted) {
      const now = performance.now();
      const settled: Arrived[] = [];
      for (const file of [...waiting.keys()].sort(byName)) {
        if (!(await hasSettled(file, now))) continue;
        const version = waiting.get(file)?.version;
        waiting.delete(file);
        settled.push({ file, isUnchanged: async () => (await versionOf(file)) === version });
      }
      if (settled.length > 0) yield settled;
      else await sleep(Math.min(250, settleMs / 2 + 10), undefined, { signal }).catch(() => {});
      // chokidar reports a burst of changes once, so the last of them may have had no event.
      for (const { file, isUnchanged } of settled) if (!(await isUnchanged())) notice(file);
    }
  } finally {
    await watcher.close();
  }
}
