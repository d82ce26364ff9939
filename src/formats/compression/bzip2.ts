// The package's own stream has no back pressure, so its decoder is driven here one block at a time.
import bzip2 from 'unbzip2-stream/lib/bzip2.js';
import { ByteQueue } from '../byte-queue.ts';

/** More than any block takes when it is packed. */
const BLOCK_BYTES = 2 ** 21;
const PIECE = 2 ** 16;

export async function* bunzip2(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const queue = new ByteQueue(chunks);
  // The decoder keeps its tables in `this`.
  const decoder: typeof bzip2 = Object.create(bzip2);
  let bit = 0;
  const bits = (count: number | null): number => {
    let value = 0;
    if (count === null) bit = (bit + 7) & ~7;
    for (let left = count ?? 0; left > 0; left--, bit++) {
      const byte = queue.bytes[bit >> 3];
      if (byte === undefined) throw new Error('it ends too soon');
      value = (value << 1) | ((byte >> (7 - (bit & 7))) & 1);
    }
    return value;
  };
  const refill = async (): Promise<boolean> => {
    await queue.take(bit >> 3);
    bit &= 7;
    await queue.fill(BLOCK_BYTES);
    return queue.bytes.length > 0;
  };
  const pieces: Buffer[] = [];
  let piece = Buffer.allocUnsafe(PIECE);
  let used = 0;
  const put = (byte: number): void => {
    piece[used++] = byte;
    if (used < PIECE) return;
    pieces.push(piece);
    piece = Buffer.allocUnsafe(PIECE);
    used = 0;
  };
  try {
    // Parallel packers write several streams, one after another.
    while (await refill()) {
      const work = new Int32Array(100_000 * decoder.header(bits));
      for (let sum: number | null = 0; sum !== null; ) {
        await refill();
        sum = decoder.decompress(bits, put, work, work.length, sum);
        yield* pieces.splice(0);
      }
    }
    yield piece.subarray(0, used);
  } finally {
    await queue.close();
  }
}
