// Runs a file through its reader alone, with no warehouse, and prints the number of rows.
import { createReadStream, statSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { cleanFile } from '../src/formats/index.ts';
import type { FileBytes } from '../src/formats/layout.ts';

const [, , file = ''] = process.argv;
const bytes: FileBytes = {
  size: statSync(file).size,
  read: (start, end) => buffer(createReadStream(file, { start, end: end - 1, highWaterMark: 2 ** 20 })),
  stream: async () => createReadStream(file),
};
const { rows } = await cleanFile(bytes, { settings: {}, knownHeaders: [] }, async (body) => {
  for await (const _chunk of body);
});
console.log(rows);
