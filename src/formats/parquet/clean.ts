import type { SentAs } from '../../model/columns.ts';
import { BadFile } from '../../model/errors.ts';
import { asRecords } from '../../model/row-lines.ts';
import { nameKey } from '../../schema/names.ts';
import { isNumeric } from '../../schema/values/fit.ts';
import { range } from '../archive.ts';
import { ByteQueue } from '../byte-queue.ts';
import { damage, orDamage } from '../damage.ts';
import type { Cleaned, FileBytes, ReadOptions, Write } from '../layout.ts';
import { checkRowBytes, MAX_ROW_BYTES, noRows, QUIET_DAY, recordTooLong } from '../limits.ts';
import { pour, quoted, rejectedLine, textProblem, typedLayout } from '../output.ts';
import { knownInside } from '../stated-keys.ts';
import { Budget, ChunkReader, type Entries } from './chunk.ts';
import { codecOf } from './codecs.ts';
import { durationDigits } from './durations.ts';
import { type FileMetaData, parquetMetadata, type RowGroup } from './library.ts';
import { Assembler, TooLong } from './nested.ts';
import { type Field, isPlain, readSchema, type Schema } from './schema.ts';
import { duration, type Spelling, spellingOf, TEXT } from './values.ts';

const WHAT = 'Parquet file';
const MEBIBYTE = 2 ** 20;
const MAX_FOOTER_BYTES = 32 * MEBIBYTE;
/** A row group up to this size is fetched in one read, and a larger one's columns share as much between them. */
const READ_BYTES = 16 * MEBIBYTE;
const BATCH = { rows: 512, entries: 2 ** 15, bytes: 2 * MEBIBYTE };

interface Table extends Schema {
  bytes: FileBytes;
  groups: RowGroup[];
  spellings: Spelling[];
  /** Each column's headers: its own or, for a struct that is null throughout, those of its known fields. */
  headers: string[][];
}

async function readFooter(bytes: FileBytes): Promise<FileMetaData> {
  const tail = await bytes.read(Math.max(0, bytes.size - 8), bytes.size);
  const magic = tail.toString('latin1', 4);
  if (magic === 'PARE') throw encrypted();
  if (magic !== 'PAR1' || tail.readUInt32LE() > bytes.size - 12) throw new Error('its footer is missing');
  if (tail.readUInt32LE() > MAX_FOOTER_BYTES) {
    throw new BadFile(
      "The Parquet file's footer is larger than the limit of 32 MB. Split it, or have it written with fewer row groups.",
    );
  }
  const footer = await bytes.read(bytes.size - 8 - tail.readUInt32LE(), bytes.size);
  return parquetMetadata(new Uint8Array(footer).buffer, { geoparquet: false });
}

function encrypted(): BadFile {
  return new BadFile('The Parquet file is encrypted. Have it sent without encryption.');
}

async function openChunks({ bytes, leaves, spellings }: Table, group: RowGroup): Promise<ChunkReader[]> {
  if (group.columns.length !== leaves.length) throw new Error('a row group lacks columns');
  const chunks = group.columns.map(({ meta_data: about, crypto_metadata, file_path }) => {
    if (crypto_metadata) throw encrypted();
    if (!about || file_path) throw new Error('a column is kept in another file');
    const [data, dictionary] = [Number(about.data_page_offset), Number(about.dictionary_page_offset ?? 0)];
    const start = dictionary > 0 && (dictionary < data || data === 0) ? dictionary : data;
    const end = start + Number(about.total_compressed_size);
    if (!(start >= 4 && end >= start && end <= bytes.size)) throw new Error('a column lies outside it');
    return { about, start, end };
  });
  const first = Math.min(...chunks.map(({ start }) => start));
  const last = Math.max(...chunks.map(({ end }) => end));
  const span = last - first <= READ_BYTES ? await bytes.read(first, last) : undefined;
  const source: FileBytes = span
    ? { ...bytes, read: async (start, end) => span.subarray(start - first, end - first) }
    : bytes;
  const step = Math.max(2 ** 16, Math.ceil(READ_BYTES / Math.max(16, leaves.length)));
  const budget = new Budget();
  const readers: ChunkReader[] = [];
  for (const [index, { about, start, end }] of chunks.entries()) {
    const [field, spelling] = [leaves[index] as Field, spellings[index] as Spelling];
    if (about.type !== field.element.type) throw new Error("a column is not of its schema's type");
    const queue = new ByteQueue(range(source, start, end, step));
    const codec = await codecOf(about.codec);
    readers.push(new ChunkReader({ field, spelling, queue, codec, entries: Number(about.num_values), budget }));
  }
  return readers;
}

/** How many rows are taken at a time, going by the group's average row. */
function batchRows({ columns, num_rows: rows }: RowGroup): number {
  const perRow = (measure: 'num_values' | 'total_uncompressed_size'): number =>
    columns.reduce((sum, { meta_data }) => sum + Number(meta_data?.[measure] ?? 0), 1) / Number(rows);
  const fitting = Math.min(
    BATCH.rows,
    BATCH.entries / perRow('num_values'),
    BATCH.bytes / perRow('total_uncompressed_size'),
  );
  return Math.max(1, Math.floor(fitting));
}

