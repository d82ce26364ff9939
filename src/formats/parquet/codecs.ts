import { brotliDecompressSync, gunzipSync } from 'node:zlib';
import { BadFile } from '../../model/errors.ts';
import { type CompressionCodec, snappyUncompress } from './library.ts';

/** Unpacks a page, which has `size` bytes by its header. */
export type Codec = (packed: Buffer, size: number) => Buffer;

async function decoderOf(name: CompressionCodec): Promise<(packed: Buffer, size: number) => Uint8Array> {
  switch (name) {
    case 'UNCOMPRESSED':
      return (packed) => packed;
    case 'SNAPPY':
      return (packed, size) => {
        const page = new Uint8Array(size);
        snappyUncompress(packed, page);
        return page;
      };
    case 'GZIP':
      return (packed, size) => gunzipSync(packed, { maxOutputLength: size });
    case 'BROTLI':
      return (packed, size) => brotliDecompressSync(packed, { maxOutputLength: size });
    case 'ZSTD': {
      const { decompress } = await import('fzstd');
      return (packed, size) => decompress(packed, new Uint8Array(size));
    }
    case 'LZ4':
      return (await import('hyparquet-compressors')).decompressLz4;
    case 'LZ4_RAW':
      return (await import('hyparquet-compressors')).decompressLz4Raw;
    case 'LZO':
      throw new BadFile(
        'The Parquet file is compressed with LZO, which cannot be read. Have it written with Snappy or zstd.',
      );
    default:
      throw new Error('its compression is unknown');
  }
}

export async function codecOf(name: CompressionCodec): Promise<Codec> {
  const decode = await decoderOf(name);
  return (packed, size) => {
    if (size === 0) return Buffer.alloc(0);
    const page = decode(packed, size);
    if (page.length !== size) throw new Error('a page is not of the size that it states');
    return Buffer.from(page.buffer, page.byteOffset, size);
  };
}
