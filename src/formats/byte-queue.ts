/** Bytes that come in chunks of any size, for a decoder that needs so many at a time. */
export class ByteQueue {
  bytes: Buffer = Buffer.alloc(0);
  private readonly chunks: AsyncIterator<Buffer>;

  constructor(chunks: AsyncIterable<Buffer>) {
    this.chunks = chunks[Symbol.asyncIterator]();
  }

  /** Reads on until `bytes` is this long, and says whether it got there. */
  async fill(length: number): Promise<boolean> {
    if (this.bytes.length >= length) return true;
    const parts = [this.bytes];
    for (let size = this.bytes.length; size < length; ) {
      const next = await this.chunks.next();
      if (next.done) break;
      parts.push(next.value);
      size += next.value.length;
    }
    this.bytes = Buffer.concat(parts);
    return this.bytes.length >= length;
  }

  async take(length: number): Promise<Buffer> {
    if (!(length >= 0 && (await this.fill(length)))) throw new Error('it ends too soon');
    const taken = this.bytes.subarray(0, length);
    this.bytes = this.bytes.subarray(length);
    return taken;
  }

  /** The next `length` bytes, in the chunks that they came in. */
  async *pieces(length: number): AsyncGenerator<Buffer> {
    for (let left = length; left > 0; ) {
      await this.fill(1);
      const piece = await this.take(Math.min(left, this.bytes.length || 1));
      left -= piece.length;
      yield piece;
    }
  }

  async skip(length: number): Promise<void> {
    for await (const _piece of this.pieces(length));
  }

  async close(): Promise<void> {
    await this.chunks.return?.();
  }
}
