// fzstd decodes the blocks. The frames are walked here, since it checks no checksum and bounds neither window nor output.
import { Decompress } from 'fzstd';
import xxhash from 'xxhash-wasm';
import { BadFile } from '../../model/errors.ts';
import { ByteQueue } from '../byte-queue.ts';

const FRAME = 0xfd2fb528;
const SKIPPABLE = 0x184d2a5;
const RUN_BLOCK = 1;
const MAX_BLOCK = 2 ** 17;
/** What the zstd command itself accepts. */
const MAX_WINDOW = 2 ** 27;
/** fzstd cannot follow a match that lies further back. */
const MAX_DISTANCE = 2 ** 25;

interface Frame {
  header: Buffer;
  window: number;
  size?: number;
  hasChecksum: boolean;
}

function tooFarBack(): BadFile {
  return new BadFile(
    'The zstd archive needs a window of more than 32 MB, which is the limit. Have it packed without --long or --ultra.',
  );
}

async function readFrame(queue: ByteQueue): Promise<Frame> {
  const flags = queue.bytes.readUInt8(4);
  const single = (flags >> 5) & 1;
  const sizeBytes = flags >> 6 ? 1 << (flags >> 6) : single;
  if (flags & 3) throw new BadFile('The zstd archive needs a dictionary. Have it packed without one.');
  const header = await queue.take(6 - single + sizeBytes);
  const stated = sizeBytes > 0 ? header.readUIntLE(6 - single, Math.min(sizeBytes, 6)) : undefined;
  const size = stated === undefined ? undefined : stated + (sizeBytes === 2 ? 256 : 0);
  const code = header.readUInt8(5);
  const window = single ? (size ?? 0) : 2 ** (10 + (code >> 3)) * (1 + (code & 7) / 8);
  if (window > MAX_WINDOW) throw tooFarBack();
  return { header, window, size, hasChecksum: (flags & 4) > 0 };
}

let hashing: ReturnType<typeof xxhash> | undefined;

async function* frameContent(queue: ByteQueue): AsyncGenerator<Buffer> {
  const { header, window, size, hasChecksum } = await readFrame(queue);
  hashing ??= xxhash();
  const hash = (await hashing).create64();
  const blocks: Buffer[] = [];
  const decoder = new Decompress((block) => blocks.push(Buffer.from(block)));
  let total = 0;
  for (let last = false, start = header; !last; start = Buffer.alloc(0)) {
    const head = await queue.take(3);
    const code = head.readUIntLE(0, 3);
    last = (code & 1) === 1;
    if (code >> 3 > MAX_BLOCK) throw new Error('a block is too long');
    const parts = [start, head, await queue.take(((code >> 1) & 3) === RUN_BLOCK ? 1 : code >> 3)];
    const checksum = last && hasChecksum ? await queue.take(4) : undefined;
    decoder.push(Buffer.concat(checksum ? [...parts, checksum] : parts), last);
    for (const block of blocks.splice(0)) {
      total += block.length;
      if (Math.min(total, window) > MAX_DISTANCE) throw tooFarBack();
      hash.update(block);
      yield block;
    }
    if (checksum && checksum.readUInt32LE() !== Number(BigInt.asUintN(32, hash.digest())))
      throw new Error('its checksum does not match');
  }
  if (total !== (size ?? total)) throw new Error('its size is not the one that it states');
}

export async function* unzstd(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const queue = new ByteQueue(chunks);
  try {
    while (await queue.fill(1)) {
      if (!(await queue.fill(8))) throw new Error('it ends too soon');
      const magic = queue.bytes.readUInt32LE();
      if (magic === FRAME) yield* frameContent(queue);
      else if (magic >>> 4 !== SKIPPABLE) throw new Error('other bytes follow it');
      else {
        for (let left = 8 + queue.bytes.readUInt32LE(4); left > 0; left -= MAX_BLOCK)
          await queue.take(Math.min(left, MAX_BLOCK));
      }
    }
  } finally {
    await queue.close();
  }
}
