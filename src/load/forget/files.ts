// Erases rows from a kept file, by reading it as a load would and keeping the rest in cleaned form.
import { pipeline, Readable } from 'node:stream';
import { parse } from 'csv-parse';
import { erasedHeading } from '../../formats/erased.ts';
import { cleanFile } from '../../formats/index.ts';
import type { Cleaned, ReadOptions } from '../../formats/layout.ts';
import { quoted } from '../../formats/output.ts';
import type { Pinned, Store } from '../../model/ports/store.ts';
import { bytesOf } from '../staged-files.ts';

/** A row of the cleaning stream. */
export interface FileRow {
  row: number;
  /** Only for a row that could not be split into fields. */
  raw: string;
  fields: string[];
}

export interface Erasure {
  /** The rows that went. */
  rows: FileRow[];
  /** The new copy, unless nothing had to go or this was a dry run. */
  kept?: Pinned;
}

interface Job {
  store: Store;
  kept: Pinned;
  options: ReadOptions;
  /** Given the file's layout, says which rows go. */
  test(layout: Cleaned): (row: FileRow) => boolean;
  /** Whether a line that is no row has the value. */
  mentions(text: string): boolean;
  /** The new copy's key. Absent in a dry run. */
  key?: string;
  scratch: string;
}

const CHUNK = 2 ** 16;

export async function eraseFromFile({ store, kept, options, test, mentions, key, scratch }: Job): Promise<Erasure> {
  async function* records(): AsyncGenerator<[FileRow, string[]]> {
    const parser = parse({ record_delimiter: '\n', relax_column_count: true });
    // An error of the store reaches the loop through the parser.
    pipeline(await store.stream(scratch), parser, () => undefined);
    for await (const record of parser as AsyncIterable<string[]>)
      yield [{ row: Number(record[0]), raw: record[2] ?? '', fields: record.slice(3) }, record];
  }
  try {
    const layout = await cleanFile(bytesOf(store, kept), options, (body) => store.write(scratch, body));
    const goes = test(layout);
    const rows: FileRow[] = [];
    for await (const [row] of records()) if (goes(row)) rows.push(row);
    const isNamed = layout.leftOut.some(({ examples }) => examples.some(({ text }) => mentions(text)));
    if (!key || (rows.length === 0 && !isNamed)) return { rows };

    let size = 0;
    async function* rest(): AsyncGenerator<Buffer> {
      let text = erasedHeading(layout, layout.rows - rows.length);
      const taken = (): Buffer => {
        const bytes = Buffer.from(text);
        size += bytes.length;
        text = '';
        return bytes;
      };
      for await (const [row, record] of records()) {
        if (!goes(row)) text += `${record.map(quoted).join(',')}\n`;
        if (text.length > CHUNK) yield taken();
      }
      yield taken();
    }
    await store.write(key, Readable.from(rest(), { objectMode: false }));
    return { rows, kept: { key, size, checksum: kept.checksum } };
  } finally {
    await store.remove([scratch]);
  }
}
