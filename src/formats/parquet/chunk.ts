// One stored column of a row group, read a page at a time, so that memory does not depend on the group's rows.
import { crc32 } from 'node:zlib';
import { BadFile } from '../../model/errors.ts';
import type { ByteQueue } from '../byte-queue.ts';
import { MAX_ROW_BYTES } from '../limits.ts';
import type { Codec } from './codecs.ts';
import { readerOf, readRuns, readValues } from './encodings.ts';
import { parquetHeader } from './library.ts';
import type { Field } from './schema.ts';
import type { Spelling } from './values.ts';

type PageHeader = ReturnType<typeof parquetHeader>;

/** A column's entries for some rows. A value that is not there is `undefined`. */
export interface Entries {
  texts: (string | undefined)[];
  definitions: number[];
  repetitions: number[];
}

interface Page {
  count: number;
  definitions?: Uint8Array;
  repetitions?: Uint8Array;
  text(index: number): string;
}

const MAX_OPEN_BYTES = 512 * 2 ** 20;
/** About what a decoded value takes: a number in a typed array, or an object. */
const NUMBER_BYTES = 10;
const OBJECT_BYTES = 100;
/** So many of a dictionary's values are kept as text. In a larger one, few are used twice. */
const KEPT_TEXTS = 4096;

/** The memory that a row group's columns take between them. */
export class Budget {
  private used = 0;
  private readonly shares = new Map<string, number>();

  /** Sets what one use takes from now on, before it is taken. */
  claim(use: string, bytes: number): void {
    if (!(bytes >= 0)) throw new Error('a page states an impossible size');
    this.used += bytes - (this.shares.get(use) ?? 0);
    this.shares.set(use, bytes);
    if (this.used <= MAX_OPEN_BYTES) return;
    throw new BadFile(
      'A row group of the Parquet file needs more than 512 MB of memory at once, which is the limit. Have it written with smaller row groups or pages.',
    );
  }
}

export interface Chunk {
  field: Field;
  spelling: Spelling;
  queue: ByteQueue;
  codec: Codec;
  /** How many entries it has, by the footer. */
  entries: number;
  budget: Budget;
}

const bitsFor = (level: number): number => 32 - Math.clz32(level);

export class ChunkReader {
  private page: Page = { count: 0, text: String };
  private entry = 0;
  private value = 0;
  private unread: number;
  private dictionary: ((index: number) => string) | undefined;

  constructor(private readonly chunk: Chunk) {
    this.unread = chunk.entries;
  }

  isDone(): boolean {
    return this.unread === 0 && this.entry === this.page.count;
  }

  /** The entries of the next `rows` rows. Levels are given only if they are wanted. */
  async take(rows: number, levels: boolean): Promise<Entries> {
    const { field, budget } = this.chunk;
    const entries: Entries = { texts: [], definitions: [], repetitions: [] };
    let left = rows;
    // A row of a repeated column may go on in the next page.
    while (left > 0 || (field.repetition > 0 && !this.isDone())) {
      if (this.entry === this.page.count) await this.turnPage();
      const { count, definitions, repetitions, text } = this.page;
      for (; this.entry < count; this.entry++) {
        const repetition = repetitions?.[this.entry] ?? 0;
        if (repetition === 0 && left-- === 0) return entries;
        const definition = definitions?.[this.entry] ?? 0;
        const taken = entries.texts.push(definition === field.definition ? text(this.value++) : undefined);
        if (!levels) continue;
        entries.definitions.push(definition);
        entries.repetitions.push(repetition);
        if (taken % 4096 === 0) budget.claim(`rows ${field.from}`, taken * OBJECT_BYTES);
      }
    }
    return entries;
  }

  private async readHeader(): Promise<PageHeader> {
    const { queue } = this.chunk;
    // A header does not state its length, and may hold the page's least and greatest value.
    for (let length = 1024; ; length *= 8) {
      const more = await queue.fill(length);
      const reader = readerOf(queue.bytes);
      try {
        const header = parquetHeader(reader);
        await queue.take(reader.offset);
        return header;
      } catch (error) {
        if (!more || length > MAX_ROW_BYTES) throw error;
      }
    }
  }

