// Runs a file through its reader alone, with no warehouse, and prints the number of rows.
import { statSync } from 'node:fs';
import path from 'node:path';
import { folderStore } from '../src/adapters/folder/store.ts';
import { cleanFile } from '../src/formats/index.ts';
import type { FileBytes } from '../src/formats/layout.ts';

const [, , file = ''] = process.argv;
const [store, key] = [folderStore(path.dirname(file)), path.basename(file)];
const bytes: FileBytes = {
  size: statSync(file).size,
  read: (start, end) => store.read(key, { start, end }),
  stream: () => store.stream(key),
};
const { rows } = await cleanFile(bytes, { settings: {}, knownHeaders: [] }, async (body) => {
  for await (const _chunk of body);
});
console.log(rows);
