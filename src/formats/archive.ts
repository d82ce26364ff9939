import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { ByteQueue } from './byte-queue.ts';
import { orDamage } from './damage.ts';
import type { FileBytes } from './layout.ts';
import {
  checkExpansion,
  MAX_CLEAN_BYTES,
  MAX_EXPANSION,
  MAX_GUNZIP_BYTES,
  MAX_HELD_BYTES,
  MAX_SPLIT_BYTES,
  tooLargeToClean,
  tooLargeToHold,
} from './limits.ts';
import { archiveKind, SIGNATURE_BYTES } from './signatures.ts';

type Codec = 'gzip' | 'zstd' | 'bzip2';

export async function codecOf(bytes: FileBytes): Promise<Codec | undefined> {
  const kind = bytes.size > 0 ? archiveKind(await bytes.read(0, Math.min(bytes.size, 16))) : undefined;
  return kind === 'zip' ? undefined : kind;
}

async function* decompress(codec: Codec, bytes: FileBytes): AsyncGenerator<Buffer> {
  async function* packed(): AsyncGenerator<Buffer> {
    for await (const chunk of await bytes.stream()) yield chunk;
  }
  if (codec === 'zstd') yield* (await import('./compression/zstd.ts')).unzstd(packed());
  else if (codec === 'bzip2') yield* (await import('./compression/bzip2.ts')).bunzip2(packed());
  // The reader of the last stream sees any error.
  else yield* pipeline(packed, createGunzip({ chunkSize: 2 ** 16 }), () => {});
}

/** The file's bytes, or those that it holds compressed, within the limits. Those are higher if it will be read `inRanges`. */
export async function* unpack(bytes: FileBytes, inRanges = false): AsyncGenerator<Buffer> {
  const largest = inRanges ? MAX_SPLIT_BYTES : MAX_CLEAN_BYTES;
  if (bytes.size > largest) throw tooLargeToClean(largest);
  if (bytes.size === 0) return;
  const codec = await codecOf(bytes);
  if (!codec) return yield* bytes.content ? [bytes.content] : await bytes.stream();
  const most = inRanges && codec === 'gzip' ? MAX_GUNZIP_BYTES : MAX_CLEAN_BYTES;
  if (bytes.size > most) throw tooLargeToClean(most);
  let total = 0;
  for await (const chunk of orDamage(`${codec} archive`, decompress(codec, bytes))) {
    total += chunk.length;
    checkExpansion(total, bytes.zippedSize ?? bytes.size, most);
    yield chunk;
  }
}

export async function firstBytes(bytes: FileBytes, inRanges = false): Promise<Buffer> {
  let head: Buffer = Buffer.alloc(0);
  for await (const chunk of unpack(bytes, inRanges)) {
    head = head.length > 0 ? Buffer.concat([head, chunk]) : chunk;
    if (head.length >= SIGNATURE_BYTES) break;
  }
  return head;
}

/** A stream does not state its size, and unpacking alone finds a bomb in a moment, where reading its rows takes minutes. */
export async function refuseBomb(bytes: FileBytes): Promise<void> {
  if (bytes.size * MAX_EXPANSION > MAX_CLEAN_BYTES || !(await codecOf(bytes))) return;
  for await (const _chunk of unpack(bytes));
}

export function inMemory(content: Buffer): FileBytes {
  return {
    size: content.length,
    content,
    read: async (start, end) => content.subarray(start, end),
    stream: async () => Readable.from([content]),
  };
}

/** Bytes that can only be read from their start. */
export function streamed(chunks: () => AsyncGenerator<Buffer>): Pick<FileBytes, 'read' | 'stream'> {
  return {
    stream: async () => Readable.from(chunks(), { objectMode: false }),
    async read(start, end) {
      const queue = new ByteQueue(chunks());
      await queue.fill(end).finally(() => queue.close());
      return queue.bytes.subarray(start, end);
    },
  };
}

/** A workbook or a Parquet file is read from its end, so one that comes inside an archive is unpacked into memory. */
export async function seekable(bytes: FileBytes): Promise<FileBytes> {
  if (bytes.size > MAX_CLEAN_BYTES) throw tooLargeToClean();
  if (bytes.zippedSize === undefined && !(await codecOf(bytes))) return bytes;
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of unpack(bytes)) {
    size += chunk.length;
    if (Math.max(size, bytes.size) > MAX_HELD_BYTES) throw tooLargeToHold();
    chunks.push(chunk);
  }
  return { ...inMemory(Buffer.concat(chunks)), zippedSize: bytes.zippedSize ?? bytes.size };
}

/** The bytes from `start` up to `end`, in reads of at most `step`. */
export async function* range(bytes: FileBytes, start: number, end: number, step: number): AsyncGenerator<Buffer> {
  const last = Math.min(end, bytes.size);
  for (let at = start; at < last; at += step) yield await bytes.read(at, Math.min(last, at + step));
}
