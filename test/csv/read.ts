import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { parse } from 'csv-parse/sync';
import { cleanFile, inspectFile } from '../../src/formats/index.ts';

export function bytesOf(content, chunk = 65536) {
  const data = Buffer.from(content);
  function* chunks() {
    for (let at = 0; at < data.length; at += chunk) yield data.subarray(at, at + chunk);
  }
  return {
    size: data.length,
    read: async (start, end) => data.subarray(start, end),
    stream: async () => Readable.from(chunks()),
  };
}

const optionsOf = ({ known = [], remembered, chunk: _, sheet, jsonPath, textColumns, more, ...settings } = {}) => ({
  ...more,
  settings,
  knownHeaders: known,
  remembered,
  sheet,
  jsonPath,
  textColumns,
});

export const inspect = (content, options) => inspectFile(bytesOf(content), optionsOf(options));

/** Cleans a file, and reads the output back strictly. `options` holds the csv settings and the other options of reading. */
export async function clean(content, options) {
  let output: Buffer;
  const layout = await cleanFile(bytesOf(content, options?.chunk), optionsOf(options), async (body) => {
    output = await buffer(body);
  });
  const lines = parse(output, { record_delimiter: '\n' });
  return {
    ...layout,
    lines,
    values: lines.filter((line) => !line[1]).map((line) => line.slice(3)),
    rejected: lines.filter((line) => line[1]).map(([row, problem, raw]) => ({ row: Number(row), problem, raw })),
    left: Object.fromEntries(layout.leftOut.map(({ reason, count }) => [reason, count])),
  };
}
