import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { afterAll } from 'vitest';
import { openDuckDb } from '../../../src/adapters/duckdb/index.ts';

const root = mkdtempSync(path.join(tmpdir(), 'driftline-laptop-'));
afterAll(() => rmSync(root, { recursive: true, force: true }));

/** An empty warehouse, in a folder whose name would upset a glob or a string literal. */
export async function openLaptop() {
  const folder = mkdtempSync(path.join(root, "it's [a]=1 "));
  const put = async (key: string, body: string | Buffer) => {
    const file = path.join(folder, 'files', key);
    mkdirSync(path.dirname(file), { recursive: true });
    writeFileSync(file, body);
  };
  return { warehouse: await openDuckDb(folder), put, folder };
}
