declare module 'unbzip2-stream/lib/bzip2.js' {
  /** Gives the next so many bits, or with `null` moves on to the start of a byte. */
  type Bits = (count: number | null) => number;

  const bzip2: {
    /** The stream's block size, in units of 100,000 bytes. */
    header(bits: Bits): number;
    /** Decodes one block. Returns the stream's checksum so far, or `null` at its end. */
    decompress(bits: Bits, put: (byte: number) => void, work: Int32Array, size: number, sum: number): number | null;
  };
  export default bzip2;
}