  private async turnPage(): Promise<void> {
    const { queue, budget, field, codec } = this.chunk;
    if (this.unread <= 0) throw new Error('a column has fewer values than rows');
    const header = await this.readHeader();
    const { compressed_page_size: packedSize, uncompressed_page_size: size, crc } = header;
    const about = header.dictionary_page_header ?? header.data_page_header ?? header.data_page_header_v2;
    const count = about?.num_values ?? 0;
    const isDictionary = header.type === 'DICTIONARY_PAGE';
    if (!(count >= 0 && size >= 0 && (isDictionary || count <= this.unread)))
      throw new Error('a page states an impossible size');
    const asObjects = field.element.type === 'INT96' || about?.encoding?.endsWith('BYTE_ARRAY');
    const cost = packedSize + 2 * size + count * (asObjects ? OBJECT_BYTES : NUMBER_BYTES);
    budget.claim(`${isDictionary ? 'dictionary' : 'page'} ${field.from}`, cost);
    const packed = await queue.take(packedSize);
    if (crc !== undefined && crc >>> 0 !== crc32(packed)) throw new Error("a page's checksum does not match");

    if (isDictionary) this.readDictionary(codec(packed, size), count);
    else if (about) {
      this.page = this.readPage(header, packed, count);
      this.unread -= count;
      this.entry = this.value = 0;
    }
  }

  private readDictionary(bytes: Buffer, count: number): void {
    const { field, spelling } = this.chunk;
    const values = readValues(bytes, 'PLAIN', count, field.element);
    const texts = Array<string | undefined>(Math.min(count, KEPT_TEXTS));
    this.dictionary = (index) => {
      if (index >= count) throw new Error('a value is not in its dictionary');
      if (index >= KEPT_TEXTS) return spelling.text(values(index));
      texts[index] ??= spelling.text(values(index));
      return texts[index];
    };
  }

  private readPage(header: PageHeader, packed: Buffer, count: number): Page {
    const { field, codec, spelling } = this.chunk;
    const { data_page_header: first, data_page_header_v2: second, uncompressed_page_size: size } = header;
    // The first version of a page packs its levels with its values, and puts their length before them.
    let bytes = second ? packed : codec(packed, size);
    const readLevels = (most: number, stated: number | undefined, encoding = 'RLE'): Uint8Array | undefined => {
      if (most > 0 && encoding !== 'RLE') throw new Error('its levels have an unknown encoding');
      const [start, length] = stated === undefined && most > 0 ? [4, bytes.readUInt32LE()] : [0, stated ?? 0];
      const runs = bytes.subarray(start, start + length);
      bytes = bytes.subarray(start + length);
      const levels = most > 0 ? readRuns(runs, bitsFor(most), new Uint8Array(count)) : undefined;
      if (levels?.some((level) => level > most)) throw new Error('a page has an impossible level');
      return levels;
    };
    const repetitions = readLevels(
      field.repetition,
      second?.repetition_levels_byte_length,
      first?.repetition_level_encoding,
    );
    const definitions = readLevels(
      field.definition,
      second?.definition_levels_byte_length,
      first?.definition_level_encoding,
    );
    if (second && second.is_compressed !== false) bytes = codec(bytes, size - (packed.length - bytes.length));

    const present = definitions?.reduce((sum, level) => sum + (level === field.definition ? 1 : 0), 0) ?? count;
    const encoding = (second ?? first)?.encoding ?? '';
    const page = { count, definitions, repetitions };
    if (present === 0) return { ...page, text: String };
    if (!encoding.endsWith('_DICTIONARY')) {
      const values = readValues(bytes, encoding, present, field.element);
      return { ...page, text: (index) => spelling.text(values(index)) };
    }
    const { dictionary } = this;
    if (!dictionary) throw new Error('a column lacks its dictionary');
    const width = bytes.readUInt8();
    const indexes = width > 0 ? readRuns(bytes.subarray(1), width, new Uint32Array(present)) : undefined;
    return { ...page, text: (index) => dictionary(indexes?.[index] ?? 0) };
  }
}