async function takeBatch({ columns }: Table, readers: ChunkReader[], rows: number): Promise<Entries[]> {
  const batch: Entries[] = [];
  for (const column of columns) {
    for (const reader of readers.slice(column.from, column.to)) batch.push(await reader.take(rows, !isPlain(column)));
  }
  return batch;
}

/** The batch's rows as lines, numbered from `before + 1`. */
function* linesOf(table: Table, batch: Entries[], rows: number, before: number): Generator<Buffer> {
  const { columns, spellings, headers } = table;
  const assembler = new Assembler(batch, spellings);
  const cells = columns.map((column, index): ((row: number) => string) => {
    const nulls = ','.repeat((headers[index]?.length ?? 1) - 1);
    if (nulls) return () => nulls;
    const { texts } = batch[column.from] as Entries;
    if (!isPlain(column)) return () => quoted(assembler.next(column) ?? '');
    return spellings[column.from]?.type?.kind === 'text'
      ? (row) => quoted(texts[row] ?? '')
      : (row) => texts[row] ?? '';
  });
  let lines = '';
  for (let row = 0; row < rows; row++) {
    const number = before + row + 1;
    let values = '';
    try {
      for (const cell of cells) {
        values += `,${cell(row)}`;
        if (values.length > MAX_ROW_BYTES) throw new TooLong();
      }
    } catch (error) {
      throw error instanceof TooLong ? recordTooLong(number) : error;
    }
    const problem = textProblem(values);
    lines += problem ? rejectedLine(number, problem, values.slice(1), headers.flat().length) : `${number},,${values}\n`;
    if (lines.length < MEBIBYTE && row < rows - 1) continue;
    yield Buffer.from(lines);
    lines = '';
  }
}

async function* body(table: Table): AsyncGenerator<Buffer> {
  let done = 0;
  let total = 0;
  for (const group of table.groups) {
    const readers = await openChunks(table, group);
    const step = batchRows(group);
    for (let left = Number(group.num_rows); left > 0; left -= step) {
      const rows = Math.min(left, step);
      for (const lines of linesOf(table, await takeBatch(table, readers, rows), rows, done)) {
        total += lines.length;
        checkRowBytes(total, table.bytes.size);
        yield lines;
      }
      done += rows;
    }
    if (!readers.every((reader) => reader.isDone())) throw new Error('a column has more values than rows');
  }
}

/** A writer that has seen only nulls cannot know that they stand for a struct, and gives them no type or any. */
function headersOf({ columns }: Schema, groups: RowGroup[], spellings: Spelling[], known: string[]): string[][] {
  const all = columns.map(({ header }) => header);
  const isKnown = (header: string): boolean => known.some((one) => nameKey(one) === nameKey(header));
  const isNull = ({ from }: Field): boolean =>
    !spellings[from]?.type ||
    groups.every(({ columns: chunks, num_rows }) => chunks[from]?.meta_data?.statistics?.null_count === num_rows);
  return columns.map((column) => {
    const inside = isPlain(column) && isNull(column) ? knownInside(column.header, known, () => all) : [];
    return inside.length > 0 ? [...(isKnown(column.header) ? [column.header] : []), ...inside] : [column.header];
  });
}

async function openTable(bytes: FileBytes, options: ReadOptions): Promise<Table & { rows: number }> {
  const { textColumns = [], knownHeaders, binary } = options;
  try {
    const footer = await readFooter(bytes);
    const schema = readSchema(footer.schema, textColumns);
    const groups = footer.row_groups.filter(({ num_rows }) => num_rows > 0);
    const rows = groups.reduce((sum, { num_rows }) => sum + Number(num_rows), 0);
    if (rows !== Number(footer.num_rows)) throw new Error('its row groups do not add up');
    // Every row takes at least its number and its commas.
    checkRowBytes(rows * (schema.columns.length + 4), bytes.size);
    // Impala marks no string as one unless it is told to.
    const bytesAreText = binary ? binary === 'text' : /^impala/i.test(footer.created_by ?? '');
    const spellings = durationDigits(footer, schema.leaves).map((digits, index) =>
      digits === undefined ? spellingOf((schema.leaves[index] as Field).element, bytesAreText) : duration(digits),
    );
    return { ...schema, bytes, groups, rows, spellings, headers: headersOf(schema, groups, spellings, knownHeaders) };
  } catch (error) {
    throw damage(WHAT, error);
  }
}

export async function cleanParquet(bytes: FileBytes, options: ReadOptions, write: Write): Promise<Cleaned> {
  const table = await openTable(bytes, options);
  const { columns, headers, spellings, rows } = table;
  if ((rows === 0 && !options.mayBeEmpty) || columns.length === 0) throw noRows(`it holds only a schema. ${QUIET_DAY}`);
  await pour(orDamage(WHAT, body(table)), write);
  const sentAs = (column: Field): SentAs => {
    const { type, sent } = isPlain(column) ? (spellings[column.from] as Spelling) : { type: TEXT, sent: {} };
    return { type, numbers: isNumeric(type?.kind) || undefined, ...sent };
  };
  const sent = columns.flatMap((column, index) =>
    (headers[index] ?? []).map((header) => (header === column.header ? sentAs(column) : {})),
  );
  return { ...typedLayout(headers.flat(), options), sent, rows, sections: asRecords(rows) };
}
